"""The faults that users of filter libraries report most, for every estimator they apply to."""

import numpy as np
import pytest
import scipy.linalg
from filterpy.kalman import KalmanFilter

import observers
from observers.estimators import KINDS
from observers.filtering.replay import Readings, replay
from observers.scenario.experiment import Experiment
from tests.estimator_cases import CASES, each_estimator, linear_rows, scenario_of

A = np.array([[0, 1], [-2, -0.4]])
C = np.array([[1, 0.3], [-0.2, 1]])
PROCESS = np.array([[0.3, 0.1], [0.1, 0.5]])
SENSOR = np.array([[0.2, -0.05], [-0.05, 0.4]])
PENDULUM = ["x2", "-2*sin(x1) - 0.3*x2 + u"]


def run(scenario, **more):
    return observers.run(scenario, **more).estimators["it"]


def linear(options, **changes):
    noise = {"noise__process": PROCESS.tolist(), "noise__sensor": SENSOR.tolist()}
    return scenario_of(linear_rows(A), linear_rows(C), options, **noise | changes)


def filtered(scenario, times, outputs):
    readings = Readings(times, outputs, np.zeros((len(times), 0)))
    experiment = Experiment.for_readings(scenario, readings.timing)
    return replay(experiment.setup, experiment.estimators, readings)[0]


def test_every_kind_has_a_case():
    assert {case.options["kind"] for case in CASES.values()} == set(KINDS)


@each_estimator()
def test_statistics_do_not_depend_on_the_step(options):
    def rmse(step):
        return run(linear(options, simulation__step=step, simulation__runs=320), samples=2).rmse

    np.testing.assert_allclose(rmse(0.02), rmse(0.005), rtol=0.1)


@each_estimator("riccati")
def test_a_random_walk_settles_at_the_root_of_both_intensities(options):
    walk = scenario_of(["0"], ["x1"], options, noise__process=2, noise__sensor=0.125)
    assert run(walk).covariance[0, -1, 0, 0] == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize("period", [0, 0.05])
@each_estimator("exact", "nonlinear")
def test_an_exact_start_without_noise_is_tracked_to_rounding(options, period):
    scenario = scenario_of(
        PENDULUM,
        ["x1 + 0.1*x1^3"],
        options,
        inputs=["u"],
        simulation__input=["sin(3*t)"],
        start__state=[0.8, 0],
        world__noise_scale=0,
        noise__sample_period=period,
    )
    assert np.abs(run(scenario).error).max() < 1e-12


@each_estimator("riccati")
def test_a_linear_plant_with_dense_noise_gives_the_kalman_filter(options):
    steady = scipy.linalg.solve_continuous_are(A.T, C.T, PROCESS, SENSOR)
    scenario = linear(options, start__covariance=steady.tolist())
    result, reference = (
        run(scenario),
        run(linear({"kind": "lkf", "label": "it"}, start__covariance=steady.tolist())),
    )
    np.testing.assert_allclose(result.covariance[0, -1], steady, rtol=1e-8)
    np.testing.assert_allclose(result.gain[0, -1], steady @ C.T @ np.linalg.inv(SENSOR), rtol=1e-8)
    np.testing.assert_allclose(result.estimate, reference.estimate, atol=1e-8)


@each_estimator("riccati")
def test_the_errors_have_the_covariance_that_is_reported(options):
    result = run(linear(options, simulation__runs=640), samples=2)
    np.testing.assert_allclose(result.rmse**2, np.diag(result.covariance[0, -1]), rtol=0.1)
    assert result.nees == pytest.approx(2, rel=0.08)


@pytest.mark.parametrize("period", [0, 0.01])
@each_estimator("riccati", "moving")
def test_covariances_stay_symmetric_and_semidefinite_with_a_precise_sensor(options, period):
    scenario = scenario_of(
        ["x2", "-x1"],
        ["x1"],
        options,
        noise__process=[0, 1e-6],
        noise__sensor=1e-14,
        noise__sample_period=period,
        simulation__duration=300,
    )
    covariance = run(scenario).covariance[0]
    np.testing.assert_array_equal(covariance, covariance.swapaxes(1, 2))
    eigenvalues = np.linalg.eigvalsh(covariance)
    assert (eigenvalues[:, 0] >= -1e-12 * eigenvalues[:, 1]).all()
    assert covariance[-1, 0, 0] < 1e-11


@each_estimator("riccati")
def test_tolerances_are_relative(options):
    def gain(unit):
        noise = {
            "noise__process": (unit * PROCESS).tolist(),
            "noise__sensor": (unit * SENSOR).tolist(),
        }
        return run(linear(options, start__covariance=unit, **noise)).gain[0, -1]

    for unit in (1e-16, 1e12):
        np.testing.assert_allclose(gain(unit), gain(1), rtol=1e-6)


@each_estimator()
def test_singular_process_noise_and_start_are_ordinary(options):
    scenario = linear(options, noise__process=[0, 1], start__covariance=0, simulation__runs=8)
    assert run(scenario).failed == 0


@each_estimator("noise")
def test_a_singular_sensor_noise_is_named(options):
    with pytest.raises(observers.ScenarioError, match=r"noise\.sensor: is singular"):
        run(linear(options, noise__sensor=[1, 0]))


