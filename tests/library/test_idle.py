"""A setting that is said to have no effect has none, which a simulation shows."""

import numpy as np
import pytest

import observers
from observers.estimators import KINDS
from observers.model.setup import Setup
from observers.scenario.adding_noise import noisy_changes
from observers.scenario.idle import idle_settings

BASE = observers.load("opening").replace(
    {"simulation.runs": 2, "simulation.duration": 0.5, "plant.parameters.spare": 1}
)
QUIET = {"world.noise_scale": 0}
OTHER_VALUES = {
    "process": 0.7,
    "sensor": 0.03,
    "sensor_variance": 0.03,
    "covariance": 0.3,
    "noise_scale": 3,
    "draw": "estimate",
    "runs": 5,
    "seed": 9,
    "gate": 0.1,
    "outlier_rate": 0.5,
    "outlier_size": 77,
    "spare": 5,
    "q": 3,
    "poles": [-1, -9],
    "gain": [[1], [2]],
    "design_point": [1, 0],
    "loop_delay": 0.1,
    "target": ["x2"],
}


def idle(scenario):
    return idle_settings(scenario, Setup.of(scenario))


def paths(scenario):
    result = observers.run(scenario)
    estimates = [outcome.estimate for outcome in result.estimators.values()]
    return np.array([result.state, *estimates])[:, [0, -1]]


def alone(kind, **options):
    return {"estimators": [{"kind": kind, **options}]}


CASES = {
    **{f"{kind} without noise": QUIET | alone(kind) for kind in KINDS},
    "own tuning": QUIET | alone("ekf", process=1, sensor=1, covariance=1),
    "p = 0": alone("norm-based", p=0),
    "p = 0, sampled": alone("norm-based", p=0) | {"noise.sample_period": 0.05},
    "no loop gain": alone("luenberger", loop_gain=0),
    "steady, sampled": alone("lkf") | {"noise.sample_period": 0.05, "start.draw": "none"},
    "no scatter": {"start.covariance": 0},
    "nothing to scale": alone("luenberger") | {"noise": {}, "start.draw": "none"},
    "quiet samples": QUIET | {"noise.sample_period": 0.05},
}


@pytest.mark.parametrize("case", CASES)
def test_what_is_called_idle_changes_no_path(case):
    scenario = BASE.replace(CASES[case])
    before = paths(scenario)
    for key in idle(scenario):
        name = key.rpartition(".")[2]
        changes = {key: OTHER_VALUES[name]}
        if name == "sensor_variance":
            continue  # It has no control while the noise is given as an intensity.
        try:
            after = paths(scenario.replace(changes))
        except observers.ScenarioError:
            assert name == "gate", key  # An estimator without a covariance refuses one.
            continue
        np.testing.assert_array_equal(after, before, err_msg=key)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        (QUIET | alone("luenberger"), "noise.process"),
        (QUIET | alone("luenberger"), "noise.sensor"),
        (QUIET, "start.draw"),
        (QUIET, "simulation.seed"),
        (QUIET | alone("lkf"), "start.covariance"),
        (alone("lkf"), "estimators.0.covariance"),
        (alone("ekf"), "estimators.0.gate"),
        (alone("norm-based", p=0), "estimators.0.q"),
        ({}, "world.outlier_rate"),
        ({"noise.sample_period": 0.05}, "world.outlier_size"),
        ({}, "plant.parameters.spare"),
    ],
)
def test_an_idle_setting_is_found(changes, key):
    assert key in idle(BASE.replace(changes))


def test_a_noise_that_only_tunes_a_filter_is_not_idle():
    assert not {"noise.process", "noise.sensor"} & set(idle(BASE.replace(QUIET | alone("ekf"))))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_a_plant_without_noise_is_given_some_in_its_own_units(unit):
    plant = {"states": ["x"], "dynamics": ["-x"], "outputs": ["3*x"], "box": {"x": [-unit, unit]}}
    scenario = observers.Scenario.from_dict(
        {"plant": plant, "start": {"draw": "none"}, "simulation": {"runs": 1}} | alone("luenberger")
    )
    noisy = scenario.replace(noisy_changes(scenario, Setup.of(scenario)))
    spread = observers.run(noisy).estimators["luenberger"].error[:, -1, 0].std()
    assert 1e-4 < spread / unit < 0.1
    assert not noisy_changes(noisy, Setup.of(noisy))
