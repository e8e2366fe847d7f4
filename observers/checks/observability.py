"""Whether the pair (J, C), or the SDRE's pair (F, G), is observable everywhere in the box."""

import numpy as np

from observers.arrays import Array
from observers.checks.base import OUT_OF_BUDGET, Action, Case, Check, Verdict, field_of, place
from observers.checks.hypotheses import no_jump
from observers.estimators.theorems import (
    Factorisation,
)
from observers.model.factors import factors_at, vanishing_row
from observers.proofs import intervals as iv
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.rank import Pair, least_rank


def _report(pair: Pair, names: str, label: str | None, advice: str, *actions: Action) -> Check:
    domain = pair.domain
    found = least_rank(pair)
    rank, point = found.least, found.worst
    verdict: Verdict = "undecided" if found.full is None else "proved" if found.full else "violated"
    message = {
        "proved": f"{names} is observable everywhere in the box.",
        "violated": f"{names} has rank {rank} of {domain.n} at {place(domain, point)}.",
        "undecided": OUT_OF_BUDGET,
    }[verdict]
    if verdict == "undecided" and (missing := no_jump(domain)):
        verdict, message = "not-applicable", missing
    violated = verdict == "violated"
    A, C = names[-5], names[-2]
    return Check(
        "observability",
        label,
        verdict,
        message,
        {"rank": rank, "witness": domain.states(point) if violated else None},
        f"rank [{C}; {C}{A}; …] = {domain.n}" if domain.n > 1 else f"{C} ≠ 0",
        advice if violated else "",
        evidence=[field_of("least singular value", domain, pair.least, point, violated)]
        if pair.splittable.any()
        else [],
        actions=actions if violated else (),
    )


def of_plant(domain: Domain) -> Check:
    def at(points: Array) -> Array:
        values = domain.at(points)
        return np.concatenate([values["J"], values["C"]], axis=-2)

    pair = Pair(domain, at, domain.jacobians, domain.curved)
    advice = "Add a sensor, or keep the plant away from there. Passing through does little harm."
    return _report(pair, "The linearisation (J, C)", None, advice)


def of_factors(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    theorem, plant = member.design.theorem(Factorisation), domain.setup.plant
    if theorem is None:
        return None

    def at(points: Array) -> Array:
        values = domain.at(points)
        factors = factors_at(
            domain.setup,
            domain.states(points),
            theorem.blend,
            values["input"][..., 0],
            domain.time(points),
        )
        return np.concatenate(factors, axis=-2)

    def over(boxes: Interval) -> Interval:
        names = domain.names(boxes)
        plain = domain.factors(
            (*plant.dynamics, *plant.outputs), names, len(boxes.low), plant.states
        )
        row = vanishing_row([names[name].value for name in plant.states], Interval.of(0.0))
        return plain + iv.stack(row, -1)[..., None, :] * theorem.blend

    splittable = domain.curved | np.append(np.full(plant.n, theorem.blend != 0), False)
    blend = Action("Try a blend of 0.5", {member.assumed.key("blend"): theorem.blend + 0.5})
    advice = "The filter holds its last gain there. Other factors may not lose rank."
    actions = [] if theorem.blend or plant.n == 1 else [blend]
    return _report(
        Pair(domain, at, over, splittable), "The pair (F, G)", member.label, advice, *actions
    )
