"""Angles, absent readings, singular slopes and spikes: on logs, in simulation and in C."""

import io
import subprocess

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter

import observers
from observers.model.plant import Plant
from tests.estimator_cases import CASES, each_estimator, scenario_of


def text_of(times, *columns):
    rows = np.column_stack([times, *columns]).tolist()
    header = ",".join(["time", *(f"y{k + 1}" for k in range(len(columns)))])
    return "\n".join([header, *(",".join(map(repr, row)).replace("nan", "") for row in rows)])


def on_the_circle(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def about(result, word):
    return [str(note) for note in result.notes if word in str(note)]


@pytest.mark.parametrize(
    ("output", "named", "wraps"),
    [
        ("atan2(x2, x3)", [], True),
        ("x1 + pi/2", [], True),
        ("2*a - x1", [], True),
        ("-(x1 - atan2(x2 - a, x3))", [], True),
        ("x1 + x2", [], False),
        ("x1 + x2", ["y1"], True),
        ("x1 + t", [], False),
        ("2*x1", [], False),
        ("a*x1", [], False),
        ("sin(x1)", [], False),
        ("atan2(x2, x3)*180/pi", [], False),
    ],
)
def test_which_outputs_are_angles(output, named, wraps):
    scenario = scenario_of(["0"] * 3, [output], parameters={"a": 1}, plant__angles=["x1", *named])
    assert Plant.from_section(scenario.plant).angle_outputs == (wraps,)


def test_a_state_wins_over_a_sensor_of_its_name():
    plant = {"states": ["y1", "b"], "dynamics": ["0", "0"], "outputs": ["b"], "angles": ["y1"]}
    found = Plant.from_section(observers.Scenario.from_dict({"plant": plant}).plant)
    assert (found.angles, found.angle_outputs) == ((True, False), (False,))
    with pytest.raises(observers.ScenarioError, match="unknown name 'y2'"):
        observers.Scenario.from_dict({"plant": plant | {"angles": ["y2"]}})


def passing_behind(options, **changes):
    """A target that crosses the negative x axis, where its bearing jumps."""
    return scenario_of(
        ["0", "-1"],
        ["sqrt(x1^2 + x2^2)", "atan2(x2, x1)"],
        options,
        noise={"process": 0.01, "sensor_variance": [0.04, 1e-4], "sample_period": 0.1},
        start={"state": [-10, 2], "covariance": 0.04},
        plant__box={"x1": [-12, -8], "x2": [-4, 4]},
        simulation={"duration": 4, "runs": 8},
    ).replace(changes)


@pytest.mark.parametrize(
    "kind", ["luenberger", "cgekf", "ekf", "ukf", "minimum-energy", "particle"]
)
@pytest.mark.parametrize("sampled", [True, False])
def test_a_bearing_passes_the_cut_without_a_spike(kind, sampled):
    design = {"design_point": [-10, 1]} if kind in ("luenberger", "cgekf") else {}
    noise = {} if sampled else {"noise": {"process": 0.01, "sensor": [4e-3, 1e-5]}}
    result = observers.run(passing_behind({"kind": kind} | design, **noise))
    assert np.abs(result.estimators[kind].error).max() < 0.8


def test_the_ekf_on_bearings_equals_one_that_wraps_by_hand(filtered):
    generator, times = np.random.default_rng(0), 0.1 * np.arange(40)

    def h(x):
        return np.array([np.hypot(*x), np.arctan2(x[1], x[0])])

    def slopes(x):
        return np.array([x / np.hypot(*x), np.array([-x[1], x[0]]) / (x @ x)])

    readings = h(np.array([-10 + 0 * times, 2 - times])).T + generator.normal(size=(40, 2)) * 0.01
    readings[:, 1] = on_the_circle(readings[:, 1])
    theirs, expected = ExtendedKalmanFilter(2, 2), []
    theirs.x, theirs.P, theirs.R = np.array([-10.0, 2]), 0.04 * np.eye(2), np.diag([0.04, 1e-4])
    for row, y in enumerate(readings):
        if row:
            theirs.x, theirs.P = theirs.x - [0, 0.1], theirs.P + 1e-3 * np.eye(2)
        theirs.update(y, slopes, h, residual=lambda a, b: on_the_circle(a - b))
        expected.append(theirs.x)
    result = filtered(
        passing_behind([{"kind": "ekf"}, {"kind": "ukf"}]), text_of(times, *readings.T)
    )
    np.testing.assert_allclose(result.estimators["ekf"].estimate, expected, atol=1e-9)
    np.testing.assert_allclose(result.estimators["ukf"].estimate, expected, atol=5e-3)


@pytest.mark.parametrize("period", [0, 0.1])
def test_a_bearing_with_a_bias_is_noted_until_it_is_named(period):
    scenario = scenario_of(
        ["0", "-1", "0"],
        ["x1", "x2", "atan2(x2, x1) + x3"],
        {"kind": "ekf"},
        noise={"process": [0.01, 0.01, 0], "sensor": [0.1, 0.1, 1e-3], "sample_period": period},
        start={"state": [-10, 2, 0], "covariance": 0.04},
        simulation={"duration": 4, "runs": 32},
    )
    assert about(observers.run(scenario), "add y3 to plant.angles")
    named = observers.run(scenario.replace({"plant.angles": ["y3"]}))
    assert not named.notes and np.abs(named.estimators["ekf"].error).max() < 1
    assert not observers.run(scenario.replace({"start.state.0": 10})).notes


@pytest.mark.parametrize(
    "output", ["atan2(x2, x1)*180/pi", "57.3*(atan2(x2, x1) + 1)", "k*atan2(x2, x1)"]
)
def test_an_output_in_degrees_is_noted(output):
    changes = {"plant.outputs.1": output, "plant.parameters.k": 57.29578}
    assert (
        len(about(observers.run(passing_behind({"kind": "ekf"}, **changes)), "y2 looks like")) == 1
    )


def test_readings_in_degrees_are_noted_and_many_turns_in_radians_are_not(filtered):
    wheel = scenario_of(["1"], ["x1"], {"kind": "ekf"}, plant__angles=["x1"])
    times = 0.1 * np.arange(400)
    assert about(filtered(wheel, text_of(times, np.degrees(times) % 360)), "like degrees")
    for readings in (times, on_the_circle(times)):
        assert not about(filtered(wheel, text_of(times, readings)), "degrees")


@pytest.mark.parametrize("kind", ["ekf", "ukf", "minimum-energy", "luenberger", "cgekf"])
def test_a_sensor_without_a_reading_is_not_evaluated(filtered, kind):
    design = {"design_point": [1]} if kind in ("luenberger", "cgekf") else {}
    scenario = scenario_of(
        ["0.5"],
        ["x1", "log(x1)"],
        {"kind": kind} | design,
        start__state=[-2],
        noise={"process": 1e-3, "sensor": 0.01},
    )
    times = 0.1 * np.arange(100)
    x = -2 + 0.5 * times
    result = filtered(scenario, text_of(times, x, np.log(np.where(x > 0.5, x, np.nan))))
    np.testing.assert_allclose(result.estimators[kind].estimate[:, 0], x, atol=0.02)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("-x1*sqrt(x1^2)", "-x1*abs(x1)"),
        ("-x1*(x1^2)^0.5", "-x1*abs(x1)"),
        ("-x1*(x1*x1)^half", "-x1*abs(x1)"),
        ("-x1*sqrt(x1^2 + x2^2)", "-x1*sqrt(x1^2 + x2^2 + 1e-300)"),
        ("-sqrt(max(x1 - 9, 0))", "0"),
        ("-asin(min(x1 + 9, 1))", "-pi/2"),
    ],
)
def test_a_slope_that_the_chain_rule_loses_is_found(typed, plain):
    kinds = [{"kind": kind} for kind in ("ekf", "cgekf", "luenberger", "sdre")]
    found, expected = (
        observers.run(
            scenario_of([f"x2 + ({term})", "-x1"], ["x1"], kinds, parameters={"half": 0.5})
        )
        for term in (typed, plain)
    )
    assert not found.refused
    for label, outcome in expected.estimators.items():
        np.testing.assert_allclose(found.estimators[label].estimate, outcome.estimate, atol=1e-7)


