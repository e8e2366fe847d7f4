import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

import observers
from observers.filtering.replay import Readings, replay
from observers.model.sensors import Timing
from observers.scenario.experiment import Experiment
from tests.estimator_cases import scenario_of


def test_the_norm_based_observer_solves_the_paper_s_differential_equations():
    A, F, M = np.array([[0, 1], [-2, -0.5]]), np.array([3, 2]), np.array([1, 0])
    p, q = 0.8, 1.5

    def rates(t, z):
        x, x2, tilde, xp = z.reshape(4, 2)
        drive, y = np.array([0, np.sin(t)]), M @ x + 0.4 * np.sin(2 * t)
        slope, size = A @ tilde + F * (y - M @ x2), np.linalg.norm(tilde) + 1e-300
        scale, unit = q ** (2 / p) * size ** (2 / p - 1), tilde / size
        change = scale * (slope + (2 / p - 1) * unit * (unit @ slope))
        return np.concatenate(
            [
                A @ x + drive,
                A @ x2 + drive + F * (y - M @ x2),
                slope,
                A @ xp + drive - A @ (scale * tilde) + change,
            ]
        )

    scenario = scenario_of(
        ["x2", "-2*x1 - 0.5*x2 + u"],
        ["x1"],
        {"kind": "norm-based", "gain": [3, 2], "p": p, "q": q},
        inputs=["u"],
        simulation__input=["sin(t)"],
        start={"state": [0.3, 0], "estimate": [0, 0]},
        world={"noise_scale": 0, "sensor_bias": ["0.4*sin(2*t)"]},
    )
    result = observers.run(scenario)
    paper = scipy.integrate.solve_ivp(
        rates, (0, 10), np.eye(8)[0] * 0.3, t_eval=result.time, rtol=1e-10, atol=1e-12
    )
    np.testing.assert_allclose(
        result.estimators["norm-based"].estimate[0], paper.y[6:].T, atol=1e-7
    )


def test_p_runs_from_the_open_loop_model_to_the_luenberger_observer():
    estimators = [
        {"kind": "norm-based", "p": 0}, {"kind": "luenberger", "gain": [0, 0]},
        {"kind": "norm-based", "p": 2}, {"kind": "luenberger"},
    ]  # fmt: skip
    result = observers.run(observers.load("mass-spring").replace({"estimators": estimators}))
    zero, model, two, luenberger = (e.estimate for e in result.estimators.values())
    np.testing.assert_allclose(zero, model, atol=1e-12)
    np.testing.assert_allclose(two, luenberger, atol=1e-12)


def test_the_scheduled_gain_is_that_of_the_nearest_design_point():
    points = [[-1, 0], [0, 0], [1, 0]]
    scenario = observers.load("pendulum").replace(
        {"estimators": [{"kind": "scheduled", "design_points": points}], "simulation.runs": 1}
    )
    outcome = observers.run(scenario).estimators["scheduled"]
    nearest = np.round(outcome.estimate[0, :, 0]).clip(-1, 1)
    for angle in (-1, 0, 1):
        a = -9.81 / 0.3 * np.cos(angle)
        gain = (
            scipy.linalg.solve_continuous_are([[0, a], [1, 0]], [[a], [0]], 0.05 * np.eye(2), 2)[
                :, :1
            ]
            * a
            / 2
        )
        assert np.any(nearest == angle)
        assert np.abs(outcome.gain[0, nearest == angle] - gain).max() < 1e-10


def test_the_unscented_filter_is_filterpy_s():
    def moved(x, step):
        return x + step * np.array([x[1], -3 * np.sin(x[0])])

    scenario = scenario_of(
        ["x2", "-3*sin(x1)"],
        ["sin(x1) + x2^2"],
        {"kind": "ukf"},
        noise={"process": [0.1, 0.2], "sensor_variance": 0.3},
        simulation={"method": "euler", "step": 0.05},
        start__estimate=[0.5, 0.2],
    )
    outputs = np.random.default_rng(0).normal(size=(50, 1))
    readings = Readings(0.05 * np.arange(50), outputs, np.zeros((50, 0)))
    experiment = Experiment.for_readings(scenario, Timing.every(0.05, len(scenario.plant.outputs)))
    (ours,) = replay(experiment.setup, experiment.estimators, readings)

    points = JulierSigmaPoints(2, kappa=1, sqrt_method=scipy.linalg.cholesky)
    oracle = UnscentedKalmanFilter(
        2, 1, 0.05, lambda x: np.array([np.sin(x[0]) + x[1] ** 2]), moved, points
    )
    oracle.x, oracle.Q, oracle.R = np.array([0.5, 0.2]), 0.05 * np.diag([0.1, 0.2]), 0.3 * np.eye(1)
    for row, y in enumerate(outputs):
        if row:
            oracle.predict()
        oracle.sigmas_f = points.sigma_points(oracle.x, oracle.P)
        oracle.update(y)
        np.testing.assert_allclose(ours["estimate"][row, :, 0], oracle.x, atol=1e-9)
        np.testing.assert_allclose(ours["covariance"][row], oracle.P, atol=1e-9)


def test_log_weights_survive_a_reading_that_no_particle_explains():
    scenario = scenario_of(
        ["-x1"],
        ["x1"],
        {"kind": "particle"},
        noise__sensor=1e-6,
        start={"state": [50], "estimate": [0], "draw": "none"},
    )
    result = observers.run(scenario)
    assert result.estimators["particle"].rmse[0] == pytest.approx(0, abs=0.2)
    assert "too few particles" in str(result.notes[0])
