import numpy as np
import pytest

import observers
from tests.checks.deciding import check_of
from tests.estimator_cases import scenario_of
from tests.references import paper

DAMPED, JOINT = observers.load("damped-pendulum"), observers.load("flexible-joint")
CUBIC_LQR = observers.load("cubic-oscillator").replace(
    {
        "plant.dynamics.0": "-(x1 + x1^3)/2 - x2 + u",
        "simulation.input": None,
        "controller": {"kind": "lqr", "feedback": "cgekf"},
    }
)


def test_observability_is_proved_or_lost_at_a_state():
    pendulum = observers.load("pendulum")
    assert check_of(pendulum, "observability", None).verdict == "proved"
    wide = pendulum.replace({"plant.box.x1": [-3.5, 3.5]})
    for owner, angle in ((None, np.pi / 2), ("sdre", np.pi)):
        check = check_of(wide, "observability", owner)
        assert check.verdict == "violated" and check.values["rank"] < 2
        assert abs(check.values["witness"][0]) == pytest.approx(angle, abs=1e-6)
    hidden = check_of(scenario_of(["-x1", "-x2"], ["x1"]), "observability")
    assert (hidden.verdict, hidden.values["rank"]) == ("violated", 1)


def test_the_riccati_bounds_beat_the_simple_choice_and_hold_in_every_run():
    check = check_of(DAMPED, "riccati-bounds")
    q, p, radius = (check.values[key] for key in ("q", "p", "radius"))
    assert check.verdict == "proved" and q <= 4 and p <= 4.93 and radius >= 0.028
    covariance = (
        observers.run(DAMPED.replace({"world.noise_scale": 4}))
        .estimators["minimum-energy"]
        .covariance
    )
    assert (
        1 / p <= np.linalg.eigvalsh(covariance).min() and np.linalg.eigvalsh(covariance).max() <= q
    )
    error, envelope = check.evidence[-1].lines.values()
    assert np.all(error <= envelope)


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"estimators.0.forgetting": 0.1}, "α"),
        ({"estimators.0.gamma": 9}, "γ"),
        ({"noise.sample_period": 0.1}, "sampled"),
        ({"noise.process": [0, 1]}, "definite"),
        ({"world.parameters.c": 2}, "true model"),
        ({"plant.outputs": ["sin(x1)"]}, "linear sensors"),
        ({"plant.dynamics": ["x2", "0"]}, "null space"),
    ],
)
def test_the_riccati_bounds_name_what_they_lack(changes, word):
    check = check_of(DAMPED.replace(changes), "riccati-bounds")
    assert check.verdict == "not-applicable" and word in check.message


def test_the_sdre_region_of_the_pendulum():
    check = check_of(observers.load("pendulum"), "sdre-region")
    assert check.verdict == "sampled"
    assert check.values["level"] == pytest.approx(201, rel=0.01)
    np.testing.assert_allclose(check.values["reach"], [3.13, 11.4], rtol=0.02)


def test_the_sdre_region_of_more_states_holds_only_starts_that_return():
    scenario = scenario_of(["x2", "x3", "-sin(x1) - 2*x2 - 2*x3"], ["sin(x1)"], {"kind": "sdre"})
    for start in check_of(scenario, "sdre-region").evidence[0].points[::16]:
        changes = {
            "start.estimate": start.tolist(),
            "world.noise_scale": 0,
            "simulation.duration": 40,
        }
        assert observers.run(scenario.replace(changes)).estimators["sdre"].rmse.max() < 1e-3


def test_the_peak_gains_and_the_admissible_q():
    check = check_of(JOINT, "peak-gain")
    expected = {"lemma_gain": 1.4507e7, "l1_gain": 37.07, "hinf_gain": 24.80, "q_max": 0.2697}
    assert check.values == pytest.approx(expected, rel=3e-4)
    assert check.verdict == "violated"
    certified = JOINT.replace(check.actions[0].changes)
    assert check_of(certified, "peak-gain").verdict == "proved"
    for changes in (
        {"start.estimate": [0.5, 0, 0, 0]},
        {"world.noise_scale": 1},
        {"world.sensor_bias": ["0.11"]},
        {"plant.parameters.c": -0.1},
    ):
        assert check_of(certified.replace(changes), "peak-gain").verdict == "not-applicable"
    spike = certified.replace({"world.sensor_bias": ["exp(-((t - 1.2345)/1e-7)^2)"]})
    assert check_of(spike, "peak-gain").verdict != "proved"


def test_the_open_loop_rate():
    assert check_of(JOINT, "open-loop").values["decay_rate"] == pytest.approx(0.05)
    assert check_of(JOINT.replace({"plant.parameters.c": 0}), "open-loop").verdict == "violated"


def test_the_regulator_needs_both_conditions():
    check = check_of(CUBIC_LQR, "regulator")
    assert check.verdict == "proved"
    assert 4.89 < 4 * check.values["scale"] <= 4.8946
    wide = check_of(CUBIC_LQR.replace({"plant.box.x1": [-6, 6]}), "regulator")
    assert wide.verdict == "violated" and abs(wide.values["witness"][0]) > 4.8946
    assert (
        check_of(CUBIC_LQR.replace({"estimators.0.loop_gain": -2}), "regulator").verdict
        == "violated"
    )
    assert (
        check_of(CUBIC_LQR.replace({"controller.feedback": "ekf"}), "regulator").verdict
        == "not-applicable"
    )
    assert check_of(observers.load("inverted-pendulum"), "regulator").verdict == "not-applicable"


@pytest.mark.parametrize("preset", observers.preset_names())
def test_the_command_decides_every_preset(command, preset):
    checks = command("check", preset, "--json").json["checks"]
    assert {c["verdict"] for c in checks} <= {"proved", "violated", "sampled", "not-applicable"}
    assert checks[0]["message"][:30] in command("check", preset).out


@pytest.mark.parametrize(
    ("name", "check", "verdict"),
    [
        ("cubic-oscillator", "positivity", "proved"),
        ("pendulum", "sdre-region", "sampled"),
        ("damped-pendulum", "riccati-bounds", "proved"),
        ("flexible-joint", "peak-gain", "violated"),
    ],
)
def test_the_papers_scenarios(name, check, verdict):
    assert check_of(paper(name), check).verdict == verdict
