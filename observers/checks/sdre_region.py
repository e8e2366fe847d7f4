"""The region of stability of the SDRE filter (Proposition 1), by the method of characteristics."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.checks.base import Card, Checker, Finding
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import Outline
from observers.checks.gauges import covered_share
from observers.checks.promises import (
    ReturnsToOrigin,
)
from observers.checks.wording import shown
from observers.engine.algebra import Variables
from observers.engine.cache import cached_tape
from observers.engine.integrators import advance
from observers.engine.lanes import Lanes
from observers.engine.noise import BLOCK
from observers.engine.schedule import OBSERVE, STEP, Schedule, time_feed
from observers.engine.tape import Assembler
from observers.estimators.theorems import (
    Factorisation,
)
from observers.model.factors import factor, near_zero
from observers.model.plant import Model, Plant
from observers.numerics.linear import DesignError, is_definite, kalman_design
from observers.proofs.domain import Domain
from observers.scenario.experiment import Member

TREATMENTS = Treatments(
    voids=(C.SAMPLING, C.WRONG_MODEL, C.TIME, C.INPUT, C.FEEDBACK, C.DISTURBANCE, C.JUMP),
    sets_aside=(),
    # The claim is for y = 0, which leaves no room for noise, a fault or a moving plant.
    covers=(
        *(C.NOISE, C.SENSOR_BIAS, C.WRONG_START, C.DRAWN_STATE),
        *(C.NONLINEAR, C.ANGLE_SENSOR, C.VARYING_NOISE),
    ),
    unaffected=(C.DELAY, C.LINEARISED, C.TYPED_MODEL, C.EXTRA_TERMS),
)

_NOT_AT_REST = Obstacle("not-at-rest", "The proposition needs f(0) = 0 and h(0) = 0.")
_NO_SOLUTION = Obstacle(
    "no-riccati-solution",
    "The proposition needs the plant to be observable at the origin, and its noise to reach "
    "every mode.",
)
_MOST_STATES, _STEPS, _RECORD_EVERY = 6, 1200, 4
_GROWTH = 0.015
"""The most that S may grow in a step, as a share."""
_CONDITION = "λᵀ[f − P(x)GᵀΘ⁻¹h] < 0"


def _assemble(plant: Plant, tape: Assembler, s: SimpleNamespace) -> None:
    """A characteristic stops at a fold, where S stops falling, or before a residual wraps."""
    n, model = plant.n, Model(plant, s.parameters, ca.SX.zeros(plant.m), ca.SX(0))
    z = {
        "w": tape.variable("w", 2 * n),
        "S": tape.variable("S"),
        "tangents": tape.variable("tangents", 2 * n, n),
    }
    P, stopped = tape.variable("P", n, n), tape.variable("stopped")
    tape.variable("feed", 3)
    w = ca.SX.sym("w", 2 * n)
    x, costate = w[:n], w[n:]
    energy = ca.dot(costate, model.f(x)) + ca.bilin(model.process(x, s.W), costate, costate) / 2
    energy -= ca.bilin(s.Theta_inverse, model.h(x), model.h(x)) / 2
    slopes = ca.gradient(energy, w)
    field = ca.vertcat(slopes[n:], -slopes[:n])

    def rates(t: ca.SX, state: Variables) -> Variables:
        flow, linear = (ca.substitute(e, w, state["w"]) for e in (field, ca.jacobian(field, w)))
        return {
            "w": flow,
            "S": ca.dot(state["w"][n:], flow[:n]),
            "tangents": linear @ state["tangents"],
        }

    with tape.when(STEP):
        x, costate = z["w"][:n], z["w"][n:]
        F, G = (
            factor(model, rows, x, s.small, s.blend) for rows in (plant.dynamics, plant.outputs)
        )
        solution, solved = tape.riccati(F, G.T @ s.Theta_inverse @ G, model.process(x, s.W), P)
        falling = ca.dot(costate, model.f(x) - solution @ G.T @ s.Theta_inverse @ model.h(x)) < 0
        for reading in itertools.compress(ca.vertsplit(model.h(x)), plant.angle_outputs):
            falling *= ca.fabs(reading) < 0.98 * np.pi
        going = tape.temporary(
            (1 - stopped) * solved * falling * (ca.det(z["tangents"][:n, :]) > 0)
        )
        step = 1 / (s.speed + ca.fabs(rates(ca.SX(0), z)["S"]) / (_GROWTH * z["S"]))
        moved = advance("rk4", rates, ca.SX(0), step, z)
        # Keeping the tangents orthonormal leaves the sign of their determinant, and its digits.
        columns: list[ca.SX] = []
        for tangent in ca.horzsplit(moved["tangents"]):
            for other in columns:
                tangent -= other * ca.dot(other, tangent)
            columns.append(tangent / ca.norm_2(tangent))
        moved["tangents"] = ca.horzcat(*columns)
        changes = [(z[name], ca.if_else(going, moved[name], z[name])) for name in z]
        tape.assign([*changes, (P, solution), (stopped, 1 - going)])


def _directions(n: int) -> Array:
    if n <= 2:
        angles = np.linspace(0, 2 * np.pi, 3 * BLOCK if n == 2 else 2, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])[:, :n]
    directions = np.random.default_rng(0).normal(size=(2 * BLOCK, n))
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def _region(
    domain: Domain, member: Member, P: Array, speed: float, blend: float
) -> tuple[float, bool, Array]:
    """The level, whether a characteristic stopped there, and points of its boundary."""
    setup, n = domain.setup, domain.n
    constants = {
        "parameters": setup.parameters,
        "W": member.assumed.process,
        "Theta_inverse": member.assumed.sensor_inverse,
        "small": near_zero(setup.box),
        "blend": np.array(blend),
        "speed": np.array(6 * speed),
    }
    tape = cached_tape(
        ("region", setup.plant), constants, lambda tape, s: _assemble(setup.plant, tape, s)
    )
    slots = np.where(
        np.arange(_STEPS) % _RECORD_EVERY, -1, np.arange(_STEPS) // _RECORD_EVERY
    ).astype(np.int32)
    times = np.arange(_STEPS, dtype=float)
    schedule = Schedule(times, np.full(_STEPS, STEP | OBSERVE, np.int32), slots, time_feed(times))
    size = 0.01 * np.min(domain.reach[:-1] / np.sqrt(np.diag(P)))
    starts, inverse = size * _directions(n) @ np.linalg.cholesky(P).T, np.linalg.inv(P)
    lanes = Lanes(tape, constants, range(len(starts)), schedule)
    lanes["w"], lanes["S"] = (
        np.hstack([starts, starts @ inverse]),
        np.full(len(starts), size**2 / 2),
    )
    lanes["tangents"], lanes["P"] = (
        np.tile(m, (len(starts), 1, 1)) for m in (np.vstack([np.eye(n), inverse]), P)
    )
    lanes.record(["w", "S"], range(len(starts)))
    lanes.run(None, lambda _: True)
    paths, reached = lanes.paths(), np.nan_to_num(lanes["S"].ravel(), nan=np.inf)
    level = float(reached.min())
    boundary = [
        [np.interp(level, S.ravel(), w[:, k, 0]) for k in range(n)]
        for S, w in zip(paths["S"], paths["w"], strict=True)
    ]
    return level, bool(lanes["stopped"].ravel()[reached.argmin()]), np.array(boundary)


def decide(case: Case) -> Finding | None:
    if (theorem := case.theorem(Factorisation)) is None:
        return None
    domain, assumed, plant = case.domain, case.judged.assumed, case.setup.plant
    unknown = Finding(verdict="undecided", values={"level": None})
    at = case.setup.at(np.zeros(domain.n))
    finite = all(np.isfinite(value).all() for value in at.values())
    # Against the size that f and h have in the box, so that the units do not matter.
    if not finite or any(
        np.any(np.abs(at[value][:, 0]) > 1e-12 * np.abs(at[slope]) @ domain.reach[:-1])
        for value, slope in (("f", "J"), ("h", "C"))
    ):
        return replace(unknown, obstacles=(_NOT_AT_REST,))
    try:
        process = at["D"] @ assumed.process @ at["D"].T
        H, P = kalman_design(at["J"], at["C"], process, assumed.sensor)
    except DesignError:
        return replace(unknown, obstacles=(_NO_SOLUTION,))
    if not is_definite(P):
        return replace(unknown, obstacles=(_NO_SOLUTION,))
    if domain.n > _MOST_STATES:
        return unknown
    speed = np.abs(np.linalg.eigvals(at["J"] - H @ at["C"])).max()
    level, stopped, boundary = _region(domain, case.judged, P, speed, theorem.blend)
    if not np.isfinite(boundary).all():
        return unknown
    unbounded = domain.is_linear and not (stopped or theorem.blend or C.ANGLE_SENSOR.is_in(case))
    promise = ReturnsToOrigin(plant.states, None if unbounded else boundary, stopped)
    return Finding(
        verdict="sampled",
        values={"level": None if unbounded else level, "reach": np.abs(boundary).max(axis=0)},
        claims=(Claim(promise),),
    )


def word(case: Case, found: Finding) -> Card:
    if found.obstacles:
        return Card()
    if not found.claims:
        lead = f"Characteristics are followed for up to {_MOST_STATES} states."
        if case.domain.n <= _MOST_STATES:
            lead = "The characteristics could not be followed."
        return Card(lead=lead, condition=_CONDITION)
    promise = found.claims[0].promise
    if not isinstance(promise, ReturnsToOrigin) or promise.boundary is None:
        return Card(condition=_CONDITION, gauge=covered_share(np.inf))
    return Card(
        condition=f"{_CONDITION} for S < {shown(found.values['level'])}",
        gauge=covered_share(float(np.min(found.values["reach"] / case.domain.reach[:-1]))),
        advice="Another blend gives another region." if case.domain.n > 1 else "",
        evidence=[Outline(promise.boundary)] if case.domain.n > 1 else [],
    )


CHECKER = Checker("sdre-region", TREATMENTS, decide, word)
