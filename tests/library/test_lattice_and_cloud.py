"""The grid, hybrid and particle estimators on problems that strain a lattice or a cloud."""

from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import observers
from tests.estimator_cases import linear_rows, scenario_of

CASES = Path(__file__).parents[1] / "cases" / "estimators"
LATTICES = [{"kind": "grid"}, {"kind": "hybrid"}]
ALL_THREE = [*LATTICES, {"kind": "particle"}]
EKF = {"kind": "ekf"}


def case(name, estimators):
    return observers.load(CASES / name / "scenario.toml").replace({"estimators": estimators})


def notes_on(result, label):
    return [str(note) for note in result.notes if str(note).startswith(label)]


def kalman(A, C, process, variance, P, times, readings):
    """The exact discrete filter from x̂ = 0, with Van Loan's discretisation."""
    n, x, means, deviations = len(A), np.zeros(len(A)), [], []
    for gap, y in zip(np.diff(times, prepend=times[0]), readings, strict=True):
        both = scipy.linalg.expm(np.block([[-A, process], [np.zeros((n, n)), A.T]]) * gap)
        Phi = both[n:, n:].T
        x, P = Phi @ x, Phi @ P @ Phi.T + Phi @ both[:n, n:]
        for row, value in zip(C[~np.isnan(y)], y[~np.isnan(y)], strict=True):
            gain = P @ row / (row @ P @ row + variance)
            x, P = x + gain * (value - row @ x), P - np.outer(gain, row @ P)
        means.append(x)
        deviations.append(np.sqrt(np.diag(P)))
    return np.array(means), np.array(deviations)


# A, C, the process noise's square root, a reading's variance, and P₀.
LINEAR = {
    "slow valley": ([[-0.1, 0], [0, 0]], [[1, 1]], 0.03 * np.eye(2), 0.01, 1),
    "no process noise": ([[0, 1], [-1, 0]], [[1, 0]], np.zeros((2, 1)), 1e-4, 1),
    "oblique noise": ([[-0.05, 0.03], [0, -0.02]], [[1, 0], [1, 1]], [[0.1], [0.0731]], 1, 0),
    "fast and precise": ([[-8]], [[1], [2]], [[1]], 1e-6, 1),
    "three states": ([[0, 1, 0], [-1, -1, 1], [0, 0, -0.1]], [[1, 0, 1]], 0.1 * np.eye(3), 0.1, 1),
}


@pytest.mark.parametrize(
    ("name", "unit", "sensor_unit", "second"),
    [
        *((name, 1, 1, 1) for name in LINEAR if name != "oblique noise"),
        ("slow valley", 1e-9, 1e6, 1e6),
        ("slow valley", 1e6, 1e-9, 1e-6),
        ("oblique noise", 1, 1, 1),
    ],
)
def test_on_a_log_with_gaps_a_lattice_is_the_kalman_filter(
    name, unit, sensor_unit, second, tmp_path
):
    A, C, root, variance, P0 = (np.array(value, float) for value in LINEAR[name])
    n, p, random = len(A), len(C), np.random.default_rng(1)
    times = np.delete(0.1 * np.arange(60), [7, *range(20, 26)])
    start = 0.5 * np.sqrt(P0) * np.ones(n)
    readings = np.array([C @ scipy.linalg.expm(A * t) @ start for t in times])
    readings += np.sqrt(variance) * random.normal(size=readings.shape)
    readings[3::4, -1] = np.nan
    mean, deviation = kalman(A, C, root @ root.T, variance, P0 * np.eye(n), times, readings)

    sensors = [f"y{k + 1}" for k in range(p)]
    table = np.column_stack([times * second, readings * sensor_unit])
    np.savetxt(
        tmp_path / "log.csv", table, delimiter=",", header=",".join(["time", *sensors]), comments=""
    )
    scenario = scenario_of(
        linear_rows(A / second),
        linear_rows(C * sensor_unit / unit),
        LATTICES,
        noise={
            "process": (root @ root.T * unit**2 / second).tolist(),
            "sensor_variance": float(variance * sensor_unit**2),
        },
        start__covariance=float(P0 * unit**2),
        plant__box={f"x{k + 1}": [-4 * unit, 4 * unit] for k in range(n)},
        simulation={"step": 0.01 * second, "duration": 6 * second},
        log={"time": "time", "outputs": sensors},
    )
    result = observers.filter_log(scenario, tmp_path / "log.csv")
    if name == "oblique noise":
        assert all(
            any("along no axis" in str(n) for n in notes_on(result, k)) for k in result.estimators
        )
        process = root @ root.T + 0.05 * np.diag(np.diag(root @ root.T))
        mean, deviation = kalman(A, C, process, variance, P0 * np.eye(n), times, readings)
        cured = scenario.replace({"noise.process": process.tolist()})
        result = observers.filter_log(cured, tmp_path / "log.csv")
    for label, ours in result.estimators.items():
        assert (np.abs(ours.estimate / unit - mean) < 0.1 * deviation + 1e-4).all()
        np.testing.assert_allclose(ours.std / unit, deviation, rtol=0.05, atol=1e-4)
        assert not notes_on(result, label)


