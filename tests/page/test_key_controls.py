"""What stands first in the left column, and what the page chooses for a newcomer."""

import json

import numpy as np
import pytest

import observers
from callbacks.edits import Draft
from callbacks.wish import Wish
from layouts.controls import key_controls
from layouts.controls.groups import groups
from layouts.fields import in_words
from layouts.theme import LIGHT
from layouts.views.base import Subject
from layouts.views.map_plan import MapPlan
from observers.checks import run_checks
from observers.errors import Problem
from observers.scenario.experiment import Experiment
from observers.scenario.idle import idle_settings

OPENING = observers.load("opening")
PRESETS = pytest.mark.parametrize("name", observers.preset_names())


def column(scenario):
    baseline = scenario.to_dict()
    names = key_controls.names(scenario, baseline)
    return key_controls.with_key_controls(groups(Experiment.of(scenario), baseline), names)


def first(scenario):
    return [control.id for control in column(scenario)[0].controls]


def edited(scenario, op, value):
    draft = Draft.after(Wish(scenario=scenario.to_dict(), edits=[{"op": op, "value": value}]))
    assert not draft.refusals
    return draft.scenario


def plan_of(scenario):
    plan = MapPlan.of(Subject(Experiment.of(scenario), LIGHT, {}), scenario.to_dict())
    return [axis.key for axis in plan.axes], plan.estimator


def edits_in(content):
    """What the buttons in a part of an answer would send."""
    if isinstance(content, dict):
        if "data-edit" in content:
            yield json.loads(content["data-edit"])
        content = list(content.values())
    for part in content if isinstance(content, list) else ():
        yield from edits_in(part)


def test_the_page_opens_on_a_gain_both_noises_q_and_p(ask):
    assert ask()["settings"]["scenario"] == OPENING.to_dict()
    assert [c.symbol for c in column(OPENING)[0].controls] == ["k", "Ξ", "Θ", "q", "p"]
    assert [group.key for group in column(OPENING)[:3]] == ["page", "estimators", "plant"]


@pytest.mark.parametrize(
    ("key", "value"), list(zip(OPENING.page.controls, (0.1, 0.1, 0.01, 2, 2), strict=True))
)
def test_each_opening_slider_changes_an_error_by_half_or_more(key, value):
    before, after = (
        np.array([outcome.median_rmse[0] for outcome in observers.run(s).estimators.values()])
        for s in (OPENING, OPENING.replace({key: value}))
    )
    assert np.abs(np.log(after / before)).max() > np.log(1.5)


def test_positivity_flips_along_the_opening_gain():
    def verdicts(gain):
        scenario = OPENING.replace({"estimators.0.loop_gain": gain})
        checks = [check.to_dict() for check in run_checks(Experiment.of(scenario))]
        return {check["id"]: check["verdict"] for check in checks}

    assert verdicts(1)["positivity"] == verdicts(1)["loop-margins"] == "proved"
    assert verdicts(0.1)["positivity"] == "violated"


@PRESETS
def test_a_preset_names_key_controls_and_a_map_that_exist_and_have_an_effect(name):
    scenario = observers.load(name)
    assert 3 <= len(first(scenario)) == len(scenario.page.controls) <= 5
    assert plan_of(scenario)[0] == scenario.page.map
    idle = idle_settings(scenario, Experiment.of(scenario).setup)
    assert not [k for k in (*first(scenario), *scenario.page.map) if k.startswith((*idle,))]


def test_a_star_adds_any_control_and_takes_it_away():
    scenario = observers.load("inverted-pendulum").replace({"page.controls": []})
    for group in column(scenario)[1:]:
        for _, control in group.owned():
            starred = scenario.replace(control.star.changes)
            (shortcut,) = column(observers.load(observers.link(starred)))[0].controls
            assert shortcut.id == control.id
            assert starred.replace(shortcut.star.changes) == scenario


def test_key_controls_and_the_map_follow_their_estimator():
    alone = edited(OPENING, "remove", 0)
    assert first(alone) == ["noise.process", "noise.sensor", "estimators.0.q", "estimators.0.p"]
    assert alone.page.map == ["noise.process.1"]


def test_a_key_control_outlives_a_change_of_form():
    spring = observers.load("mass-spring")
    changes = {"noise.process": 1, "estimators.0.poles": None, "estimators.0.gain": [[1], [2]]}
    assert first(spring.replace(changes)) == ["estimators.0.gain", "noise.process", "noise.sensor"]


def test_a_scenario_without_a_page_table_gets_live_settings():
    joint = observers.load("flexible-joint").replace({"page": None})
    assert {"estimators.1.q", "estimators.1.p", "world.noise_scale"} <= set(first(joint))
    assert not [key for key in plan_of(joint)[0] if key.startswith("noise")]
    assert plan_of(observers.load("flexible-joint")) == (["estimators.1.q", "estimators.1.p"], 1)


def test_a_misspelt_key_control_is_refused():
    with pytest.raises(observers.ScenarioError, match=r"Did you mean 'noise\.sensor'"):
        OPENING.replace({"page.controls": ["noise.sensr"]})


def test_a_hidden_control_is_no_key_control(ask):
    states = ask(OPENING, choices={"hide": "noise"})["settings"]["controls"]["states"]
    assert "noise.sensor" not in states and "estimators.1.q" in states


@pytest.mark.parametrize("name", ["flexible-joint", "double-well"])
def test_a_preset_without_noise_offers_it_in_the_monte_carlo_view(ask, name):
    scenario = observers.load(name)
    view = ask(scenario, choices={"view": "monte-carlo"})["view"]
    (offer,) = [edit for edit in edits_in(view) if "world.noise_scale" in edit["value"]]
    result = observers.run(edited(scenario, **offer))
    assert len(result.state) == 100 and result.state[:, -1, 0].std() > 0 and not result.notes


@pytest.mark.parametrize("name", ["pendulum", "van-der-pol", "cubic-oscillator", "damped-pendulum"])
def test_an_added_norm_based_observer_keeps_its_runs(name):
    scenario = edited(observers.load(name), "add", "norm-based")
    assert observers.run(scenario).estimators["norm-based"].lost <= 0.1
    assert (scenario.estimators[-1].p == 1) == (name == "damped-pendulum")


def test_a_norm_based_observer_that_loses_its_runs_says_why_and_is_mended(ask):
    scenario = observers.load("pendulum").replace({"estimators": [{"kind": "norm-based"}]})
    (offer,) = edits_in(ask(scenario)["slots"]["notices"])
    assert not ask(scenario, offer)["slots"]["notices"]


def test_a_message_names_fields_as_the_controls_do():
    problem = Problem("estimators.1.poles", "set world.noise_scale, or read log.csv")
    assert in_words(problem, OPENING) == "Poles of norm-based: set “Noise scale”, or read log.csv"


def test_a_preset_with_a_scored_time_can_still_be_shortened():
    joint = observers.load("flexible-joint")
    assert joint.replace({"simulation.duration": 8}).simulation.score_from == 4
    assert joint.replace({"simulation.duration": 2}).simulation.score_from is None
    short = {"plant": {"preset": "flexible-joint"}, "simulation": {"duration": 2}}
    assert observers.Scenario.from_dict(short).simulation.score_from is None
