"""Every statistic against a closed form, SciPy, or a simulation that is written here."""

import itertools

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.signal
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

A, C = np.array([[0, 1], [-4, -0.2]]), np.array([[1.0, 0]])
PROCESS, SENSOR, START = np.diag([0, 0.1]), 0.005, 0.25 * np.eye(2)


def studied(scenario):
    experiment = Experiment.of(scenario)
    result = finish(Simulation(experiment, KeptPaths(range(512), 101, (*SIGNALS, "nis"))))
    return experiment, result


def bound(experiment, result):
    return cramer_rao(experiment.setup, result.time, result.state, result._paths["u"][..., 0])


def predicted(scenario, index):
    experiment = Experiment.of(scenario)
    return predicted_squares(experiment.setup, experiment.estimators[index], 101)


def integrated(rate, start, times):
    """The solution of a matrix differential equation."""
    solution = scipy.integrate.solve_ivp(
        lambda t, flat: rate(t, flat.reshape(start.shape)).ravel(),
        (times[0], times[-1]),
        start.ravel(),
        t_eval=times,
        rtol=1e-10,
        atol=1e-13,
    )
    return solution.y.T.reshape(-1, *start.shape)


def kalman_covariance(times, period):
    """The spring's. A reading counts at its own time."""

    def spreading(_, P):
        return A @ P + P @ A.T + PROCESS

    if not period:
        return integrated(lambda t, P: spreading(t, P) - P @ C.T @ C @ P / SENSOR, START, times)
    readings = np.arange(period, times[-1], period).round(9)
    covariances = {0.0: START}
    for before, now in itertools.pairwise(np.union1d(times.round(9), readings)):
        P = integrated(spreading, covariances[before], [before, now])[-1]
        if now in readings:
            P = P - P @ C.T @ C @ P / (P[0, 0] + SENSOR / period)
        covariances[now] = P
    return np.array([covariances[time] for time in times.round(9)])


