"""Observability is never proved by a rounding error, and is proved in any units."""

import numpy as np
import pytest

from observers.proofs.domain import Domain
from observers.proofs.rank import Pair, least_rank
from observers.scenario.experiment import Experiment
from tests.checks.deciding import check_of
from tests.estimator_cases import linear_rows, scenario_of

NOISE = ["cos(pi/2)", "cos(phi)", "(0.1+0.2-0.3)", "(a+b-c)", "(1000.1-1000-0.1)"]
PARAMETERS = {"phi": "pi/2", "a": 0.1, "b": 0.2, "c": 0.3}


def seen_through(slope, estimators=()):
    return scenario_of(["x1", "-2*x2"], [f"{slope}*x1 + x2"], estimators, parameters=PARAMETERS)


@np.errstate(all="ignore")
def is_full(dynamics, outputs, **changes):
    domain = Domain(Experiment.of(scenario_of(dynamics, outputs, **changes)).setup)

    def at(points):
        values = domain.at(points)
        return np.concatenate([values["J"], values["C"]], axis=-2)

    return least_rank(Pair(domain, at, domain.jacobians, domain.curved)).full


def is_full_in_odd_units(A, C, generator):
    states, sensors, speed = (10 ** generator.uniform(-9, 6, k) for k in (len(A), len(C), None))
    A, C = speed * A * states[:, None] / states, C * sensors[:, None] / states
    box = {f"x{k + 1}": [-size, size] for k, size in enumerate(states.tolist())}
    return is_full(linear_rows(A), linear_rows(C), plant__box=box if generator.integers(2) else {})


@pytest.mark.parametrize("slope", NOISE)
def test_rounding_proves_nothing(slope):
    check = check_of(seen_through(slope), "observability", None)
    assert check.verdict in ("violated", "undecided")


@pytest.mark.parametrize("slope", NOISE)
@pytest.mark.parametrize("kind", ["luenberger", "cgekf"])
def test_no_gain_is_designed_for_rounding(slope, kind):
    experiment = Experiment.of(seen_through(slope, {"kind": kind}))
    assert not experiment.members and "unobservable" in experiment.refused[kind].message


def test_a_tiny_slope_that_was_typed_is_honest():
    assert check_of(seen_through("6e-17"), "observability", None).verdict == "proved"


def test_a_design_keeps_the_slope_at_a_kink():
    scenario = scenario_of(["x1"], ["max(x1, 0)"], {"kind": "cgekf"})
    (member,) = Experiment.of(scenario).members
    assert member.design.loop.C.item() == 0.5


def test_a_steep_sensor_loses_no_rank():
    assert is_full(["-x1"], ["exp(x1)"], plant__box={"x1": [-30, 30]}) is True


@pytest.mark.parametrize("seed", range(10))
def test_random_plants_are_proved_in_any_units(seed):
    generator = np.random.default_rng(seed)
    n, p = 12 - seed % 12, generator.integers(1, 3)
    assert is_full_in_odd_units(
        generator.normal(size=(n, n)), generator.normal(size=(p, n)), generator
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_hidden_mode_in_a_rounded_basis_is_never_proved(seed):
    generator = np.random.default_rng(seed)
    n = 2 + seed % 11
    A, C = generator.normal(size=(n, n)), generator.normal(size=(1, n))
    A[1:, 0] = C[:, 0] = 0
    mix = np.linalg.qr(generator.normal(size=(n, n)))[0]
    assert not is_full_in_odd_units(mix @ A @ mix.T, C @ mix.T, generator)


@pytest.mark.parametrize(
    ("A", "C"),
    [
        (np.eye(12, k=1), np.eye(12)[:1]),
        (-np.diag(np.arange(1.0, 13)), np.ones((1, 12))),
        (-np.diag(np.geomspace(1e-6, 1e5, 12)), np.ones((1, 12))),
        (-np.diag(100 + np.arange(12.0)), np.ones((1, 12))),
        (np.eye(12, k=1) + np.eye(12, k=-1) - 2 * np.eye(12), np.eye(12)[:1]),
    ],
    ids=["integrators", "even", "stiff", "close", "heat"],
)
def test_twelve_states_are_proved_from_one_sensor(A, C):
    assert is_full_in_odd_units(A, C, np.random.default_rng(0)) is True