@pytest.mark.parametrize(
    ("name", "right"), [("grid-drift", [0.052, 0.061]), ("grid-undefined", [0.011])]
)
def test_a_lattice_holds_a_slow_valley_and_ignores_where_the_plant_is_undefined(name, right):
    result = observers.run(case(name, LATTICES))
    for ours in result.estimators.values():
        np.testing.assert_allclose(ours.rmse, right, rtol=0.05)
    assert not result.notes


def test_in_closed_loop_they_do_as_well_as_the_kalman_filter():
    def error(options):
        scenario = scenario_of(
            ["x2", "x1 + u"],
            ["x1 + 0.2*u"],
            options | {"label": "it"},
            inputs=["u"],
            noise={"process": 0.01, "sensor": 0.001, "sample_period": 0.05},
            start={"state": [0.5, 0], "covariance": 0.1},
            controller={"kind": "lqr", "feedback": "it"},
        )
        return observers.run(scenario).estimators["it"].rmse

    for options in ALL_THREE:
        np.testing.assert_allclose(error(options), error(EKF), rtol=0.15)


def test_particles_that_stray_where_the_plant_is_undefined_are_dropped():
    scenario = scenario_of(
        ["0.4 - 0.5*sqrt(x1)", "x1 - x2"],
        ["x2"],
        [{"kind": "particle"}, EKF],
        noise={"process": 1e-3, "sensor": 1e-3, "sample_period": 0.1},
        start={"state": [0.5, 0], "covariance": 0.5, "draw": "none"},
    )
    ours, ekf = observers.run(scenario).estimators.values()
    assert np.isfinite(ours.estimate).all()
    np.testing.assert_allclose(ours.rmse, ekf.rmse, rtol=0.2)


@pytest.mark.parametrize(
    ("name", "estimators", "right"),
    [
        ("absent-sensor-nan", ALL_THREE, {"x": 0.020}),
        ("bearing-wrap", [{"kind": "particle", "particles": 5000}], {"x": 0.406, "y": 0.399}),
    ],
)
def test_absent_sensors_and_bearings_on_logs(name, estimators, right):
    result = observers.filter_log(case(name, estimators), CASES / name / "log.csv")
    for label, ours in result.estimators.items():
        assert ours.rmse == pytest.approx(right, rel=0.15)
        assert not notes_on(result, label)


@pytest.mark.parametrize(("period", "sensor"), [(0, 1e-3), (0, 0.1), (0.03, 1e-3)])
def test_a_bearing_passes_the_cut_without_a_spike(period, sensor):
    scenario = scenario_of(
        ["2"],
        ["atan2(sin(x1), cos(x1))"],
        [EKF, *ALL_THREE],
        noise={"process": 1e-3, "sensor": sensor, "sample_period": period},
        start__covariance=0.01,
        plant__angles=["x1"],
    )
    ekf, *others = observers.run(scenario).estimators.values()
    for ours in others:
        assert np.abs(ours.estimate - ekf.estimate).max() < 0.06


def test_a_precise_sensor_without_process_noise_does_not_collapse_the_cloud():
    log = CASES / "particle-collapse" / "log.csv"
    result = observers.filter_log(case("particle-collapse", [EKF, {"kind": "particle"}]), log)
    ekf, ours = result.estimators.values()
    assert (np.abs(ours.estimate - ekf.estimate)[-1] < ekf.std[-1]).all()
    np.testing.assert_allclose(ours.std[-1], ekf.std[-1], rtol=0.3)
    assert not notes_on(result, "particle")

    few = observers.filter_log(
        case("particle-collapse", [{"kind": "particle", "particles": 10}]), log
    )
    assert any("Use more particles" in note for note in notes_on(few, "particle"))


@pytest.mark.parametrize("process", [0, 1e-10])
def test_a_cloud_is_not_slowly_impoverished(process):
    scenario = scenario_of(
        ["x2", "-x1"],
        ["x1"],
        [EKF, {"kind": "particle"}],
        noise={"process": process, "sensor": 1e-4},
        simulation__runs=4,
    )
    result = observers.run(scenario)
    ekf, ours = (np.einsum("rii->ri", e.covariance[:, -1]) for e in result.estimators.values())
    np.testing.assert_allclose(np.sqrt(ours), np.sqrt(ekf), rtol=0.35)
    assert not notes_on(result, "particle")


def test_a_curved_valley_too_narrow_for_the_lattice_gets_a_note_that_a_finer_one_cures():
    def run(spacing):
        scenario = scenario_of(
            ["-0.1*x1 - 0.05*x1^3", "0"],
            ["x1 + x2 + 0.2*sin(x1)"],
            {"kind": "grid", "spacing": spacing},
            noise={"process": 1e-6, "sensor": 1e-4},
            start={"state": [1, -1.2], "estimate": [0.8, -1], "draw": "none"},
            plant__box={"x1": [-3, 3], "x2": [-3, 3]},
            simulation__runs=2,
        )
        return observers.run(scenario)

    assert any("finer spacing" in note for note in notes_on(run(0.2), "grid"))
    fine = run(0.05)
    assert not notes_on(fine, "grid")
    assert fine.estimators["grid"].rmse.max() < 0.02
