import json
import threading

import numpy as np
import pytest

import observers
from callbacks.edits import Draft
from callbacks.frames import frames
from callbacks.wish import Wish
from layouts.views import VIEWS
from observers.estimators import KINDS
from observers.schema.options import declared_options
from tests.page.charts import assert_line, drawn_rightly


def setting(control, value, key=None):
    return {"op": "set", "control": control, "value": {key or control: value}}


def quick(name="pendulum", **changes):
    return observers.load(name).replace({"simulation.runs": 3, "simulation.duration": 1} | changes)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", observers.preset_names())
def test_every_view_draws_every_preset(ask, name, view):
    assert not drawn_rightly(ask, quick(name), view)["settings"]["controls"]["messages"]


def test_another_run_and_another_state_are_drawn_when_chosen(ask):
    scenario = quick("mass-spring")
    result = observers.run(scenario, samples=None)
    figures = ask(scenario, choices={"run": "3"})["figures"]  # Users count from 1.
    assert_line(figures["chart-state-1"], "true", result.time, result.state[2, :, 1])
    figures = ask(scenario, choices={"view": "inside", "state": "1"})["figures"]
    gain = result.estimators["lkf"].gain[0, :, 1, 0]
    assert_line(figures["chart-gain-0"], "lkf", result.time, gain)


def test_the_consistency_and_bound_charts_hold_the_means_over_runs(ask):
    scenario = quick("mass-spring", **{"estimators": [{"kind": "ekf"}], "simulation.runs": 40})
    result = observers.run(scenario, samples=None)
    error, P = result.estimators["ekf"].error, result.estimators["ekf"].covariance
    figures = {}
    for part in ("consistency", "bounds"):
        figures |= ask(scenario, choices={"view": "monte-carlo", "part": part})["figures"]
    nees = np.einsum("rti,rtij,rtj->rt", error, np.linalg.inv(P), error)
    inside = error[..., 0] ** 2 <= 4 * P[..., 0, 0]
    rms = np.sqrt(np.mean(error[..., 0] ** 2, axis=0))
    assert_line(figures["chart-nees"], "ekf", result.time, nees.mean(axis=0))
    assert_line(figures["chart-coverage"], "ekf", result.time, 100 * inside.mean(axis=0))
    assert_line(figures["chart-bounds"], "ekf", result.time, rms)


def test_lost_runs_are_drawn_in_percent(ask):
    scenario = quick("mass-spring", **{"simulation.runs": 40, "simulation.lost_above": {"x1": 0.1}})
    assert all(0 < e.lost < 1 for e in observers.run(scenario).estimators.values())
    drawn_rightly(ask, scenario, "monte-carlo")


