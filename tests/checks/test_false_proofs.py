"""Ordinary problems on which a careless card would claim too much, or too little."""

from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import observers
from observers.checks.claims import NoStarts
from tests.checks.deciding import check_of


def case(name):
    return observers.load(Path(__file__).with_name("cases") / f"{name}.toml")


def claims(scenario, name):
    return check_of(scenario, name).to_dict()["claims"]


@pytest.mark.parametrize("name", ["positivity", "riccati-bounds", "regulator", "poles"])
def test_a_hidden_disturbance_is_named(name):
    scenario = case("hidden-disturbance-adds")
    assert claims(scenario, name)[-1]["without"] == ["disturbance"]
    assert "hidden disturbance" in check_of(scenario, name).message
    assert claims(scenario.replace({"simulation.input": None}), name)[-1]["without"] == []


def test_proofs_take_the_inputs_that_the_estimator_is_told():
    scenario = case("hidden-disturbance-multiplies")
    assert check_of(scenario, "positivity").verdict == "violated"
    largest = observers.run(scenario).estimators["ekf"].covariance.max()
    assert largest == pytest.approx(1 + np.sqrt(2))
    assert largest <= check_of(scenario, "riccati-bounds").values["q"]


def test_a_saturated_actuator_limits_the_certified_starts():
    scenario = case("saturated-actuator-every-start")
    starts = check_of(scenario, "regulator").starts
    reach = np.sqrt(starts.level / starts.weight[0, 0])
    edge = scipy.optimize.brentq(lambda x: x - np.tanh((1 + np.sqrt(2)) * x), 0.5, 1)
    assert 0.99 * edge < reach <= edge
    held = observers.run(scenario.replace({"start.state": [0.99 * reach]}))
    assert abs(held.state[0, -1, 0]) < 1e-3


def test_a_saturated_actuator_limits_every_state_that_is_fed_back():
    (claim,) = claims(case("saturated-actuator-extent"), "regulator")
    assert claim["region"].keys() == {"x1", "x2"} and claim["region"]["x2"][1] < 4


def test_output_feedback_holds_only_where_both_conditions_do():
    scenario = case("output-feedback-everywhere")
    (claim,) = claims(scenario, "regulator")
    assert claim["region"] == claims(scenario, "positivity")[-1]["region"] != {}
    assert claim["starts"] is None
    assert check_of(scenario, "regulator").values["scale"] == pytest.approx(2.018, abs=1e-3)


def test_the_rate_of_the_box_is_not_promised_beyond_it():
    in_the_box, beyond = claims(case("rate-claimed-everywhere"), "positivity")
    assert in_the_box["region"] == {"x": [-1, 2]} and in_the_box["rate"] > 0.2
    assert beyond["region"] == {} and beyond["rate"] == pytest.approx(0.01)


def test_a_start_is_covered_only_if_the_true_path_stays_in_the_box():
    scenario = case("riccati-start-covered")
    check = check_of(scenario, "riccati-bounds")
    assert check.claims[-1].starts is NoStarts.PATH_LEAVES and "covered" not in check.message
    brief = check_of(scenario.replace({"simulation.duration": 0.2}), "riccati-bounds")
    assert brief.starts.contain(np.array([0, 0.01])) and "is covered" in brief.message


def test_a_drawn_true_start_is_certified_only_by_a_proof_for_all_states():
    scenario = case("drawn-true-start-certified")
    assert check_of(scenario, "positivity").claims[-1].starts is NoStarts.DRAWN
    assert check_of(scenario.replace({"start.draw": "estimate"}), "positivity").starts.level > 0
    assert check_of(observers.load("cubic-oscillator"), "positivity").starts.level == np.inf


def test_the_poles_of_a_typed_model_prove_nothing_of_the_plant():
    check = check_of(case("poles-of-typed-model"), "poles")
    assert check.verdict == "sampled" and not check.claims and "typed" in check.message


def test_micrometres_change_neither_verdict_nor_rate():
    check = check_of(case("scaled-states-violated"), "positivity")
    assert check.verdict == "proved" and check.values["margin"] > 0
    assert check.values["rate"] == pytest.approx(0.799, abs=1e-3)
