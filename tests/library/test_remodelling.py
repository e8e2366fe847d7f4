import numpy as np
import pytest

import observers
from observers.model.setup import Setup
from observers.scenario.plant_text import read_plant, written_matrices, written_plant
from observers.scenario.remodelling import estimating_bias, estimating_parameter, with_plant

SPRING = observers.load("mass-spring")


@pytest.mark.parametrize("preset", observers.preset_names())
def test_a_preset_survives_the_editor_and_takes_unknowns(preset):
    scenario = observers.load(preset).replace({"simulation.runs": 2, "simulation.duration": 1})
    edited, dropped = with_plant(scenario, read_plant(written_plant(scenario.plant))[0])
    assert not dropped and observers.run(edited).table().equals(observers.run(scenario).table())
    for changed in (
        estimating_bias(scenario, 0),
        *(estimating_parameter(scenario, p) for p in scenario.plant.parameters),
    ):
        assert len(changed.plant.states) == len(scenario.plant.states) + 1


def test_what_people_type():
    plant, _ = read_plant(
        {
            "dynamics": "θ̇ = ω  % angle\ndω/dt = −lambda × θ² + E**2*I; N_dot = −gamma·N",
            "outputs": "atan2(θ, N)\ny2 = ω",
            "parameters": "lambda = 2, gamma = pi/2\nE = 3",
            "inputs": "I",
        }
    )
    assert plant["states"] == ["θ", "ω", "N"]
    at = Setup.of(observers.Scenario.from_dict({"plant": plant})).at([2, 5, 4], [1])
    np.testing.assert_allclose(at["f"].ravel(), [5, 1, -2 * np.pi])


@pytest.mark.parametrize(
    ("line", "at", "words"),
    [
        ("x' = -k*sinn(x)", "sinn(x)", "Did you mean 'sin'"),
        ("x' =  2x", "x", "write *"),
        ("x'' = -x", "x'' = -x", "two lines"),
        ("x' = 9^9^9^9", "^9^9", "too large"),
    ],
)
def test_a_mistake_is_marked_at_its_place(line, at, words):
    _, (mistake,) = read_plant({"dynamics": line, "outputs": "x", "parameters": "k = 1"})
    assert mistake.line[mistake.column - 1 :] == at and words in mistake.message


@pytest.mark.parametrize(
    "A", ["A = [0 1; -4 -0.2];", "np.array([[0, 1],\n [-4, -.2]])", "0\t1\n−4\t−0.2"]
)
def test_matrices(A):
    plant, _ = read_plant(written_matrices({"A": A, "B": "[0 2]", "C": "[-1, 3]"}))
    at = Setup.of(observers.Scenario.from_dict({"plant": plant})).at([0, 0])
    assert [at[k].tolist() for k in "JBC"] == [[[0, 1], [-4, -0.2]], [[0], [2]], [[-1, 3]]]


def test_settings_follow_their_states_and_what_cannot_is_listed():
    fields = written_plant(SPRING.plant)
    plant, _ = read_plant(fields | {"dynamics": "z' = -z\n" + fields["dynamics"]})
    changed, dropped = with_plant(SPRING, plant)
    assert changed.start.state == [0, 1, 0] and changed.noise.process == [0.1, 0, 0.1]
    assert dropped == ["estimators.0.poles"]


def test_an_unknown_parameter_and_a_bias_are_found():
    scenario = SPRING.replace(
        {
            "estimators": [{"kind": "ekf"}],
            "start.draw": "none",
            "noise": {"process": [0, 1e-3], "sensor": 1e-4},
            "world": {"parameters": {"k": 5}, "sensor_bias": ["0.3"]},
        }
    )
    final = (
        observers.run(estimating_bias(estimating_parameter(scenario, "k"), 0))
        .estimators["ekf"]
        .estimate[:, -1]
    )
    np.testing.assert_allclose(final.mean(axis=0)[2:], [5, 0.3], rtol=0.02)


def test_only_an_undeclared_name_is_offered_as_a_parameter():
    _, (name, function) = read_plant({"dynamics": "x' = -k₁*x", "outputs": "y = sine(x)"})
    assert (name.unknown_name, name.column) == ("k₁", 7)
    assert name.message.startswith("Unknown name 'k1'")
    assert not function.unknown_name
