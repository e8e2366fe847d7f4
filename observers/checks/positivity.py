"""Theorems 2 and 3 of Safonov and Athans: the error of a constant gain contracts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from observers.arrays import Array
from observers.checks import design_loop
from observers.checks.base import Action, Card, Checker, Finding, Limit, Verdict
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim, NoStarts, Starts
from observers.checks.contraction import Contraction, contraction_of
from observers.checks.evidence import field_of
from observers.checks.gain_range import proved_gains
from observers.checks.gauges import proved_multiple
from observers.checks.promises import Contracts
from observers.checks.starts import room_beside_the_path
from observers.checks.trials import redesigned
from observers.checks.wording import OUT_OF_BUDGET, extent, place, shown
from observers.estimators.theorems import Positivity, SwitchedPositivity
from observers.formatting import significant
from observers.proofs.metrics import Metric
from observers.proofs.regions import Region

TREATMENTS = Treatments(
    voids=(C.LINEARISED, C.DELAY, C.SAMPLING, C.WRONG_MODEL, C.JUMP),
    sets_aside=(C.NOISE, C.SENSOR_BIAS, C.DISTURBANCE),
    covers=(C.INPUT, C.FEEDBACK, C.TIME, C.NONLINEAR, C.ANGLE_SENSOR, C.WRONG_START, C.DRAWN_STATE),
    unaffected=(C.VARYING_NOISE, C.TYPED_MODEL, C.EXTRA_TERMS),
)

SMALLEST_SCALE = 1e-6
_SWITCHING = Obstacle(
    "switching", "The theorems do not cover switching, even between gains that are each proved."
)
_WRAPS = Obstacle(
    "wrapping",
    "The residual of a measured angle can wrap in this box. Make that side narrower than π.",
)
_NO_VALUES = dict.fromkeys(("margin", "witness", "scale", "rate"))


@dataclass(frozen=True, eq=False, kw_only=True)
class PositivityFinding(Finding):
    proof: Contraction | None = None
    fastest: Contraction | None = None
    """The same gain in the metric that gives the rate, if the box is proved."""
    region: Region | None = None
    """Where the condition holds."""


def _starts(case: Case, metric: Metric, region: Region) -> Starts | NoStarts:
    """The largest ellipse of eᵀP⁻¹e that fits in the region all along the true path."""
    room = room_beside_the_path(case, region)
    if isinstance(room, NoStarts):
        return room
    level = float(np.min(room**2 / np.diag(metric.P)))
    return Starts("estimate", case.setup.state, metric.weight, level)


def _claims(case: Case, proof: Contraction, fastest: Contraction | None) -> tuple[Claim, ...]:
    """A rate is promised only where it is proved. Further out the error may merely shrink."""
    domain, region = case.domain, case.domain.region(proof.scale)
    starts = _starts(case, proof.metric, region)
    outer = Claim(
        Contracts(proof.metric.weight, proof.rate.everywhere), region, starts, domain.horizon
    )
    if fastest is None:
        return (outer,)
    rate, weight = fastest.rate.assured, fastest.metric.weight
    if fastest.rate.is_uniform:
        return (replace(outer, promise=Contracts(weight, rate)),)
    inner = Claim(Contracts(weight, rate), domain.region(1.0), until=domain.horizon)
    return inner, outer


def _verdict(proof: Contraction) -> Verdict:
    least = proof.rate.in_the_box
    return "proved" if least.bound > 0 else "violated" if least.value <= 0 else "undecided"


def verdict_alone(case: Case) -> Verdict:
    """Without the region, the rate and the starts, which take most of the time."""
    theorem = case.theorem(Positivity)
    if theorem is None or TREATMENTS.obstacles(case):
        return "not-applicable"
    if (proof := contraction_of(case.slopes, theorem)) is None:
        return "undecided"
    return _verdict(proof) if case.domain.wrapping_scale > 1 else "not-applicable"


def decide(case: Case) -> PositivityFinding | None:
    if case.theorem(SwitchedPositivity):
        return PositivityFinding(
            verdict="not-applicable", values=_NO_VALUES, obstacles=(_SWITCHING,)
        )
    if (theorem := case.theorem(Positivity)) is None:
        return None
    if (proof := contraction_of(case.slopes, theorem)) is None:
        return PositivityFinding(verdict="undecided", values=_NO_VALUES)
    domain, least = case.domain, proof.rate.in_the_box
    verdict = _verdict(proof)
    fastest = proof.at_its_fastest() if verdict == "proved" else None
    obstacles = () if domain.wrapping_scale > 1 else (_WRAPS,)
    applies = not (obstacles or TREATMENTS.obstacles(case))
    return PositivityFinding(
        verdict=verdict,
        values={
            "margin": proof.margin(),
            "witness": domain.states(least.point) if verdict == "violated" else None,
            "scale": proof.scale,
            "rate": fastest.rate.assured if fastest else None,
        },
        claims=_claims(case, proof, fastest) if applies and proof.scale > SMALLEST_SCALE else (),
        obstacles=obstacles,
        proof=proof,
        fastest=fastest,
        region=domain.region(proof.scale) if proof.scale > SMALLEST_SCALE else None,
    )


def _redesigns(case: Case, theorem: Positivity, witness: Array | None) -> Iterator[Action]:
    if witness is not None and theorem.movable:
        untyped = {"design_a": None, "design_c": None} if theorem.typed_model else {}
        moved = untyped | {"design_point": significant(witness, 4)}
        yield Action("Linearise at the witness", redesigned(case, moved))
    if theorem.typed_model:
        A, C = (significant(matrix, 4) for matrix in design_loop.statistical_model(case.domain))
        yield Action("Linearise statistically", redesigned(case, {"design_a": A, "design_c": C}))


def word(case: Case, found: PositivityFinding) -> Card:
    theorem, domain = case.theorem(Positivity), case.domain
    if theorem is None or found.proof is None:
        return Card(lead="This loop is too ill-conditioned for floating point to hold its metric.")
    least, scale = found.proof.rate.in_the_box, found.proof.scale
    violated = least.value <= 0
    card = Card(
        condition=f"λmin(−sym (J − HC)P) {'≥' if least.bound > 0 else '='} "
        f"{shown(found.values['margin'])} {'≤' if violated else '>'} 0",
        gauge=proved_multiple(scale),
    )
    if domain.curved.any():
        value = found.proof.rate.value
        field = field_of("least eigenvalue (1/s)", domain, value, least.point, violated, scale)
        card = replace(card, evidence=[field])
    if (other := theorem.on_the_true_model) and C.LINEARISED.is_in(case):
        outcome = f"the condition holds {extent(found.region)}" if found.region else "it fails too"
        return replace(
            card,
            remark=f"With the same gain on the nonlinear model, {outcome}.",
            actions=[Action(other.text, {case.judged.assumed.key(): other.options})],
        )
    if found.verdict == "violated":
        card = replace(
            card,
            lead=f"It fails at {place(domain, least.point)}.",
            advice="Move the design toward that state, assume more process noise, or shrink "
            "the box.",
        )
    elif found.verdict == "undecided":
        card = replace(card, lead=OUT_OF_BUDGET, advice="Shrink the box.")
    if found.obstacles or scale == np.inf or not domain.curved[:-1].any():
        return card
    return replace(
        card,
        actions=list(_redesigns(case, theorem, found.values["witness"])),
        search=case.judged.index if theorem.typed_model else None,
    )


def certify(case: Case, _: PositivityFinding) -> Iterator[Limit]:
    theorem = case.theorem(Positivity)
    if theorem and (gains := proved_gains(case.slopes, theorem)):
        low, high = gains
        label = f"positivity: {shown(low)} to {shown(high)}"
        yield Limit(case.judged.assumed.key("loop_gain"), low, high, label)


CHECKER = Checker("positivity", TREATMENTS, decide, word, design_loop.with_a_search, certify)