@pytest.mark.parametrize("period", [0, 0.02])
@each_estimator()
def test_an_angle_that_passes_pi_causes_no_spike(options, period):
    scenario = scenario_of(
        ["2"],
        ["x1"],
        options,
        plant__angles=["x1"],
        plant__box={"x1": [-np.pi, np.pi]},
        start__state=[3],
        start__estimate=[3 - 2 * np.pi],
        start__covariance=0.01,
        noise__process=0.01,
        noise__sensor=0.001,
        noise__sample_period=period,
        simulation__runs=16,
    )
    result = run(scenario)
    assert np.abs(result.error).max() < 0.7
    assert result.nees is None or result.nees < 3


@each_estimator()
def test_a_missing_reading_leaves_the_other_channel_in_use(options):
    scenario = scenario_of(["-0.01*x1", "-0.01*x2"], ["x1", "x2"], options, noise__sensor=0.1)
    outputs = np.ones((400, 2))
    outputs[:, 1] = np.nan
    estimate = filtered(scenario, np.arange(400) * 0.02, outputs)["estimate"][-1].ravel()
    assert estimate[0] == pytest.approx(1, abs=0.1)
    assert np.isfinite(estimate[1])


@each_estimator("exact", "nonlinear")
def test_uneven_times_are_integrated_as_they_are(options):
    times = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.08, 100))
    scenario = scenario_of(
        ["x2", "-x1"], ["x1"], options, start__estimate=[1, 0], simulation__step=0.002
    )
    estimate = filtered(scenario, times, np.cos(times - times[0])[:, None])["estimate"]
    np.testing.assert_allclose(estimate[:, 1, 0], -np.sin(times - times[0]), atol=1e-9)


@each_estimator("riccati", "moving")
def test_sampled_sensors_with_gaps_give_the_discrete_kalman_filter(options):
    generator = np.random.default_rng(1)
    times, outputs = np.cumsum(generator.uniform(0.02, 0.3, 60)), generator.normal(size=(60, 2))
    outputs[generator.random((60, 2)) < 0.25] = np.nan
    scenario = linear(
        options, noise__sensor=None, noise__sensor_variance=SENSOR.tolist(), simulation__step=0.002
    )
    ours = filtered(scenario, times, outputs)
    x, P = np.zeros(2), np.eye(2)
    for row, (gap, y) in enumerate(zip(np.diff(times, prepend=times[0]), outputs, strict=True)):
        blocks = scipy.linalg.expm(gap * np.block([[-A, PROCESS], [np.zeros((2, 2)), A.T]]))
        seen = ~np.isnan(y)
        oracle = KalmanFilter(2, max(int(seen.sum()), 1))
        oracle.x, oracle.P = x, P
        oracle.predict(F=blocks[2:, 2:].T, Q=blocks[2:, 2:].T @ blocks[:2, 2:])
        if seen.any():
            oracle.update(y[seen], SENSOR[np.ix_(seen, seen)], C[seen])
        x, P = oracle.x, oracle.P
        np.testing.assert_allclose(ours["estimate"][row, :, 0], x, atol=1e-8)
        np.testing.assert_allclose(ours["covariance"][row], P, atol=1e-8)


@each_estimator()
def test_a_run_that_fails_is_counted_and_spoils_no_other(options):
    scenario = scenario_of(
        ["x1^2 - x1"],
        ["x1"],
        options,
        noise__process=0.05,
        noise__sensor=0.05,
        start__covariance=0.5,
        simulation__runs=64,
        simulation__duration=5,
    )
    result = observers.run(scenario)
    outcome = result.estimators["it"]
    assert 0 < outcome.failed < 32
    assert outcome.lost >= outcome.failed / 64
    assert np.isfinite(outcome.rmse).all()
    assert np.isfinite(outcome.estimate[outcome.run_failed, :5]).all()
    assert any("infinite" in str(note) for note in result.notes)


@each_estimator("steady")
def test_a_step_too_coarse_for_the_gain_is_named_with_one_that_works(options):
    fast = {"poles": [-400]} if "poles" in KINDS[options["kind"]].model_fields else {}
    scenario = scenario_of(
        ["-x1"], ["x1"], options | fast, noise__sensor=1e-5, simulation__duration=1
    )
    note = next(note for note in observers.run(scenario).notes if note.suggested)
    assert not observers.run(scenario.replace({note.field: note.suggested})).notes


@each_estimator("steady")
def test_an_impossible_design_is_refused_and_the_others_run(options):
    scenario = scenario_of(
        ["x1", "-x2"], ["x2"], [options, {"kind": "ekf"}], simulation__duration=1
    )
    result = observers.run(scenario)
    assert "unobservable" in result.refused["it"].message
    assert list(result.estimators) == ["ekf"]


@each_estimator()
def test_a_run_depends_on_neither_the_other_runs_nor_the_threads(options):
    few = run(linear(options, simulation__runs=3, simulation__duration=1), threads=1)
    scenario = linear([{"kind": "ekf"}, options], simulation__runs=70, simulation__duration=1)
    np.testing.assert_allclose(run(scenario, threads=2).estimate[:3], few.estimate, atol=1e-11)
