import numpy as np
import pytest
import scipy.linalg

import observers
from observers.model.factors import factors_at
from observers.model.setup import Setup
from tests.estimator_cases import scenario_of

FOUR_STATES = ["x2", "-3*sin(x1) - 2*(x1 - x3) - 0.1*x2", "x4", "2*(x1 - x3) - x4^3 - 0.2*x4"]


def scipy_gain(F, G, process, sensor):
    return (
        scipy.linalg.solve_continuous_are(F.T, G.T, process, sensor) @ G.T @ np.linalg.inv(sensor)
    )


def test_the_gain_is_scipy_s_along_a_pendulum_that_goes_over_the_top():
    changes = {
        "start.state": [0, 16],
        "start.draw": "none",
        "simulation.runs": 2,
        "simulation.duration": 2,
    }
    outcome = observers.run(observers.load("pendulum").replace(changes), samples=None).estimators[
        "sdre"
    ]
    assert outcome.estimate[0, :, 0].max() > 3 * np.pi
    for angle, gain in zip(outcome.estimate[0, :, 0], outcome.gain[0], strict=True):
        a = -9.81 / 0.3 * np.sinc(angle / np.pi)
        expected = scipy_gain(
            np.array([[0, 1], [a, 0]]), np.array([[a, 0]]), 0.05 * np.eye(2), 2 * np.eye(1)
        )
        np.testing.assert_allclose(gain, expected, rtol=1e-7)


@pytest.mark.parametrize("blend", [0, 0.3])
def test_the_gain_is_scipy_s_on_four_states(blend):
    scenario = scenario_of(
        FOUR_STATES,
        ["x1", "x3 + 0.2*x3^3"],
        {"kind": "sdre", "blend": blend},
        start__state=[2, 0, -1, 0],
    )
    outcome = observers.run(scenario, samples=200).estimators["sdre"]
    for F, G, gain in zip(
        *factors_at(Setup.of(scenario), outcome.estimate[0], blend), outcome.gain[0], strict=True
    ):
        np.testing.assert_allclose(gain, scipy_gain(F, G, np.eye(4), np.eye(2)), atol=1e-9)


@pytest.mark.parametrize("blend", [0, -1.5])
def test_the_factors_reproduce_the_plant(blend):
    setup = Setup.of(scenario_of([*FOUR_STATES[:3], "exp(x1*x4) + sign(x2)"], ["x1*x2 + cos(x3)"]))
    x = setup.scattered(50) * np.random.default_rng(0).choice([1, 0], (50, 4), p=[0.8, 0.2])
    for factor, name in zip(factors_at(setup, x, blend), "fh", strict=True):
        expected = setup.at(x)[name] - setup.at(np.zeros(4))[name]
        np.testing.assert_allclose(factor @ x[..., None], expected, atol=1e-10)


def test_at_pi_the_last_gain_is_held_and_a_blend_mends_that():
    changes = {"start.state": [np.pi, 1], "world.noise_scale": 0, "simulation.duration": 0.05}
    scenario = observers.load("pendulum").replace(changes | {"estimators": [{"kind": "sdre"}]})
    result = observers.run(scenario)
    assert "held" in str(result.notes)
    assert np.isfinite(result.estimators["sdre"].gain).all()
    assert "held" not in str(observers.run(scenario.replace({"estimators.0.blend": 0.5})).notes)