@pytest.mark.parametrize("period", [0, 0.07])
def test_nees_nis_coverage_and_the_bound(period):
    experiment, result = studied(SPRING.replace({"noise.sample_period": period}))
    ekf, exact = result.estimators["ekf"], kalman_covariance(result.time, period)
    np.testing.assert_allclose(bound(experiment, result), exact, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(ekf.covariance[0], exact, rtol=2e-4, atol=1e-7)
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


@pytest.mark.parametrize("factor", [0.2, 1, 5])
def test_a_mistuned_filter_has_the_errors_of_its_lyapunov_equation(factor):
    believed = scipy.linalg.solve_continuous_are(A.T, C.T, PROCESS, factor * SENSOR)
    H = believed @ C.T / (factor * SENSOR)
    actual = scipy.linalg.solve_continuous_lyapunov(A - H @ C, -PROCESS - SENSOR * H @ H.T)
    changes = {"estimators": [{"kind": "lkf", "sensor": factor * SENSOR}], "simulation.runs": 4000}
    lkf = observers.run(SPRING.replace(changes)).estimators["lkf"]
    np.testing.assert_allclose(lkf.rmse, np.sqrt(np.diag(actual)), rtol=0.02)
    assert lkf.nees == pytest.approx(np.trace(np.linalg.solve(believed, actual)), rel=0.04)


def test_the_summary_is_that_of_the_paths_over_the_last_fifth():
    scenario = SPRING.replace({"simulation.runs": 60, "simulation.lost_above": {"x1": 0.11}})
    result = observers.run(scenario, samples=None)
    ekf, late = result.estimators["ekf"], result.time > 8 - 1e-9
    errors = (result.state - ekf.estimate)[:, late]
    each = np.sqrt(np.mean(errors**2, axis=1))
    np.testing.assert_allclose(ekf.run_rmse, each, rtol=0.01)
    np.testing.assert_allclose(ekf.rmse, np.sqrt(np.mean(each**2, axis=0)), rtol=1e-3)
    np.testing.assert_allclose(ekf.median_rmse, np.median(each, axis=0), rtol=0.01)
    nees = np.einsum("rti,rtij,rtj->rt", errors, np.linalg.inv(ekf.covariance[:, late]), errors)
    assert ekf.nees == pytest.approx(nees.mean(), rel=1e-3)
    lost = int(np.sum(each[:, 0] > 0.11))
    assert 0 < lost < 60 and ekf.lost == pytest.approx(lost / 60)
    wilson = scipy.stats.binomtest(lost, 60).proportion_ci(method="wilson")
    assert ekf.lost_interval == pytest.approx(tuple(wilson))


@pytest.mark.parametrize("start", [0, 2.5, 9.999])
def test_errors_and_peaks_cover_every_step_of_the_scored_time(start):
    scenario = SPRING.replace({"simulation.runs": 70, "simulation.score_from": start})
    every_step = observers.run(scenario, samples=None)
    errors = every_step.estimators["ekf"].error[:, every_step.time > start - 1e-9]
    reported = observers.run(scenario, keep=1, samples=2).to_dict()["estimators"]["ekf"]
    np.testing.assert_allclose(reported["rmse"], np.sqrt(np.mean(errors**2, axis=(0, 1))))
    np.testing.assert_allclose(reported["peak"], np.median(abs(errors).max(axis=1), axis=0))


@pytest.mark.parametrize("start", [-1, 10, 11])
def test_the_scored_time_must_lie_within_the_run(start):
    with pytest.raises(observers.ScenarioError, match=r"simulation\.score_from"):
        SPRING.replace({"simulation.score_from": start})


def test_the_describing_function_is_exact_on_a_linear_plant():
    H = scipy.linalg.solve_continuous_are(A.T, C.T, PROCESS, SENSOR) @ C.T / SENSOR
    closed, noise = A - H @ C, PROCESS + SENSOR * H @ H.T
    times = np.linspace(0, 10, 101)
    exact = integrated(lambda _, P: closed @ P + P @ closed.T + noise, START, times)
    np.testing.assert_allclose(predicted(SPRING, 1), np.einsum("tii->ti", exact), rtol=1e-6)


CUBIC_TIMES = np.linspace(0, 20, 101)


def cubic_closure(relay):
    """The mean-square error if state and estimate were Gaussian. The gain is (0, 1)."""
    HC = np.diag([0, 1])

    def closure(t, mean, variance):
        x1, x2 = mean
        drift = [-(x1 + x1**3 + 3 * x1 * variance) / 2 - x2 + relay(t), x1]
        return drift, np.array([[-(1 + 3 * x1**2 + 3 * variance) / 2, -1], [1, 0]])

    def rate(t, z):
        S = z[4:].reshape(4, 4)
        (f, J), (own_f, own_J) = closure(t, z[:2], S[0, 0]), closure(t, z[2:4], S[2, 2])
        joint = np.block([[J, np.zeros((2, 2))], [HC, own_J - HC]])
        spread = joint @ S + S @ joint.T + np.diag([1, 1, 0, 1])
        return np.array([*f, *(own_f + HC @ (z[:2] - z[2:4])), *spread.ravel()])

    z = integrated(rate, np.append(np.zeros(4), np.diag([1, 1, 0, 0])), CUBIC_TIMES)
    D = np.hstack([np.eye(2), -np.eye(2)])
    return (z[:, :4] @ D.T) ** 2 + np.einsum("ij,tjk,ik->ti", D, z[:, 4:].reshape(-1, 4, 4), D)


@pytest.fixture(scope="module")
def cubic_squares():
    """The mean-square error from 4 s on, by Heun's method on NumPy's random numbers."""
    random, runs, step = np.random.default_rng(3), 4000, 0.01

    def drift(t, z):
        x1, x2, own1, own2 = z
        relay = np.sign(np.sin(t))
        force = -(x1 + x1 * x1 * x1) / 2 - x2 + relay
        own_force = -(own1 + own1 * own1 * own1) / 2 - own2 + relay
        return np.array([force, x1, own_force, own1 + x2 - own2])

    z, squares = random.normal(size=(4, runs)) * np.c_[[1, 1, 0, 0]], []
    for t in np.arange(0, 20, step):
        noise = random.normal(0, step**0.5, (4, runs)) * np.c_[[1, 1, 0, 1]]
        slope = drift(t, z)
        z = z + step * (slope + drift(t + step, z + step * slope + noise)) / 2 + noise
        squares.append(np.mean((z[:2] - z[2:]) ** 2, axis=1))
    return np.mean(squares[400:], axis=0)


def test_the_prediction_is_the_gaussian_closure_of_a_cubic():
    scenario = observers.load("cubic-oscillator").replace({"simulation.input": ["1"]})
    np.testing.assert_allclose(predicted(scenario, 0), cubic_closure(lambda _: 1), rtol=1e-5)


def test_the_cubic_oscillator_s_errors_are_those_of_another_simulation(cubic_squares):
    scenario = observers.load("cubic-oscillator").replace({"simulation.runs": 4000})
    errors = observers.run(scenario, keep=4000, samples=101).estimators["cgekf"].error
    np.testing.assert_allclose(np.mean(errors[:, 20:] ** 2, axis=(0, 1)), cubic_squares, rtol=0.025)


def test_the_closure_is_as_far_off_as_documented(cubic_squares):
    closure = cubic_closure(lambda t: np.sign(np.sin(t)))
    np.testing.assert_allclose(predicted(observers.load("cubic-oscillator"), 0), closure, rtol=0.01)
    shortfall = 1 - closure[20:].mean(axis=0) / cubic_squares
    np.testing.assert_allclose(shortfall, [0.14, 0.03], atol=0.015)


def test_the_bound_of_a_cubic_solves_the_information_equation(cubic_squares):
    experiment, result = studied(observers.load("cubic-oscillator"))
    slopes = -(1 + 3 * result.state[..., 0] ** 2) / 2

    def rate(t, information):
        # Each stretch between two samples takes the mean of its ends.
        k = min(int(t / 0.2), 99)
        mean, scatter = slopes[:, k : k + 2].mean(), slopes[:, k : k + 2].var(axis=0).mean()
        J = np.array([[mean, -1], [1, 0]])
        lost = information @ J + J.T @ information + information @ information
        return np.diag([scatter, 1]) - lost

    exact = np.linalg.inv(integrated(rate, np.eye(2), CUBIC_TIMES))
    np.testing.assert_allclose(bound(experiment, result), exact, atol=1e-6)
    assert np.all(np.diag(exact[20:].mean(axis=0)) < cubic_squares)


def test_the_bound_refuses_a_nonlinear_row_without_noise():
    with pytest.raises(observers.ScenarioError, match="nonlinear"):
        bound(
            *studied(
                scenario_of(["x2", "-sin(x1)"], ["x1"], noise__process=[1, 0], simulation__runs=8)
            )
        )


def test_the_chi_square_band_leaves_out_as_much_on_each_side():
    means = np.sum(np.random.default_rng(5).normal(size=(40_000, 10, 3)) ** 2, axis=2).mean(axis=1)
    low, high = statistics.chi_square_band(3, 10)
    assert [np.mean(means < low), np.mean(means > high)] == pytest.approx([0.025] * 2, abs=0.003)


@pytest.mark.parametrize(("lost", "runs"), [(0, 1), (1, 1), (0, 100), (7, 100), (1999, 2000)])
def test_the_wilson_interval(lost, runs):
    expected = scipy.stats.binomtest(lost, runs).proportion_ci(method="wilson")
    assert statistics.wilson_interval(lost, runs) == pytest.approx(tuple(expected))


def test_quantiles_and_means_leave_out_failed_runs():
    random, levels = np.random.default_rng(2), [0, 0.05, 0.5, 0.8, 1]
    values = random.normal(size=(40, 7, 2))
    failed = random.random(values.shape) < 0.3
    spoilt = np.where(failed, random.choice([np.nan, np.inf, -np.inf], values.shape), values)
    values[failed] = np.nan
    expected = np.nanquantile(values, levels, axis=0)
    np.testing.assert_allclose(statistics.quantiles(spoilt, levels), expected)
    np.testing.assert_allclose(statistics.finite_mean(spoilt), np.nanmean(values, axis=0))


def test_the_autocorrelation_of_a_first_order_process_is_geometric():
    values = scipy.signal.lfilter([1], [1, 0.7], np.random.default_rng(4).normal(size=200_000))
    expected = (-0.7) ** np.arange(1, 7)
    np.testing.assert_allclose(statistics.autocorrelation(values, 6), expected, atol=0.01)


def test_the_interval_of_the_rms_covers_95_percent():
    samples = np.sqrt(np.random.default_rng(7).chisquare(6, (1000, 100)) / 6)
    covered = [low < 1 < high for low, high in map(statistics.rms_interval, samples)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)


def test_thinning_keeps_the_peaks():
    values = np.sin(np.arange(1_000_003) / 999)
    values[[17, 500_001, 999_998]] = 5, -7, 3
    kept = statistics.thinned(values, 1000)
    assert len(kept) <= 1002 and {0, 17, 500_001, 999_998, 1_000_002} <= set(kept)
