"""Chips, shading, the dispersion in Live, and pins."""

import json

import numpy as np
import pytest

import observers
from layouts.differences import differences
from layouts.formats import figure_of
from observers.analysis.faults import faults
from observers.model.setup import Setup
from tests.page.charts import assert_line, bands_of

TANK = observers.Scenario.from_dict(
    {
        "plant": {"states": ["h"], "inputs": ["leak"], "dynamics": ["-h - leak"], "outputs": ["h"]},
        "noise": {"process": 0.01, "sensor": 0.01},
        "simulation": {"runs": 70},
        "estimators": [{"kind": "ekf"}, {"kind": "luenberger", "poles": [-5]}],
    }
)
PULSE = "step(t - 4)*step(6 - t)"


def text_of(node):
    if isinstance(node, list):
        return "".join(map(text_of, node))
    return text_of(node["props"].get("children")) if isinstance(node, dict) else node or ""


def packed(scenario):
    return observers.link(scenario).partition("#s=")[2]


@pytest.mark.parametrize(
    ("bias", "score_from", "spans", "missed"),
    [
        ("0", None, [], False),
        (PULSE, None, [(4, 6)], True),
        (f"1e-9*{PULSE}", None, [(4, 6)], True),
        (PULSE, 5.9, [(4, 6)], True),
        (PULSE, 4, [(4, 6)], False),
        (f"0.01 + {PULSE}", None, [(0, 10)], True),
        (f"{PULSE} + step(t - 1)*step(2 - t)", 4, [(1, 2), (4, 6)], False),
        (f"{PULSE} + 5*step(t - 1)*step(2 - t)", 4, [(1, 2), (4, 6)], True),
        ("exp(-(t - 3)^2)", None, [(3 - np.log(1e3) ** 0.5, 3 + np.log(1e3) ** 0.5)], True),
        ("0.2", None, [(0, 10)], False),
        ("step(t - 4)", None, [(4, 10)], False),
        ("0.1*t", None, [(0, 10)], False),
        ("sin(2*pi*t)", None, [(0, 10)], False),
    ],
)
def test_faults_are_found_and_missed_only_if_too_little_is_scored(bias, score_from, spans, missed):
    scenario = TANK.replace({"world.sensor_bias": [bias], "simulation.score_from": score_from})
    found = faults(Setup.of(scenario))
    np.testing.assert_allclose(found.spans, spans, atol=0.021)
    assert found.missed == missed
    if missed:
        cured = scenario.replace({"simulation.score_from": found.spans[0][0]})
        assert not faults(Setup.of(cured)).missed


def test_an_input_is_a_fault_only_if_it_is_hidden():
    told = TANK.replace({"plant.inputs": ["leak", "u"], "simulation.input": [PULSE, "0"]})
    hidden = told.replace({"controller": {"disturbances": ["leak"]}})
    assert not faults(Setup.of(told)).spans
    assert faults(Setup.of(hidden)).spans == [(4, 6)]


def test_no_chip_ranks_by_a_time_that_misses_the_fault(ask):
    changes = {"estimators.1.q": 7, "simulation.score_from": None}
    scenario = observers.load("flexible-joint").replace(changes)
    frame = ask(scenario)
    assert not any(letter.isdigit() for letter in text_of(frame["slots"]["chips"]))
    offer = frame["slots"]["notices"][0]["props"]["children"][-1]["props"]["data-edit"]
    cured = ask(scenario, json.loads(offer))
    outcome = observers.run(scenario.replace({"simulation.score_from": 4}))
    good, wild = outcome.estimators.values()
    assert wild.median_rmse[0] > 10 * good.median_rmse[0]
    numbers = f"{figure_of(wild.median_rmse[0])} · peak {figure_of(wild.peak[0])}"
    assert numbers in text_of(cured["slots"]["chips"])


@pytest.mark.parametrize("in_sight", [None, ["chart-error"]])
def test_the_scored_time_and_the_fault_are_shaded(ask, in_sight):
    scenario = TANK.replace({"world.sensor_bias": [PULSE], "simulation.score_from": 3})
    shades = ask(scenario, in_sight=in_sight)["figures"]["chart-error"]["layout"]["shapes"]
    assert [(shade["x0"], shade["x1"]) for shade in shades] == [(3, 10), (4, 6)]


@pytest.mark.parametrize("run", [1, 3, 66])
def test_live_draws_its_run_over_the_dispersion_of_all(ask, run):
    figure = ask(TANK, choices={"run": str(run)})["figures"]["chart-error"]
    result = observers.run(TANK, samples=None)
    for (label, outcome), band in zip(result.estimators.items(), bands_of(figure), strict=True):
        assert_line(figure, label, result.time, outcome.error[run - 1, :, 0])
        times, *edges = band
        errors = outcome.error[:, np.rint(times / 0.01).astype(int), 0]
        np.testing.assert_allclose(edges, np.quantile(errors, [0.05, 0.95], axis=0), atol=1e-6)
    assert {trace["meta"]["owner"] for trace in figure["data"]} == set(result.estimators)


def test_both_tables_give_the_same_nees(ask):
    slots = ask(TANK, choices={"view": "monte-carlo", "part": "consistency"})["slots"]
    nees = figure_of(observers.run(TANK).estimators["ekf"].nees)
    assert nees in text_of(slots["slot-table"]) and f"ekf{nees}:" in text_of(slots["slot-verdicts"])


def test_a_pin_shows_what_changed(ask):
    changed = TANK.replace({"noise.sensor": 0.5})
    then, now = (observers.run(s).estimators["ekf"].median_rmse[0] for s in (TANK, changed))
    text = text_of(ask(changed, pinned=packed(TANK))["slots"]["chips"])
    assert f"{figure_of(then)} → {figure_of(now)}" in text and "Θ 0.01 → 0.5" in text


def test_a_damaged_pin_is_named_and_spoils_nothing(ask):
    frame = ask(TANK, pinned=packed(TANK)[:-9])
    assert "pinned result" in text_of(frame["slots"]["notices"]) and frame["figures"]


def test_differences_follow_estimators_by_label_and_show_small_changes():
    entries = [{"kind": "luenberger", "poles": [-5.00001]}, {"kind": "ukf"}]
    found = [tuple(d) for d in differences(TANK, TANK.replace({"estimators": entries}))]
    assert found == [
        ("ekf:", "on", "off"),
        ("luenberger: Poles λ", "−5", "−5.00001"),
        ("ukf:", "off", "on"),
    ]
