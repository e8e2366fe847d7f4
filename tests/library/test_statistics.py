"""On a linear plant every statistic agrees with the Kalman covariance."""

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.stats

import observers
from observers.analysis.cramer_rao import cramer_rao
from observers.analysis.describing import predicted_squares
from observers.numerics import statistics
from observers.scenario.experiment import Experiment
from observers.simulation.simulate import finish
from observers.simulation.study import SIGNALS, KeptPaths, Simulation
from tests.estimator_cases import scenario_of

SPRING = observers.load("mass-spring").replace(
    {
        "estimators": [{"kind": "ekf"}, {"kind": "lkf"}],
        "start.draw": "state",
        "simulation.runs": 512,
    }
)


def studied(scenario):
    experiment = Experiment.of(scenario)
    result = finish(Simulation(experiment, KeptPaths(range(512), 101, (*SIGNALS, "nis"))))
    return experiment, result


def bound(experiment, result):
    return cramer_rao(experiment.setup, result.time, result.state, result._paths["u"][..., 0])


@pytest.mark.parametrize("period", [0, 0.07])
def test_nees_nis_coverage_and_the_bound(period):
    experiment, result = studied(SPRING.replace({"noise.sample_period": period}))
    ekf = result.estimators["ekf"]
    np.testing.assert_allclose(bound(experiment, result), ekf.covariance[0], rtol=2e-4, atol=1e-7)
    for name, degrees in (("nees", 2), ("nis", 1)):
        means = ekf._paths[name][:, 1:-1].mean(axis=0).ravel()
        assert statistics.consistency_verdict(means, degrees, 512) == "consistent"
        assert means.mean() == pytest.approx(degrees, rel=0.04)
    inside = np.abs(ekf.error) <= 2 * np.sqrt(np.einsum("...ii->...i", ekf.covariance))
    assert inside.mean() == pytest.approx(0.9545, abs=0.005)


@pytest.mark.parametrize(("factor", "words"), [(0.2, "overconfident"), (5, "too cautious")])
def test_a_wrong_assumption_is_named(factor, words):
    _, result = studied(SPRING.replace({"estimators.0.sensor": 0.005 * factor}))
    for name, degrees in (("nees", 2), ("nis", 1)):
        assert (
            statistics.consistency_verdict(
                result.estimators["ekf"]._paths[name].mean(axis=0), degrees, 512
            )
            == words
        )


def test_the_describing_function_is_exact_on_a_linear_plant():
    experiment = Experiment.of(SPRING)
    steady = experiment.estimators[1]
    closed, noise = (
        steady.A - steady.H @ steady.C,
        np.diag([0, 0.1]) + 0.005 * steady.H @ steady.H.T,
    )

    def rate(_, P):
        return (closed @ P.reshape(2, 2) + P.reshape(2, 2) @ closed.T + noise).ravel()

    exact = scipy.integrate.solve_ivp(
        rate,
        (0, 10),
        0.25 * np.eye(2).ravel(),
        t_eval=np.linspace(0, 10, 101),
        rtol=1e-10,
        atol=1e-13,
    )
    predicted = predicted_squares(experiment.setup, steady, 101)
    np.testing.assert_allclose(predicted, exact.y[[0, 3]].T, rtol=1e-6)
    np.testing.assert_allclose(predicted[-1], np.diag(steady.design_covariance), rtol=1e-6)


def test_the_prediction_is_the_gaussian_closure_of_a_cubic():
    scenario = observers.load("cubic-oscillator").replace({"simulation.input": ["1"]})
    experiment = Experiment.of(scenario)
    H = observers.run(scenario).estimators["cgekf"].gain[0, -1]
    HC = H @ [[0, 1]]

    def closure(mean, variance):
        x1, x2 = mean
        drift = [-(x1 + x1**3 + 3 * x1 * variance) / 2 - x2 + 1, x1]
        return drift, np.array([[-(1 + 3 * x1**2 + 3 * variance) / 2, -1], [1, 0]])

    def rate(_, z):
        S = z[4:].reshape(4, 4)
        (f, J), (own_f, own_J) = closure(z[:2], S[0, 0]), closure(z[2:4], S[2, 2])
        A = np.block([[J, np.zeros((2, 2))], [HC, own_J - HC]])
        spread = A @ S + S @ A.T + scipy.linalg.block_diag(np.eye(2), H @ H.T)
        return [*f, *(own_f + HC @ (z[:2] - z[2:4])), *spread.ravel()]

    start, times = np.append(np.zeros(4), np.diag([1, 1, 0, 0])), np.linspace(0, 20, 101)
    z = scipy.integrate.solve_ivp(rate, (0, 20), start, t_eval=times, rtol=1e-10, atol=1e-12).y.T
    D = np.hstack([np.eye(2), -np.eye(2)])
    exact = (z[:, :4] @ D.T) ** 2 + np.einsum("ij,tjk,ik->ti", D, z[:, 4:].reshape(-1, 4, 4), D)
    predicted = predicted_squares(experiment.setup, experiment.estimators[0], 101)
    np.testing.assert_allclose(predicted, exact, rtol=1e-5)


def test_on_the_cubic_oscillator_the_closure_is_as_far_off_as_documented_and_the_bound_below():
    experiment, result = studied(
        observers.load("cubic-oscillator").replace({"simulation.runs": 512})
    )
    squares = (result.estimators["cgekf"].error[:, 20:] ** 2).mean(axis=(0, 1))
    predicted = predicted_squares(experiment.setup, experiment.estimators[0], 101)[20:]
    np.testing.assert_allclose(1 - predicted.mean(axis=0) / squares, [0.16, 0.05], atol=0.005)
    assert np.all(np.diag(bound(experiment, result)[20:].mean(axis=0)) < squares)


def test_the_bound_refuses_a_nonlinear_row_without_noise():
    with pytest.raises(observers.ScenarioError, match="nonlinear"):
        bound(
            *studied(
                scenario_of(["x2", "-sin(x1)"], ["x1"], noise__process=[1, 0], simulation__runs=8)
            )
        )


def test_bands_and_intervals():
    assert statistics.chi_square_band(2, 50) == pytest.approx(
        np.array(scipy.stats.chi2.interval(0.95, 100)) / 50
    )
    samples = np.sqrt(np.random.default_rng(7).chisquare(6, (1000, 100)) / 6)
    covered = [low < 1 < high for low, high in map(statistics.rms_interval, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_thinning_keeps_the_peaks():
    values = np.sin(np.arange(1_000_003) / 999)
    values[[17, 500_001, 999_998]] = 5, -7, 3
    kept = statistics.thinned(values, 1000)
    assert len(kept) <= 1002 and {0, 17, 500_001, 999_998, 1_000_002} <= set(kept)
