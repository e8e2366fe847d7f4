import numpy as np
import pytest

import observers
from tests.references import paper

PRESETS = pytest.mark.parametrize("name", observers.preset_names())


@PRESETS
def test_a_preset_is_described_and_runs_without_warnings(name):
    result = observers.run(name)
    plant = result.scenario.plant
    assert plant.name and plant.description and plant.animation
    assert set(plant.box) == set(plant.states)
    assert set(plant.ranges) == set(plant.parameters)
    assert {*plant.states, *plant.inputs, *plant.parameters} <= set(plant.labels)
    assert (result.notes, result.refused) == ([], {})


@pytest.mark.slow
@PRESETS
def test_a_preset_s_step_gives_the_statistics_of_a_step_of_a_millisecond(name):
    preset = observers.load(name)
    runs = 1 if preset.simulation.runs == 1 else 1024
    coarse = observers.run(preset.replace({"simulation.runs": runs}), keep=1).estimators
    changes = {"simulation.runs": runs, "simulation.step": 0.001, "simulation.first_step": None}
    for label, fine in observers.run(preset.replace(changes), keep=1).estimators.items():
        np.testing.assert_allclose(
            coarse[label].median_rmse, fine.median_rmse, rtol=0.08, atol=1e-6
        )
        spread = np.sqrt(2 * max(fine.lost * (1 - fine.lost), 0.003) / 1024)
        assert abs(coarse[label].lost - fine.lost) < 3 * spread


@pytest.mark.parametrize(
    "name",
    [
        "pendulum",
        "cubic-oscillator",
        "flexible-joint",
        "double-well",
        "damped-pendulum",
        "inverted-pendulum",
    ],
)
def test_a_paper_s_preset_is_the_paper_s_experiment(name):
    printed, preset = paper(name), observers.load(name)
    for section in ("noise", "start", "world", "estimators", "controller"):
        assert getattr(preset, section) == getattr(printed, section)
    for key in ("dynamics", "outputs", "parameters", "angles"):
        assert getattr(preset.plant, key) == getattr(printed.plant, key)


def test_other_keys_override_a_preset():
    plant = {"preset": "pendulum", "parameters": {"L": 1}}
    scenario = observers.Scenario.from_dict({"plant": plant, "noise": {"sensor": 5}})
    assert scenario.plant.parameters == {"g": 9.81, "L": 1}
    assert (scenario.noise.process, scenario.noise.sensor) == (0.05, 5)
    assert "preset" not in scenario.to_dict()["plant"]