ODD = {
    "no estimator": {"estimators": []},
    "one run": {"simulation.runs": 1},
    "one step": {"simulation.duration": 0.01, "simulation.first_step": None},
    "no noise": {"world.noise_scale": 0},
    "no reading": {"noise.sample_period": 5},
    "exact covariance": {"start.covariance": 0, "noise.process": 0},
    "runaway estimator": {"estimators": [{"kind": "luenberger", "gain": [1e9, 1e9]}]},
    "runaway plant": {"plant.dynamics": ["x1^9 + 9", "x2^3"], "plant.angles": []},
    "undefined plant": {"plant.outputs": ["log(x1 - 5)"]},
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("case", ODD)
def test_odd_scenarios_are_drawn_on_finite_axes(ask, case, view):
    frame = ask(quick(**ODD[case]), choices={"view": view})
    assert "alert" not in frame and (frame["figures"] or view == "control")
    for figure in frame["figures"].values():
        for axis in ("xaxis", "yaxis"):
            low, high = figure["layout"][axis]["range"]
            assert 0 < abs(high - low) < 1e31


def test_a_runaway_does_not_flatten_the_rest_and_is_announced(ask):
    wild = {"kind": "luenberger", "poles": [8, 9], "label": "wild"}
    frame = ask(quick("mass-spring", estimators=[wild, {"kind": "ekf"}]))
    calm = ask(quick("mass-spring", estimators=[{"kind": "ekf"}]))
    spans = [f["figures"]["chart-state-0"]["layout"]["yaxis"]["range"] for f in (frame, calm)]
    assert spans[0][1] - spans[0][0] < 3.5 * (spans[1][1] - spans[1][0])
    assert "wild leaves the plot" in frame["slots"]["slot-remarks"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_declared_option_has_a_control(ask, kind):
    frame = ask(quick("damped-pendulum", estimators=[]), {"op": "add", "value": kind})
    shown = {
        state["key"].rpartition(".")[2]
        for state in frame["settings"]["controls"]["states"].values()
    }
    unused = {"process", "sensor", "covariance"} - set(KINDS[kind].assumes)
    if "sensor" in unused:
        unused.add("gate")  # It counts in the standard deviations of a covariance.
    assert {name for name, _ in declared_options(KINDS[kind])} - unused - {"gain"} <= shown


ACTIONS = {"sensor_bias": "estimate-bias", "parameters": "estimate-parameter"}


@pytest.mark.parametrize("name", observers.preset_names())
def test_every_control_takes_back_its_own_value_and_its_other_shapes(ask, name):
    scenario = quick(name, **{"noise.sample_period": 0.05, "simulation.duration": 0.1})
    for control, state in ask(scenario)["settings"]["controls"]["states"].items():
        value = None if state["value"] == "" else state["value"]
        for changes in ({state["key"]: value}, *state["shapes"]):
            edit = {"op": "set", "control": control, "value": changes}
            if list(changes) == ["value"]:
                edit |= {"op": ACTIONS[state["key"].split(".")[1]], "value": changes["value"]}
            wish = Wish(
                scenario=scenario.to_dict(),
                edits=[edit],
            )
            assert not Draft.after(wish).refusals, (control, changes)


def test_a_slider_does_not_rebuild_the_controls_or_the_view(ask):
    first = ask(quick())
    digest = first["settings"]["controls"]["digest"]
    second = ask(quick(), setting("plant.parameters.g", 300), controls=digest)
    assert second["settings"]["controls"]["layout"] is None
    assert second["view"] == first["view"]
    assert (
        second["settings"]["controls"]["states"]["plant.parameters.g"]["scales"][0]["high"] >= 300
    )


def test_a_refused_entry_follows_its_estimator_when_another_is_removed(ask):
    frame = ask(quick(), setting("estimators.2.sensor", "x"), {"op": "remove", "value": 0})
    assert frame["settings"]["refused"] == [setting("estimators.1.sensor", "x")]
    assert list(frame["settings"]["controls"]["messages"]) == ["estimators.1.sensor"]


def test_an_unknown_name_gets_a_suggestion_beside_its_field(ask):
    frame = ask(quick(), setting("world.sensor_bias.0", ["sine(t)"], key="world.sensor_bias"))
    assert "Did you mean 'sin'" in frame["settings"]["controls"]["messages"]["world.sensor_bias.0"]


def test_a_refused_design_leaves_the_others_running(ask):
    frame = ask(quick(), setting("estimators.1.sensor", 0))
    assert "estimators.1.sensor" in frame["settings"]["controls"]["messages"]
    names = [trace.get("name") for trace in frame["figures"]["chart-state-0"]["data"]]
    assert [name for name in names if name] == ["sdre", "ekf", "true"]


def test_too_much_work_is_refused_with_what_to_lower(ask):
    frame = ask(quick(**{"simulation.runs": 5_000_000}))
    assert frame["halted"]
    assert "observer-lab run" in frame["settings"]["controls"]["messages"]["simulation.runs"]


def test_work_stops_when_nobody_waits_for_it():
    heavy = observers.load("pendulum").replace({"simulation.runs": 100_000})
    seen = []
    for frame in frames(Wish(scenario=heavy.to_dict()), abandoned=lambda: len(seen) > 3):
        seen.append(frame)
    for thread in threading.enumerate():
        if thread.name.startswith("study"):
            thread.join(10)
            assert not thread.is_alive()
    assert "settings" in seen[0]
    assert seen[-2]["progress"] < 0.9 and "allows" in seen[-1]["alert"]


@pytest.mark.parametrize(
    "body", ["", "[]", '{"scenario": {"plant": 1}}', '{"edits": [{"op": "eval"}]}', '{"theme": 1}']
)
def test_a_malformed_request_gets_a_message(client, body):
    response = client.post("/_lab/frames", data=body)
    assert response.status_code == 400
    assert json.loads(response.data)["alert"]


@pytest.mark.parametrize("choices", [{"run": "999"}, {"view": "?", "state": "²"}, {"up": "-1"}])
def test_choices_from_another_scenario_are_ignored(ask, choices):
    assert ask(quick(), choices=choices)["figures"] == ask(quick())["figures"]


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["double-well", "pendulum", "lorenz"])
def test_every_view_draws_every_estimator(ask, name, kind, view):
    drawn_rightly(ask, quick(name, estimators=[{"kind": kind}, {"kind": "ekf"}]), view)


def test_an_infeasible_controller_leaves_the_estimators_running(ask):
    frame = ask(quick("inverted-pendulum"), setting("plant.parameters.gamma", 0.5))
    assert "infeasible" in frame["settings"]["controls"]["messages"]["plant.parameters.gamma"]
    assert frame["figures"]


def test_the_controller_stays_with_its_estimator(ask):
    def feedback(*edits):
        return ask(quick("inverted-pendulum"), *edits)["settings"]["scenario"]["controller"][
            "feedback"
        ]

    assert feedback(setting("estimators.0.label", "mine")) == "mine"
    assert feedback({"op": "remove", "value": 0}) == "state"