@pytest.mark.parametrize("output", ["sqrt(x1)", "sqrt(x1^2 + x2^2)", "atan2(x1, x2)"])
def test_no_gain_is_designed_where_there_is_no_slope(output):
    scenario = scenario_of(["-x1", "-x2"], [output, "x2"], {"kind": "cgekf"})
    with pytest.raises(observers.ScenarioError, match="no derivative"):
        observers.run(scenario)


def spring(options, **changes):
    noise = {"process": [0, 0.05], "sensor_variance": 0.01, "sample_period": 0.05}
    return scenario_of(["x2", "-2*x1 - 0.3*x2"], ["x1"], options, noise=noise, **changes)


TIMES = 0.05 * np.arange(200)
CLEAN = np.exp(-0.15 * TIMES) * np.cos(1.406 * TIMES) + np.random.default_rng(1).normal(0, 0.1, 200)
SPIKED, BLANKED = (np.where(np.arange(200) == 100, value, CLEAN) for value in (20, np.nan))


@each_estimator()
def test_a_spike_is_named_by_its_row(filtered, options):
    assert about(filtered(spring(options), text_of(TIMES, SPIKED)), "row 102, y1 is")
    assert not about(filtered(spring(options), text_of(TIMES, CLEAN)), "spike")


def test_a_wrong_start_or_a_coarse_sensor_is_no_spike(filtered):
    both = [{"kind": "ekf"}, {"kind": "luenberger"}]
    for options in both:
        far = spring(options, start={"estimate": [50, 0], "covariance": 0.01})
        assert not about(filtered(far, text_of(TIMES, CLEAN)), "spike")
        counts = 0.1 * (np.arange(200) == 100)
        assert not about(filtered(spring(options), text_of(TIMES, counts)), "spike")


