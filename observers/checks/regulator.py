"""Theorem 4 of Safonov and Athans: a regulator that contracts, fed by an estimator that does.

With f(x, u) = F(x)x + B(x, u)u and u = −Gx, the regulator's condition is −sym{K(F − BG)} ≻ 0.
"""

from collections.abc import Sequence

import numpy as np

from observers.arrays import Array
from observers.checks import hypotheses
from observers.checks.base import (
    OUT_OF_BUDGET,
    Action,
    Check,
    Starts,
    Verdict,
    field_of,
    place,
    shown,
)
from observers.checks.positivity import extent
from observers.controllers.base import Regulator
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil, snapped
from observers.proofs.intervals import Interval, stack
from observers.proofs.jets import Jet
from observers.proofs.search import largest_scale, minimum
from observers.scenario.experiment import Experiment


def _missing(domain: Domain, regulator: Regulator) -> str:
    setup, problem = domain.setup, regulator.problem
    if problem.kind == "sdre" or regulator.feedback[:, regulator.monomials.degrees > 1].any():
        return (
            "The theorem needs feedback of finite incremental gain, so it covers this one "
            "only near the origin. The numbers are for its linear part."
        )
    if any("t" in f.names for f in setup.plant.dynamics) or (
        domain.curved[-1] and hypotheses.has_signal(setup)
    ):
        return "The theorem needs a plant that only the controls drive."
    return hypotheses.true_model(setup) or hypotheses.no_jump(domain)


def check(domain: Domain, experiment: Experiment, earlier: Sequence[Check]) -> Check | None:
    if experiment.loop is None:
        return None
    setup, regulator, n = domain.setup, experiment.loop.regulator, domain.n
    plant, K, G = setup.plant, snapped(regulator.K), regulator.gain
    pencil, variables = (
        LinearPencil(-K, np.vstack([np.eye(n), -G])),
        (*plant.states, *setup.controls),
    )

    def factors(boxes: Interval) -> Interval:
        names = domain.names(boxes) | dict.fromkeys(plant.inputs, Jet.constant(0.0))
        u = stack([names[name].value for name in plant.states], -1)[:, None] @ -G.T
        names |= {name: Jet(u[:, 0, k], {}) for k, name in enumerate(setup.controls)}
        return domain.factors(plant.dynamics, names, len(boxes.low), variables)

    def bound(boxes: Interval) -> Array:
        return pencil.bound(factors(boxes))

    def value(points: Array) -> Array:
        return pencil.least(factors(Interval.of(points.reshape(-1, n + 1))).middle).reshape(
            points.shape[:-1]
        )

    splittable = np.append(domain.curved[:-1] | domain.curved[-1], False)
    least, violated = (found := minimum(bound, value, splittable, domain.samples)), found.value <= 0
    wraps = np.min(
        (np.pi - np.abs(domain.centre[:-1])) / domain.reach[:-1], where=plant.angles, initial=np.inf
    )
    scale = float(
        max(min(max(largest_scale(bound, value, splittable), float(least.bound > 0)), wraps), 0)
    )
    margin = least.bound if least.bound > 0 else least.value
    holds = f" It holds {extent(domain, scale, splittable)}." if scale > 1e-6 else ""
    label = (
        None if experiment.loop.source is None else experiment.members[experiment.loop.source].label
    )
    estimation: Verdict = next(
        (c.verdict for c in earlier if (c.id, c.estimator) == ("positivity", label)),
        "not-applicable",
    )

    verdict: Verdict
    jumps = "An angle wraps in this box, where the feedback jumps." if wraps < 1 else ""
    if missing := _missing(domain, regulator) or jumps:
        verdict, message = "not-applicable", missing
    elif violated:
        verdict, message = (
            "violated",
            f"The regulator's condition fails at {place(domain, least.point)}.{holds}",
        )
    elif least.bound <= 0:
        verdict, message = "undecided", OUT_OF_BUDGET + holds
    elif label is None:
        verdict, message = "proved", f"Without noise or other inputs, xᵀKx falls.{holds}"
    else:
        words = {"proved": "so does", "violated": "not so"}.get(
            estimation, "the theorem does not establish"
        )
        verdict, message = (
            estimation,
            f"The regulator's condition holds, and {words} the positivity of {label}.{holds}",
        )
    room = np.maximum(scale * domain.reach[:-1] - np.abs(domain.centre[:-1]), 0)
    level = np.min(
        room**2 / np.diag(np.linalg.pinv(K)),
        where=splittable[:-1] | domain.abrupt[:-1] | plant.angles,
        initial=np.inf,
    )
    witness = domain.states(least.point) if violated else None
    if verdict == "violated" and not violated:
        witness = next(
            c.values["witness"] for c in earlier if (c.id, c.estimator) == ("positivity", label)
        )
    nonlinear = missing.startswith("The theorem needs feedback")
    return Check(
        "regulator",
        label,
        verdict,
        message,
        {"margin": margin, "witness": witness, "scale": scale},
        f"λmin(−sym K(F − BG)) {'≥' if least.bound > 0 else '='} {shown(margin)} "
        f"{'≤' if violated else '>'} 0",
        "Weigh the states more in the cost, or shrink the box." if violated else "",
        evidence=[field_of("least eigenvalue", domain, value, least.point, violated, scale)],
        actions=[Action("Use the LQR", {"controller.kind": "lqr"})] if nonlinear else [],
        starts=None if missing else Starts(np.zeros(n), K, float(level)),
    )
