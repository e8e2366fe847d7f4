"""Theorem 4 of Safonov and Athans: a regulator that contracts, fed by an estimator that does.

With f(x, u) = F(x)x + B(x, u)u and u = −Gx, the regulator's condition is −sym{K(F − BG)} ≻ 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from observers.arrays import Array
from observers.checks import positivity
from observers.checks.base import Action, Card, Checker, Finding, Verdict
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim, NoStarts, Starts
from observers.checks.contraction import margin_in_units
from observers.checks.evidence import field_of
from observers.checks.gauges import proved_multiple
from observers.checks.promises import Regulates, ValueFalls
from observers.checks.wording import OUT_OF_BUDGET, place, shown
from observers.model.plant import Plant, nonlinear_in_inputs
from observers.proofs.definiteness import Definiteness, MatrixField
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil, snapped
from observers.proofs.intervals import Interval, stack
from observers.proofs.jets import Jet
from observers.proofs.metrics import Metric
from observers.proofs.regions import Region
from observers.proofs.search import LARGEST_SCALE

# What concerns the sensors or the estimator is covered by asking for the estimator's positivity.
TREATMENTS = Treatments(
    voids=(C.TIME, C.WRONG_MODEL, C.JUMP),
    sets_aside=(C.NOISE, C.SENSOR_BIAS, C.DISTURBANCE, C.INPUT),
    covers=(C.FEEDBACK, C.NONLINEAR, C.SAMPLING, C.LINEARISED, C.DELAY, C.ANGLE_SENSOR),
    unaffected=(C.VARYING_NOISE, C.WRONG_START, C.DRAWN_STATE, C.TYPED_MODEL, C.EXTRA_TERMS),
)

_NONLINEAR_LAW = Obstacle(
    "nonlinear-feedback",
    "The theorem needs feedback of finite incremental gain, so it covers this one only near the "
    "origin. The numbers are for its linear part.",
)
_WRAPS = Obstacle("wrapping", "An angle wraps in this box, where the feedback jumps.")
_DRIVEN = Obstacle("input", "The theorem needs a plant that only the controls drive.")


@dataclass(frozen=True, eq=False, kw_only=True)
class RegulatorFinding(Finding):
    rate: Definiteness
    own_scale: float
    """Of the regulator's condition alone."""


def _may_switch(plant: Plant) -> bool:
    """Whether an input stands beside a jump, which no derivative shows."""
    return any(
        f.names & set(plant.inputs) and any(term.text in ("sign", "step") for term in f.terms)
        for f in plant.dynamics
    )


def _factors(domain: Domain, G: Array) -> MatrixField:
    """F beside B, where u = −Gx."""
    setup, plant = domain.setup, domain.setup.plant

    def over(boxes: Interval) -> Interval:
        names = domain.names(boxes) | dict.fromkeys(plant.inputs, Jet.constant(0.0))
        u = stack([names[name].value for name in plant.states], -1)[:, None] @ -G.T
        names |= {name: Jet(u[:, 0, k], {}) for k, name in enumerate(setup.controls)}
        variables = (*plant.states, *setup.controls)
        return domain.factors(plant.dynamics, names, len(boxes.low), variables)

    def at(points: Array) -> Array:
        middles = over(Interval.of(points.reshape(-1, plant.n + 1))).middle
        return middles.reshape(*points.shape[:-1], *middles.shape[1:])

    # Where F or B depends on the controls, it depends on every state that is fed back.
    through_controls = domain.curved[-1] or nonlinear_in_inputs(plant) or _may_switch(plant)
    varies = domain.curved[:-1] | (G.any(axis=0) & through_controls)
    if domain.curved[-1]:
        # A state that multiplies a control changes B, though it changes no entry of J.
        driven = [f.names for f in plant.dynamics if f.names & set(setup.controls)]
        varies |= [any(state in names for names in driven) for state in plant.states]
    return MatrixField(domain, at, over, np.append(varies, False))


def _obstacles(case: Case, is_linear_law: bool, wrapping_scale: float) -> list[Obstacle]:
    modulated = case.domain.curved[-1] and (C.INPUT.is_in(case) or C.DISTURBANCE.is_in(case))
    present = {_NONLINEAR_LAW: not is_linear_law, _DRIVEN: modulated, _WRAPS: wrapping_scale < 1}
    return [obstacle for obstacle, holds in present.items() if holds]


def _state_feedback(metric: Metric, region: Region) -> Claim:
    """Its starts are the largest sublevel set of xᵀKx in the region."""
    room = region.half_widths - np.abs(region.centre)
    starts: Starts | NoStarts = NoStarts.ORIGIN_OUTSIDE
    if room.min() > 0:
        level = float(np.min(room**2 / np.diag(metric.P)))
        starts = Starts("state", np.zeros(len(room)), metric.weight, level)
    return Claim(ValueFalls(metric.weight), region, starts)


