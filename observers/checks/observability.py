"""Whether the pair (J, C), or the SDRE's pair (F, G), is observable everywhere in the box."""

from dataclasses import dataclass, replace

import numpy as np

from observers.arrays import Array
from observers.checks.base import Action, Card, Checker, Finding, verdict_of
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Treatments
from observers.checks.claims import Claim
from observers.checks.evidence import field_of
from observers.checks.gauges import Gauge
from observers.checks.promises import (
    Observable,
)
from observers.checks.trials import redesigned
from observers.checks.wording import OUT_OF_BUDGET, place, shown
from observers.estimators.theorems import (
    Factorisation,
)
from observers.model.factors import factors_at, vanishing_row
from observers.proofs import intervals as iv
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.rank import Pair, least_rank

TREATMENTS = Treatments(
    voids=(),
    sets_aside=(C.DISTURBANCE, C.WRONG_MODEL),
    # Where a jump keeps the rank from being decided, it is named as the obstacle.
    covers=(C.INPUT, C.FEEDBACK, C.TIME, C.NONLINEAR, C.JUMP),
    unaffected=(
        *(C.SAMPLING, C.NOISE, C.VARYING_NOISE, C.SENSOR_BIAS, C.ANGLE_SENSOR, C.WRONG_START),
        *(C.DRAWN_STATE, C.DELAY, C.LINEARISED, C.TYPED_MODEL, C.EXTRA_TERMS),
    ),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class RankFinding(Finding):
    pair: Pair
    letters: tuple[str, str]
    worst: Array


def _factors(domain: Domain, blend: float) -> Pair:
    plant = domain.setup.plant

    def at(points: Array) -> Array:
        inputs = domain.at(points)["input"][..., 0]
        factors = factors_at(
            domain.setup, domain.states(points), blend, inputs, domain.time(points)
        )
        return np.concatenate(factors, axis=-2)

    def over(boxes: Interval) -> Interval:
        names = domain.names(boxes)
        plain = domain.factors(
            (*plant.dynamics, *plant.outputs), names, len(boxes.low), plant.states
        )
        row = vanishing_row([names[name].value for name in plant.states], Interval.of(0.0))
        return plain + iv.stack(row, -1)[..., None, :] * blend

    return Pair(domain, at, over, domain.curved | np.append(np.full(plant.n, blend != 0), False))


def decide(case: Case) -> RankFinding | None:
    domain = case.domain
    if case.member is None:
        pair, letters = Pair(domain, case.slopes.at, case.slopes.over, domain.curved), ("J", "C")
    elif theorem := case.theorem(Factorisation):
        pair, letters = _factors(domain, theorem.blend), ("F", "G")
    else:
        return None
    rank = least_rank(pair)
    claim = Claim(
        Observable(letters), domain.region(1.0, np.ones(domain.n, bool)), until=domain.horizon
    )
    return RankFinding(
        verdict=verdict_of(rank.full),
        values={
            "rank": rank.least,
            "witness": domain.states(rank.worst) if rank.full is False else None,
        },
        claims=(claim,) if rank.full else (),
        obstacles=(C.JUMP.obstacle(case),) if rank.full is None and C.JUMP.is_in(case) else (),
        pair=pair,
        letters=letters,
        worst=rank.worst,
    )


def _evenness(found: RankFinding) -> Gauge | None:
    """The least singular value at the worst state that was tried, against that at the best."""
    if found.verdict == "violated":
        return Gauge("evenness", "a direction is hidden", 0, 0, (0, 1))
    if found.verdict != "proved":
        return None
    sizes = found.pair.least(np.vstack([found.pair.domain.samples[:200], found.worst]))
    share = float(np.nan_to_num(np.fmin.reduce(sizes) / np.fmax.reduce(sizes)))
    text = "equally at every state" if share > 0.995 else f"{shown(share, 2)} × as well at worst"
    return Gauge("evenness", text, share, 0, (0, 1))


def word(case: Case, found: RankFinding) -> Card:
    domain, violated = case.domain, found.verdict == "violated"
    dynamics, sensors = found.letters
    card = Card(
        condition=f"rank [{sensors}; {sensors}{dynamics}; …] = {domain.n}"
        if domain.n > 1
        else f"{sensors} ≠ 0",
        gauge=_evenness(found),
    )
    if found.pair.splittable.any():
        field = field_of("least singular value", domain, found.pair.least, found.worst, violated)
        card = replace(card, evidence=[field])
    if found.verdict == "undecided":
        rounding = "The rank hangs on numbers that rounding could have made."
        return replace(card, lead=OUT_OF_BUDGET if found.pair.splittable.any() else rounding)
    if found.verdict == "proved" and case.setup.sensors.sampled:
        return replace(
            card, remark="That is for continuous sensors; slow sampling can hide a mode."
        )
    if not violated:
        return card
    lead = (
        f"The pair ({dynamics}, {sensors}) has rank {found.values['rank']} of {domain.n} at "
        f"{place(domain, found.worst)}."
    )
    if (theorem := case.theorem(Factorisation)) is None:
        advice = (
            "Add a sensor, or keep the plant away from there. Passing through does little harm."
        )
        return replace(card, lead=lead, advice=advice)
    blend = Action("Try a blend of 0.5", redesigned(case, {"blend": 0.5}))
    return replace(
        card,
        lead=lead,
        advice="The filter holds its last gain there. Other factors may not lose rank.",
        actions=[] if theorem.blend or domain.n == 1 else [blend],
    )


CHECKER = Checker("observability", TREATMENTS, decide, word)
