"""Bounds on the covariance of a minimum-energy observer, and the errors from which it converges."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize

from observers.arrays import Array
from observers.checks.base import Action, Card, Checker, Finding
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim, NoStarts, Starts
from observers.checks.evidence import Curves
from observers.checks.gauges import covered_share
from observers.checks.promises import (
    BoundedCovariance,
    Converges,
)
from observers.checks.starts import room_beside_the_path
from observers.checks.trials import price, redesigned, trial
from observers.checks.wording import ceiling, floor, shown
from observers.estimators.theorems import RiccatiBounds
from observers.formatting import as_typed
from observers.model.setup import covariance_matrix
from observers.numerics.linear import is_definite
from observers.proofs.riccati_bounds import Bounds, Envelope
from observers.proofs.suprema import pieces

TREATMENTS = Treatments(
    voids=(C.EXTRA_TERMS, C.LINEARISED, C.SAMPLING, C.WRONG_MODEL, C.VARYING_NOISE, C.JUMP),
    sets_aside=(C.NOISE, C.SENSOR_BIAS, C.DISTURBANCE),
    covers=(C.INPUT, C.FEEDBACK, C.TIME, C.NONLINEAR, C.ANGLE_SENSOR, C.WRONG_START, C.DRAWN_STATE),
    unaffected=(C.DELAY, C.TYPED_MODEL),
)

_SINGULAR = Obstacle("singular-noise", "The theorem needs Ξ and P₀ to be positive definite.")
_CURVED_SENSOR = Obstacle("nonlinear-sensor", "The theorem needs linear sensors.")
_UNBOUNDED = Obstacle("unbounded", "The theorem needs a bounded J, and none was found on the box.")
_NO_LAMBDA = Obstacle(
    "no-damping",
    "The theorem needs sym J to be negative definite on the null space of C, and that could not be "
    "shown. Detectability is not enough.",
)
_DECADES = 4
"""How far the search moves P₀ and Θ."""


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundsFinding(Finding):
    envelope: Envelope | None = None
    bounds: Bounds | None = None


def _process(case: Case) -> Array:
    D = case.domain.at(case.domain.samples[0])["D"]
    return np.asarray(D @ case.judged.assumed.process @ D.T)


def _claims(case: Case, bounds: Bounds, everywhere: bool) -> tuple[Claim, ...]:
    domain = case.domain
    region = domain.region(np.inf if everywhere else 1.0, domain.curved[:-1] | domain.abrupt[:-1])
    bounded = Claim(BoundedCovariance(bounds.q, bounds.p), region, until=domain.horizon)
    if not bounds.radius > 0:
        return (bounded,)
    room = room_beside_the_path(case, region)
    starts: Starts | NoStarts
    if isinstance(room, NoStarts):
        starts = room
    else:
        radius = min(bounds.radius, float(room.min()) / bounds.overshoot)
        starts = Starts("estimate", case.setup.state, np.eye(domain.n), radius**2)
    promise = Converges(bounds.radius, bounds.overshoot, bounds.assured_rate)
    return bounded, Claim(promise, region, starts, domain.horizon)


def decide(case: Case) -> BoundsFinding | None:
    if case.theorem(RiccatiBounds) is None:
        return None
    domain, assumed, process = case.domain, case.judged.assumed, _process(case)
    nothing = BoundsFinding(
        verdict="not-applicable", values={"q": np.inf, "p": np.inf, "radius": None, "rate": None}
    )
    if C.VARYING_NOISE.is_in(case):
        return nothing
    if not (
        np.isfinite(process).all() and is_definite(process) and is_definite(assumed.covariance)
    ):
        return replace(nothing, obstacles=(_SINGULAR,))
    obstacle = _UNBOUNDED
    for everywhere, boxes in ((True, domain.everywhere), (False, pieces(domain))):
        envelope = Envelope.over(domain, boxes)
        if not envelope.has_linear_sensors:
            obstacle = _CURVED_SENSOR
        elif envelope.is_bounded:
            obstacle, bounds = (
                _NO_LAMBDA,
                envelope.bounds(process, assumed.sensor, assumed.covariance),
            )
            nothing = replace(nothing, values={**nothing.values, "p": bounds.p})
            if bounds.q < np.inf:
                return BoundsFinding(
                    verdict="proved",
                    values={
                        "q": bounds.q,
                        "p": bounds.p,
                        "radius": bounds.radius,
                        "rate": bounds.rate,
                    },
                    claims=() if TREATMENTS.obstacles(case) else _claims(case, bounds, everywhere),
                    envelope=envelope,
                    bounds=bounds,
                )
    return replace(nothing, obstacles=() if C.JUMP.is_in(case) else (obstacle,))


def _convergence(case: Case, bounds: Bounds, starts: Starts) -> Curves:
    """A run without noise, from an error that the theorem covers."""
    setup, member = case.setup, case.judged
    error: Array = setup.estimate - setup.state
    error = error if error.any() else np.sqrt(np.diag(member.assumed.covariance))
    size = min(float(np.linalg.norm(error)), np.sqrt(starts.level) / 2)
    changes = {
        "world": {"noise_scale": 0},
        "start.estimate": (setup.state + error * size / np.linalg.norm(error)).tolist(),
        "controller": None,
    }
    if setup.disturbances:
        changes["simulation.input"] = None
    result = trial(case.experiment.scenario, [member.index], changes)
    rate = bounds.assured_rate * (1 - size / bounds.radius)
    lines = {
        "‖e‖ without noise, from a covered start": np.linalg.norm(
            result.estimators[member.label].error[0], axis=1
        ),
        "its envelope": bounds.overshoot * size * np.exp(-rate * result.time),
    }
    return Curves("time (s)", result.time, lines, log=True)


def _covariances(case: Case, bounds: Bounds) -> list[Curves]:
    result = trial(case.experiment.scenario, [case.judged.index], {})
    if (outcome := result.estimators.get(case.judged.label)) is None or outcome.covariance is None:
        return []
    sizes = np.linalg.eigvalsh(np.nan_to_num(outcome.covariance[0], posinf=0, neginf=0))
    return [
        Curves("time (s)", result.time, {"‖P(t)‖ in the first run": sizes[:, -1]}, {"q": bounds.q}),
        Curves(
            "time (s)", result.time, {"‖P(t)⁻¹‖ in the first run": 1 / sizes[:, 0]}, {"p": bounds.p}
        ),
    ]


def _this_start(case: Case, starts: Starts) -> str:
    drawn = case.setup.start.draw != "none" and case.setup.world.noise_scale > 0
    if drawn or starts.level == np.inf:
        return ""
    error = shown(float(np.linalg.norm(case.setup.state - case.setup.estimate)))
    return (
        f"This start's {error} is {'' if starts.contain(case.setup.estimate) else 'not '}covered."
    )


def word(case: Case, found: BoundsFinding) -> Card:
    theorem, bounds, starts = case.theorem(RiccatiBounds), found.bounds, found.starts
    if theorem and theorem.extra_terms:
        dropped = redesigned(case, dict.fromkeys(theorem.extra_terms))
        return Card(actions=[Action("Drop α and γ", dropped)])
    if found.obstacles or bounds is None:
        return Card()
    remark = "" if bounds.radius else "‖D²f‖ has no bound, so no convergence follows."
    return Card(
        remark=_this_start(case, starts) if starts else remark,
        condition=f"‖P‖ ≤ q = {ceiling(bounds.q)}, ‖P⁻¹‖ ≤ p = {ceiling(bounds.p)}",
        gauge=covered_share(bounds.radius / float(np.linalg.norm(case.domain.reach[:-1]))),
        advice="These q and p are not the norm-based observer's.",
        evidence=[
            *_covariances(case, bounds),
            *([_convergence(case, bounds, starts)] if starts else []),
        ],
        search=case.judged.index if 0 < bounds.radius < np.inf else None,
    )


def with_the_largest_radius(case: Case, found: BoundsFinding, card: Card) -> Card:
    """Scaling P₀, Ξ and Θ together changes nothing, so the search keeps Ξ and scales the others."""
    assumed, envelope, process = case.judged.assumed, found.envelope, _process(case)
    assert envelope is not None

    def options(logs: Array) -> dict[str, Array]:
        start, sensor = 10.0**logs
        return {"covariance": assumed.covariance * start, "sensor": assumed.sensor * sensor}

    def radius(chosen: dict[str, Array]) -> float:
        return envelope.bounds(process, chosen["sensor"], chosen["covariance"]).radius

    def cost(logs: Array) -> float:
        return -float(np.log(np.clip(radius(options(logs)), 1e-300, 1e300)))

    decades = np.arange(-_DECADES, _DECADES + 1, 2.0)
    first = min((np.array([a, b]) for a in decades for b in decades), key=cost)
    best = scipy.optimize.minimize(
        cost,
        first,
        method="Nelder-Mead",
        options={"initial_simplex": first + np.eye(3, 2) / 2, "xatol": 0.01, "fatol": 1e-3},
    ).x
    written = {name: as_typed(value, 3) for name, value in options(best).items()}
    sizes = {"covariance": case.domain.n, "sensor": case.setup.plant.p}
    widest = radius({name: covariance_matrix(written[name], sizes[name]) for name in written})
    if not widest > 1.01 * found.values["radius"]:
        return replace(card, advice="The search found no P₀ and Θ that give a larger radius.")
    return replace(
        card,
        advice=f"The search found a P₀ and a Θ that widen the radius to {floor(widest)}.",
        table=[
            ["design", "now", "found"],
            *price(case, redesigned(case, written)),
            ["Radius", floor(found.values["radius"]), floor(widest)],
        ],
        actions=[Action("Apply this design", redesigned(case, written), priced=True)],
    )


CHECKER = Checker("riccati-bounds", TREATMENTS, decide, word, with_the_largest_radius)