def _with_the_estimator(
    case: Case, own: RegulatorFinding, region: Region | None
) -> RegulatorFinding:
    """Both conditions, on the smaller of their regions."""
    estimation = positivity.CHECKER.finding(case)
    if estimation is None or estimation.obstacles:
        sentence = f"The theorem needs the positivity of {case.judged.label}, which does not apply."
        return replace(own, obstacles=(*own.obstacles, Obstacle("no-positivity", sentence)))
    values = dict(own.values, scale=min(own.own_scale, estimation.values["scale"] or 0))
    verdict = own.verdict
    if verdict != "violated" and estimation.verdict != "proved":
        verdict, values["witness"] = estimation.verdict, estimation.values["witness"]
    if region is None or estimation.region is None or estimation.proof is None:
        return replace(own, verdict=verdict, values=values)
    region = region.within(estimation.region)
    bounded = np.isfinite(own.rate.field.over(case.domain.everywhere).size[0, :, case.domain.n :])
    if not (own.rate.everywhere and estimation.proof.rate.everywhere and bounded.all()):
        # Without uniform rates and a bounded B, a fading error may still drive x away for good.
        varies = own.rate.field.varies[:-1] | case.domain.curved[:-1]
        region = region.within(case.domain.region(LARGEST_SCALE, varies))
    claim = Claim(Regulates(), region, None if region.is_everything else NoStarts.FED_BACK)
    return replace(own, verdict=verdict, values=values, claims=(claim,))


def decide(case: Case) -> RegulatorFinding | None:
    loop, domain = case.experiment.loop, case.domain
    if loop is None or case.member is not case.experiment.feeder:
        return None
    regulator, angles = loop.regulator, np.array(case.setup.plant.angles)
    K, G = snapped(regulator.K), regulator.gain
    factors, closing = _factors(domain, G), np.vstack([np.eye(domain.n), -G])
    plain = Definiteness(factors, LinearPencil(-K, closing))
    rate, value = plain, Metric.of(K)
    if value:
        rate = Definiteness(factors, value.dual().rates(-np.eye(domain.n), closing))
    least = rate.in_the_box
    verdict: Verdict = (
        "proved" if least.bound > 0 else "violated" if least.value <= 0 else "undecided"
    )
    if not value and verdict == "proved":
        verdict = "undecided"

    to_the_cut = (np.pi - np.abs(domain.centre[:-1])) / domain.reach[:-1]
    wrapping_scale = float(np.min(to_the_cut, where=angles, initial=np.inf))
    scale = max(min(rate.scale, wrapping_scale), 0.0) if value else 0.0
    found = RegulatorFinding(
        verdict=verdict,
        values={
            "margin": margin_in_units(rate, plain, value.least_of_P if value else 1.0),
            "witness": domain.states(least.point) if verdict == "violated" else None,
            "scale": scale,
        },
        obstacles=tuple(_obstacles(case, regulator.is_linear, wrapping_scale)),
        rate=rate,
        own_scale=scale,
    )
    region = None
    if scale > positivity.SMALLEST_SCALE:
        region = domain.region(scale, factors.varies[:-1] | domain.abrupt[:-1] | angles)
    if case.member:
        return _with_the_estimator(case, found, region)
    if region is None or value is None:
        return found
    return replace(found, claims=(_state_feedback(value.dual(), region),))


def word(case: Case, found: RegulatorFinding) -> Card:
    domain, least = case.domain, found.rate.in_the_box
    violated, lead = least.value <= 0, ""
    if violated:
        lead = f"The regulator's condition fails at {place(domain, least.point)}."
    elif least.bound <= 0:
        lead = OUT_OF_BUDGET
    elif case.member:
        words = {"proved": "and so does", "violated": "but not"}.get(found.verdict)
        lead = (
            f"The regulator's condition holds in the box, {words} the positivity of "
            f"{case.member.label}."
            if words
            else f"The positivity of {case.member.label} is undecided."
        )
    return Card(
        lead=lead,
        condition=f"λmin(−sym K(F − BG)) {'≥' if least.bound > 0 else '='} "
        f"{shown(found.values['margin'])} {'≤' if violated else '>'} 0",
        gauge=proved_multiple(found.values["scale"]),
        advice="Weigh the states more in the cost, or shrink the box." if violated else "",
        evidence=[
            field_of(
                "least eigenvalue (1/s)",
                domain,
                found.rate.value,
                least.point,
                violated,
                found.own_scale,
            )
        ],
        actions=[Action("Use the LQR", {"controller.kind": "lqr"})]
        if _NONLINEAR_LAW in found.obstacles
        else [],
    )


CHECKER = Checker("regulator", TREATMENTS, decide, word)
