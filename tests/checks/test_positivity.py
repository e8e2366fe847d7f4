import numpy as np
import pytest
import scipy.linalg

import observers
from observers.checks import positivity
from observers.checks.case import Case
from observers.checks.claims import NoStarts
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment
from tests.checks.deciding import check_of
from tests.estimator_cases import linear_rows, scenario_of

PENDULUM = observers.load("pendulum").replace({"estimators": [{"kind": "cgekf"}]})
CGEKF = {"kind": "cgekf"}


def scalar(dynamics, output="x1", **changes):
    return scenario_of([dynamics], [output], CGEKF, plant__box={"x1": [-2, 2]}, **changes)


def test_the_cubic_oscillator_is_proved_on_all_of_state_space():
    check = check_of(observers.load("cubic-oscillator"), "positivity")
    assert check.verdict == "proved"
    assert 0.499 < check.values["margin"] <= 0.5
    assert check.to_dict()["values"]["scale"] is None


def test_the_pendulum_is_violated_at_a_state_that_really_fails():
    check = check_of(PENDULUM, "positivity")
    assert check.verdict == "violated"
    assert 0.623 < 1.5 * check.values["scale"] <= 0.62353
    a = 9.81 / 0.3
    A, C = np.array([[0, 1], [-a, 0]]), np.array([[-a, 0]])
    P = scipy.linalg.solve_continuous_are(A.T, C.T, 0.05 * np.eye(2), 2 * np.eye(1))
    H, bend = P @ C.T / 2, np.array([np.cos(check.values["witness"][0]), 1])
    M = ((A - H @ C) * bend) @ P
    assert np.linalg.eigvalsh(-(M + M.T) / 2)[0] == pytest.approx(check.values["margin"])
    assert check.values["margin"] < 0


def test_a_smaller_box_is_proved_and_its_starts_fit_along_the_path():
    scenario = PENDULUM.replace(
        {"plant.box.x1": [-0.6, 0.6], "start.state": [0.3, 0], "start.draw": "estimate"}
    )
    check = check_of(scenario, "positivity")
    assert check.verdict == "proved"
    reach = np.sqrt(check.starts.level * np.linalg.inv(check.starts.weight)[0, 0])
    assert 0.3 < reach <= 0.62353 - 0.3
    leaving = check_of(scenario.replace({"start.state": [1, 0]}), "positivity")
    assert leaving.starts is None and leaving.claims[-1].starts is NoStarts.PATH_LEAVES


def test_entries_are_tested_jointly():
    def verdict(first, second):
        dynamics = [f"-x1 + {first}*(1 - cos(x2))", f"-x2 + {second}*(1 - cos(x1))"]
        gain = {"kind": "luenberger", "gain": [0, 0], "lyapunov": 2}
        box = {"x1": [-2, 2], "x2": [-2, 2]}
        return check_of(scenario_of(dynamics, ["x1"], gain, plant__box=box), "positivity").verdict

    assert [verdict(1.5, 0), verdict(0, 1.5), verdict(1.5, 1.5)] == ["proved", "proved", "violated"]


@pytest.mark.parametrize(
    ("dynamics", "verdicts"),
    [
        ("-x1 + 1e-4*exp(-((x1 - 0.7312345)/1e-6)^2)", {"violated"}),
        ("-x1 + 1e-5*tanh(1e8*(x1 + 1.234567))", {"violated"}),
        ("-x1 + 0.001*sign(x1 - 0.7312345)", {"not-applicable"}),
        ("-x1 + 0.001*step(x1 - 0.7312345)", {"not-applicable"}),
        ("-x1 + 1e-12/(x1 - 0.7312345)", {"not-applicable"}),
        ("-x1 - 1e-9*tan(x1)", {"not-applicable"}),
        ("-x1 + (x1 - 1)/(x1 - 1)", {"not-applicable"}),
        ("-x1 - sqrt(x1 + 1)", {"not-applicable"}),
    ],
)
def test_a_spike_a_jump_or_a_pole_is_never_proved_away(dynamics, verdicts):
    check = check_of(scalar(dynamics), "positivity")
    assert check.verdict in verdicts
    assert check.values["scale"] < 1


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"noise.sample_period": 1}, "sampled"),
        ({"estimators.0.loop_delay": 0.1}, "delay"),
        ({"world.parameters.a": 1.1}, "true model"),
        ({"plant.angles": ["x"]}, "wrap"),
        ({"estimators.0": {"kind": "scheduled"}}, "switching"),
    ],
)
def test_a_missing_hypothesis_is_named(changes, word):
    scenario = observers.load("unstable-first-order")
    assert check_of(scenario, "positivity").verdict == "proved"
    check = check_of(scenario.replace(changes), "positivity")
    assert check.verdict == "not-applicable" and word in check.message


