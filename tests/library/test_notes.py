"""Notes fire on wrong results, their advice cures, and they stay silent on right ones."""

from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import observers
from observers.engine.algebra import normalised_square
from observers.engine.batch import Batch
from observers.estimators import KINDS, ekf
from observers.estimators.design import Design
from observers.estimators.notes import Alarm, Note
from observers.estimators.parts import Alarming
from tests.estimator_cases import linear_rows, scenario_of

CASES = Path(__file__).parent.parent / "cases"
EKF = {"kind": "ekf"}


def step_advice(result):
    return [note for note in result.notes if note.field.startswith("simulation.")]


def drawn_plant(seed, speed):
    """Two stable states and one sensor. Parameters keep it to one tape."""
    draw = np.random.default_rng(seed)
    A = draw.normal(size=(2, 2))
    A -= (np.linalg.eigvals(A).real.max() + draw.uniform(0.1, 0.5)) * np.eye(2)
    A *= speed / abs(np.linalg.eigvals(A)).max()
    scenario = scenario_of(
        ["a*x1 + b*x2", "c*x1 + d*x2"],
        ["x1"],
        EKF,
        parameters=dict(zip("abcd", A.ravel().tolist(), strict=True)),
        simulation__runs=64,
    )
    return A, scenario, draw


def sampled_covariance(A, process, variance, period):
    """Of the steady Kalman filter, just after a reading of the first state."""
    Phi = scipy.linalg.expm(A * period)
    steady = scipy.linalg.solve_continuous_lyapunov(A, -process * np.eye(2))
    C = np.eye(2)[:1]
    M = scipy.linalg.solve_discrete_are(Phi.T, C.T, steady - Phi @ steady @ Phi.T, variance)
    return M - M @ C.T @ C @ M / (M[0, 0] + variance)


@pytest.fixture
def custom(monkeypatch):
    """Registers an estimator class as the kind "custom"."""

    def register(estimator, notes=()):
        class Options(ekf.Options):
            def design(self, assumed):
                return Design(estimator(assumed), notes=notes)

        monkeypatch.setitem(KINDS, "custom", Options)
        return scenario_of(
            ["-x1"], ["x1"], {"kind": "custom"}, noise__sample_period=0.1, simulation__runs=3
        )

    return register


class Clocked(ekf.ExtendedKalman):
    """Counts its readings."""

    def start(self, estimate):
        return super().start(estimate) | {"readings": ca.SX(0)}

    def end_prediction(self, z):
        return super().end_prediction(z) | {"readings": z["readings"]}

    def correct(self, z, model, reading):
        return super().correct(z, model, reading) | {"readings": z["readings"] + 1}


def filter_readings(scenario, folder, time=None, y=1.0):
    time = np.arange(10) / 10 if time is None else time
    pd.DataFrame({"time": time, "y1": y}).to_csv(folder / "log.csv", index=False)
    return observers.filter_log(scenario, folder / "log.csv")


def test_notes_read_alike_on_a_simulation_and_on_a_log(custom, tmp_path):
    class Tiring(Clocked, Alarming):
        def __init__(self, assumed):
            super().__init__(assumed)
            self.alarms = {"tired": Alarm("it tired", "Rest."), "never": Alarm("it broke", "Mend.")}

        def counters(self, z):
            return {"tired": ca.fmax(z["readings"] - 7, 0), "never": ca.SX(0)}

    known = Note("It is frail.", field="noise.process", suggested=2)
    scenario = custom(Tiring, (known,))
    known = replace(known, estimator="custom")
    assert observers.run(scenario).notes == [
        known,
        Note("In 3 of 3 runs it tired. Rest.", "custom"),
    ]
    *_, first, second = filter_readings(scenario, tmp_path).notes
    assert first == str(known)
    assert second == "custom: In 3 rows, first in row 9, it tired. Rest."


@pytest.mark.parametrize("method", ["estimate", "covariance"])
def test_a_run_that_was_undefined_for_a_moment_has_failed(custom, method):
    def lapsing(self, z, *model):
        value = getattr(Clocked, method)(self, z, *model)
        return ca.if_else(z["readings"] == 20, ca.SX.nan(), value)

    result = observers.run(custom(type("Lapsing", (Clocked,), {method: lapsing})))
    outcome = result.estimators["custom"]
    assert (outcome.failed, outcome.lost) == (3, 1)
    assert np.isfinite(outcome.estimate[:, result.time < 1.99]).all()
    assert np.isnan(outcome.estimate[:, result.time > 2.1]).all()
    assert "undefined in 3 of 3" in str(result.notes)


def test_an_indefinite_covariance_is_a_note_and_no_number(custom, tmp_path):
    class Negative(Clocked):
        def covariance(self, z, model):
            return -100 * z["P"]

    scenario = custom(Negative)
    result = observers.run(scenario)
    assert np.isnan(result.estimators["custom"].nees) and not result.estimators["custom"].failed
    assert ["indefinite" in note.message for note in result.notes] == [True]
    log = filter_readings(scenario, tmp_path)
    assert np.isnan(log.estimators["custom"].nis).all() and "indefinite" in log.notes[-1]