@each_estimator("noise")
def test_the_gate_skips_a_spike_as_if_its_cell_were_empty(filtered, options):
    gated = filtered(spring(options | {"gate": 5}), text_of(TIMES, SPIKED))
    blank = filtered(spring(options), text_of(TIMES, BLANKED))
    # A constant gain gives the reading after an empty cell twice the time.
    tolerance = 0.05 if "steady" in CASES[options["kind"]].traits else 1e-9
    np.testing.assert_allclose(
        gated.estimators["it"].estimate, blank.estimators["it"].estimate, atol=tolerance
    )
    assert about(gated, "row 102 a reading lay beyond the gate") and not about(gated, "spike")


def test_the_smoother_keeps_the_gate(tmp_path):
    (tmp_path / "log.csv").write_text(text_of(TIMES, SPIKED))
    result = observers.filter_log(
        spring({"kind": "ekf", "gate": 5}), tmp_path / "log.csv", smooth=True
    )
    assert np.abs(result.estimators["smoother"].estimate[90:110, 0]).max() < 1


def test_a_gate_that_locks_the_filter_out_says_so():
    lost = spring({"kind": "ekf", "gate": 3}, start={"estimate": [50, 0], "covariance": 0.01})
    assert about(observers.run(lost), "widen the gate")
    assert not observers.run(spring({"kind": "ekf", "gate": 3}, simulation__runs=64)).notes


def test_a_gate_that_cannot_act_is_refused_or_noted():
    result = observers.run(spring([{"kind": "luenberger", "gate": 3}, {"kind": "ekf"}]))
    assert result.refused["luenberger"].field == "estimators.0.gate"
    continuous = scenario_of(["-x1"], ["x1"], {"kind": "ekf", "gate": 3}, world__outlier_rate=0.1)
    result = observers.run(continuous)
    assert about(result, "continuous sensors") and about(result, "noise.sample_period")


def test_outliers_come_at_their_rate_and_the_gate_removes_their_harm():
    kinds = [{"kind": "ekf"}, {"kind": "ekf", "gate": 3.5, "label": "gated"}]
    clean = spring(kinds, simulation__runs=640)
    spiky = clean.replace({"world.outlier_rate": 0.05, "world.outlier_size": 30})
    before, after = observers.run(clean), observers.run(spiky)
    np.testing.assert_array_equal(before.state, after.state)
    noises = [r._paths["reading"][:, 5::5] - r._paths["y"][:, 5::5] for r in (before, after)]
    ratios = (noises[1] / noises[0]).round(3)
    assert set(np.unique(ratios)) == {1, 30}
    assert np.mean(ratios == 30) == pytest.approx(0.05, abs=0.006)
    best = before.estimators["ekf"].rmse[0]
    assert after.estimators["ekf"].rmse[0] > 3 * best
    assert after.estimators["gated"].rmse[0] < 1.15 * best


DRIVER = """
#include <stdio.h>
#include "filter.c"
int main(void) {
    it_filter f;
    double t, y[2];
    it_init(&f, 0, 0.1);
    while (scanf("%lf %lf %lf", &t, y, y + 1) == 3) {
        it_step(&f, t, y, NULL);
        printf("%.17g %.17g %g %d\\n", f.estimate[0], f.estimate[1], f.count[0], f.failed);
    }
}
"""


@pytest.mark.parametrize("kind", ["ekf", "ukf", "cgekf", "lkf"])
def test_the_c_wraps_gates_and_counts_as_the_log_does(command, filtered, tmp_path, kind):
    design = {"design_point": [-10, 1]} if kind in ("cgekf", "lkf") else {}
    scenario = passing_behind({"kind": kind, "label": "it", "gate": 6} | design)
    times = 0.1 * np.arange(40)
    rows = np.column_stack([times, np.hypot(10, 2 - times), np.arctan2(2 - times, -10)])
    rows[10, 1], rows[30, 2] = 500, np.nan
    (tmp_path / "filter.c").write_text(command("export", scenario, "--to", "c").out)
    (tmp_path / "main.c").write_text(DRIVER)
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Werror", "main.c", "-lm"], cwd=tmp_path, check=True
    )
    lines = "\n".join(" ".join(map(repr, row)) for row in rows.tolist())
    printed = np.loadtxt(
        io.StringIO(subprocess.check_output(tmp_path / "a.out", input=lines, text=True))
    )
    expected = filtered(scenario, text_of(*rows.T)).estimators["it"].estimate
    np.testing.assert_allclose(printed[:, :2], expected, atol=1e-9)
    assert np.abs(expected[-1] - [-10, -1.9]).max() < 0.5
    assert printed[:, 2].tolist() == [0] * 10 + [1] * 30 and not printed[:, 3].any()