def test_the_loop_gain_inputs_and_time_are_taken_in():
    def verdict(dynamics, **changes):
        return check_of(scalar(dynamics, inputs=["u"], **changes), "positivity").verdict

    assert verdict("x1", estimators__0__loop_gain=0.42) == "proved"
    assert verdict("x1", estimators__0__loop_gain=0.41) == "violated"
    assert verdict("u*x1", simulation__input=["0.9*sin(t)"]) == "proved"
    assert verdict("u*x1", simulation__input=["1.1*sin(t)"]) == "violated"
    assert verdict("0.09*t*x1") == "proved"
    assert verdict("0.09*t*x1", simulation__duration=12) == "violated"


def test_a_hard_plant_ends_undecided_within_the_budget():
    wiggle = "sin(300*x1*x2*x3)"
    dynamics = [f"-x1 + {wiggle} - {wiggle}", "-x2", "-x3"]
    check = check_of(scenario_of(dynamics, ["x1"], CGEKF), "positivity")
    assert check.verdict == "undecided" and "40,000" in check.message


def random_scenario(generator):
    n = int(generator.choice([1, 2, 3], p=[0.3, 0.6, 0.1]))
    shapes = ("sin({})", "tanh(2*{})", "{}^3", "abs({})", "{}*x1", "exp({}/2)")

    def bent(rows):
        terms = (generator.choice(shapes).format(f"x{generator.integers(n) + 1}") for _ in rows)
        return [
            f"{row} + ({generator.normal(0, 0.2):.3f})*{term}"
            for row, term in zip(rows, terms, strict=True)
        ]

    A, C = generator.normal(size=(n, n)) - np.eye(n), generator.normal(size=(1, n))
    placed = {"kind": "luenberger", "gain": (C.T * generator.uniform(0, 3)).tolist()}
    return scenario_of(
        bent(linear_rows(A)),
        bent(linear_rows(C)),
        (CGEKF if generator.random() < 0.6 else placed) | {"loop_gain": generator.uniform(0.6, 2)},
        plant__box={f"x{k + 1}": [-1, 1] for k in range(n)},
        start={
            "state": generator.uniform(-0.3, 0.3, n).tolist(),
            "covariance": 0.1,
            "draw": "estimate",
        },
        simulation={"duration": 2, "step": 0.005, "runs": 1},
    )


@pytest.mark.slow
def test_whatever_is_proved_holds_at_every_sample_and_contracts():
    generator, proved = np.random.default_rng(4), 0
    for _ in range(60):
        scenario = random_scenario(generator)
        experiment = Experiment.of(scenario)
        with np.errstate(all="ignore"):
            case = Case(experiment, Domain(experiment.setup), experiment.members[0])
            check = positivity.CHECKER.finding(case)
        if check.verdict != "proved":
            continue
        proved += 1
        loop, n = case.member.design.loop, len(scenario.plant.states)
        P, at = (
            check.proof.metric.P,
            experiment.setup.at(generator.uniform(-1, 1, (20_000, n))),
        )
        M = (at["J"] - loop.gain * loop.H @ at["C"]) @ P
        assert np.linalg.eigvalsh(-(M + M.mT) / 2).min() >= check.values["margin"] > 0

        quiet = {"world.noise_scale": 0, "start.estimate": generator.uniform(-0.8, 0.8, n).tolist()}
        result = observers.run(scenario.replace(quiet), samples=101)
        (outcome,) = result.estimators.values()
        inside = (
            np.cumprod(np.abs(np.hstack([result.state[0], outcome.estimate[0]])).max(axis=1) < 1)
            > 0
        )
        size = np.sqrt(
            np.sum(outcome.error[0] @ check.claims[0].promise.weight * outcome.error[0], axis=1)
        )
        assert np.all(
            (size <= size[0] * np.exp(-check.values["rate"] * result.time) * (1 + 1e-7))[inside]
        )
    assert proved >= 15


def test_the_design_loop_moves_the_design():
    actions = {a.text: a.changes for a in check_of(PENDULUM, "positivity").actions}
    moved = PENDULUM.replace(actions["Linearise at the witness"])
    assert abs(moved.estimators[0].design_point[0]) > 0.62
    averaged = PENDULUM.replace(actions["Linearise statistically"]).estimators[0]
    assert averaged.design_a[1][0] == pytest.approx(-32.7 * np.sin(1.5) / 1.5, rel=0.02)


def test_the_search_beats_the_design_at_zero_and_shows_the_price():
    found = check_of(PENDULUM, "positivity", search=0)
    applied = PENDULUM.replace(found.actions[0].changes)
    assert 1.5 * check_of(applied, "positivity").values["scale"] > 1.2
    row = next(row for row in found.table if row[0] == "RMS error of x1")
    errors = [observers.run(s).estimators["cgekf"].rmse[0] for s in (PENDULUM, applied)]
    assert list(map(float, row[1:])) == pytest.approx(errors, rel=0.01)