def test_a_normalised_square_is_right_or_undefined_in_any_units():
    square = Batch({"P": 4, "e": 2}, lambda P, e: {"q": normalised_square(P.reshape((2, 2)), e)})
    units, e = np.array([1e-9, 1e6]), np.array([1.0, -2.0])
    for correlation in (0.0, -0.9, 1.1):
        P = np.array([[1, correlation], [correlation, 1]])
        expected = e @ np.linalg.solve(P, e) if correlation < 1 else np.nan
        found = square(P=(P * np.outer(units, units)).ravel(), e=e * units)["q"]
        np.testing.assert_allclose(found.item(), expected)


@pytest.mark.parametrize("controller", ["lqr", "sdre", "series"])
@pytest.mark.parametrize("kind", ["ekf", "minimum-energy"])
def test_a_stiff_first_step_does_not_kick_the_plant(kind, controller):
    estimators = [{"kind": kind, "label": "fed"}, EKF, {"kind": "luenberger"}]
    scenario = observers.load(CASES / "closed-loop-kick.toml").replace(
        {"estimators": estimators, "controller.feedback": "fed", "controller.kind": controller}
    )
    result = observers.run(scenario)
    np.testing.assert_allclose(result.state[0, :, 0], 2 * np.exp(-result.time), atol=0.01)
    assert result.controller.cost == pytest.approx(result.controller.state_feedback_cost, rel=0.01)
    assert all(abs(outcome.error).max() <= 2 for outcome in result.estimators.values())
    assert not result.notes


def test_a_retaken_step_leaves_the_runs_that_were_not_stiff_alone():
    scenario = scenario_of(
        ["u"],
        ["x1 + x1^3"],
        [EKF, EKF | {"sensor": 0.001}],
        inputs=["u"],
        controller={"feedback": "ekf"},
        noise__sensor=0.1,
        start__draw="estimate",
        simulation__duration=1,
    )
    many = observers.run(scenario.replace({"simulation.runs": 64}))
    stiff = many._final["0.probe.resampled"].ravel() > 0
    assert 0 < stiff.sum() < 64
    alone = observers.run(scenario.replace({"simulation.runs": 64, "estimators": [EKF]}))
    np.testing.assert_allclose(many.state, alone.state, atol=1e-9)
    for seed in range(4):
        one, all_ = (
            observers.run(scenario.replace({"simulation.runs": runs, "simulation.seed": seed}))
            for runs in (1, 64)
        )
        for label, outcome in one.estimators.items():
            np.testing.assert_array_equal(outcome.estimate[0], all_.estimators[label].estimate[0])


@pytest.mark.parametrize("case", ["false-step-note", "kalman-called-lost"])
def test_a_textbook_kalman_filter_is_neither_lost_nor_warned_of(case):
    result = observers.run(observers.load(CASES / f"{case}.toml").replace({"estimators": [EKF]}))
    assert result.estimators["ekf"].lost <= 0.01 and not result.notes


@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_kalman_filter_is_neither_lost_nor_warned_of(seed):
    A, scenario, draw = drawn_plant(seed, speed=5)
    process, variance, start = 10 ** draw.uniform([-4, -6, -4], [4, 2, 6])
    changes = {
        "noise": {"process": process, "sensor_variance": variance, "sample_period": 0.1},
        "start.covariance": start,
        "simulation.duration": 60,
    }
    result = observers.run(scenario.replace(changes))
    outcome = result.estimators["ekf"]
    exact = sampled_covariance(A, process, variance, 0.1)
    np.testing.assert_allclose(np.diag(outcome.covariance[0, -1]), np.diag(exact), rtol=1e-3)
    assert outcome.lost == 0 and not result.notes


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_who_is_lost_depends_on_neither_units_nor_company(unit):
    deaf = EKF | {"label": "deaf", "process": 1e-6 * unit**2, "covariance": 1e-6 * unit**2}
    scenario = scenario_of(
        ["0"],
        ["x1"],
        [EKF, deaf],
        noise={"process": unit**2, "sensor": 0.01 * unit**2},
        start__covariance=1e-4 * unit**2,
        simulation__runs=64,
    )
    good, bad = observers.run(scenario).estimators.values()
    # The steady Kalman variance of a random walk is √(ΞΘ).
    np.testing.assert_array_equal(bad.run_lost, bad.run_rmse[:, 0] > 4 * 0.1**0.5 * unit)
    assert good.lost == 0 and bad.lost > 0.5
    alone = observers.run(scenario.replace({"estimators": [deaf]})).estimators["deaf"]
    np.testing.assert_array_equal(alone.run_lost, bad.run_lost)


@pytest.mark.parametrize(
    ("outputs", "options"), [(["x2"], EKF), (["x1"], {"kind": "luenberger", "gain": [[0.5], [0]]})]
)
def test_a_filter_that_diverges_with_an_unstable_plant_is_lost(outputs, options):
    scenario = scenario_of(
        ["x1", "-x2"], outputs, options, start__state=[1, 0], simulation__runs=32
    )
    assert next(iter(observers.run(scenario).estimators.values())).lost > 0.9


@pytest.mark.parametrize("seed", range(12))
def test_a_step_that_spoils_the_errors_is_named_and_its_advice_cures(seed):
    A, scenario, draw = drawn_plant(seed, speed=1)
    sensor = 10 ** draw.uniform(-8, -4.5)
    scenario = scenario.replace(
        {"noise.sensor": sensor, "simulation.duration": 2, "simulation.runs": 16}
    )
    exact = scipy.linalg.solve_continuous_are(A.T, np.eye(2)[:, :1], np.eye(2), sensor)[0, 0] ** 0.5
    coarse = observers.run(scenario)
    assert abs(coarse.estimators["ekf"].rmse[0] / exact - 1) > 0.15
    [note] = coarse.notes
    cured = observers.run(scenario.replace({note.field: note.suggested}))
    assert cured.estimators["ekf"].rmse[0] == pytest.approx(exact, rel=0.2)
    assert not cured.notes


def test_a_fast_mode_that_changes_nothing_gets_no_note():
    scenario = scenario_of(
        ["-x1 + x2", "-100*x2"], ["x1"], EKF, noise__process=[1, 0], start__covariance=[1, 0]
    )
    assert not observers.run(scenario).notes
    assert step_advice(observers.run(scenario.replace({"noise.process": 1})))


@pytest.mark.parametrize("noise_scale", [0, 1])
def test_the_flexible_joint_is_offered_no_step_that_it_refuses(noise_scale):
    scenario = observers.load("flexible-joint").replace(
        {"estimators": [EKF], "world.noise_scale": noise_scale}
    )
    coarse = observers.run(scenario)
    assert not coarse.notes
    fine = observers.run(scenario.replace({"simulation.step": 5e-4, "simulation.first_step": 1e-9}))
    ours, finer = (result.estimators["ekf"].covariance[0, -1] for result in (coarse, fine))
    np.testing.assert_allclose(np.diag(ours), np.diag(finer), rtol=0.01)


def test_a_step_beyond_the_limit_comes_with_a_shorter_duration():
    scenario = scenario_of(["-1e7*x1"], ["x1"], start__state=[1])
    note = observers.run(scenario).notes[0]
    assert note.suggested is None and "duration of at most" in note.message


@pytest.mark.parametrize("method", ["rk4", "euler"])
def test_on_a_log_a_finer_step_is_advised_if_it_changes_the_estimates(method, tmp_path):
    A, time = np.array([[0, 1], [-400, 0]]), np.arange(200) * 0.1
    scenario = scenario_of(
        linear_rows(A),
        ["x1"],
        EKF,
        noise={"process": 1e-3, "sensor_variance": 1e-3},
        simulation={"step": 0.1 if method == "rk4" else 0.01, "method": method},
    )

    def filtered(scenario):
        result = filter_readings(scenario, tmp_path, time, np.cos(20 * time))
        error = result.estimators["ekf"].estimate[:, 1] + 20 * np.sin(20 * time)
        return abs(error[100:]).max(), [note for note in result.notes if "simulation.step" in note]

    error, [note] = filtered(scenario)
    advised = float(note.split(" to ")[-1].split()[0])
    cured, notes = filtered(scenario.replace({"simulation.step": advised}))
    assert cured < error / 5 and not notes


def test_on_a_log_a_fast_mode_that_changes_nothing_gets_no_note(tmp_path):
    scenario = scenario_of(["-x1 + x2", "-70*x2"], ["x1"], EKF)
    assert "step" not in str(filter_readings(scenario, tmp_path).notes)


@pytest.mark.parametrize("seed", range(8))
def test_on_a_drawn_nonlinear_plant_only_a_coarse_step_is_blamed_and_the_advice_cures(seed):
    draw = np.random.default_rng(seed)
    scenario = scenario_of(
        ["-a*x1 - sin(x1)"],
        ["x1 + b*x1^3"],
        EKF,
        parameters={"a": draw.uniform(0.5, 2), "b": draw.uniform(0, 0.1)},
        noise__sensor=10 ** draw.uniform(*[(-2, -1), (-5, -4.3)][seed % 2]),
        simulation={"runs": 64, "duration": 4},
    )

    def error_and_advice(changes):
        result = observers.run(scenario.replace(changes))
        return result.estimators["ekf"].rmse[0], step_advice(result)

    fine, _ = error_and_advice({"simulation.step": 2e-4})
    error, advice = error_and_advice({})
    assert bool(advice) == bool(seed % 2)
    for note in advice:
        error, left = error_and_advice({note.field: note.suggested})
        assert not left
    assert error == pytest.approx(fine, rel=0.2)
