"""Safonov and Athans's conclusion under noise: where the error contracts, it stays bounded.

By Itô's rule, d(eᵀWe) has the drift −eᵀQe + c, with Q = −2 sym W(J − HC) and
c = tr W(Ξ + HΘHᵀ). So the long-run mean of eᵀQe is at most c.
"""

from dataclasses import replace

import numpy as np

from observers.arrays import Mask
from observers.checks import positivity
from observers.checks.base import Card, Checker, Finding
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance as C
from observers.checks.circumstances import Treatments
from observers.checks.claims import Claim
from observers.checks.contraction import Contraction
from observers.checks.gauges import Gauge
from observers.checks.promises import MeanSquare
from observers.checks.wording import ceiling
from observers.numerics.linear import square_root
from observers.proofs.definiteness import Definiteness
from observers.proofs.eigenvalues import LinearPencil
from observers.proofs.intervals import Interval, stack
from observers.proofs.jets import JETS
from observers.proofs.metrics import lyapunov

TREATMENTS = Treatments(
    voids=positivity.TREATMENTS.voids,
    sets_aside=(C.SENSOR_BIAS, C.DISTURBANCE),
    covers=(C.NOISE, C.VARYING_NOISE, C.INPUT, C.FEEDBACK, C.TIME, C.NONLINEAR, C.ANGLE_SENSOR),
    unaffected=(C.WRONG_START, C.DRAWN_STATE, C.TYPED_MODEL, C.EXTRA_TERMS),
)

_SAFETY = 1 + 1e-9


def _noisy_states(case: Case) -> Mask:
    plant = case.setup.plant
    used = frozenset().union(*(entry.names for row in plant.noise_input for entry in row))
    return np.array([name in used for name in plant.states])


def _influx(case: Case, contraction: Contraction) -> float:
    """At least c, anywhere in the box, under the true noise."""
    setup, whiten, total = case.setup, contraction.metric.inverse_root, 0.0
    if setup.process is not None and setup.process.any():
        D = Interval.of(np.eye(setup.plant.n))
        if rows := setup.plant.noise_input:
            high = np.ones((1, setup.plant.n + 1))
            names = case.domain.names(Interval(-high, high))
            entries = [
                stack([e.evaluate(names, JETS).value + np.zeros(1) for e in r], 1) for r in rows
            ]
            D = stack(entries, 1)[0]
        total += float(np.sum((Interval.of(whiten) @ D @ square_root(setup.process)).size ** 2))
    if setup.sensors.noise is not None:
        total += float(np.sum((whiten @ contraction.H @ square_root(setup.sensors.noise)) ** 2))
    return total * setup.world.noise_scale * _SAFETY if setup.world.noise_scale else 0.0


def _dissipation(contraction: Contraction) -> Definiteness:
    """The least eigenvalue of Q."""
    left = 2 * contraction.metric.weight @ contraction.loop
    sizes = np.linalg.norm(2 * np.abs(contraction.metric.weight) @ np.abs(contraction.loop), axis=0)
    n = len(left)
    return Definiteness(contraction.slopes, LinearPencil(left, np.eye(n), np.repeat(sizes, n)))


def decide(case: Case) -> Finding | None:
    proved = positivity.CHECKER.finding(case)
    if not (proved and proved.verdict == "proved" and proved.proof and proved.fastest):
        return None
    domain, fastest = case.domain, proved.fastest
    rate = fastest.rate.assured
    per_state = np.diag(fastest.metric.P) * _influx(case, fastest) / (2 * rate)
    total, everywhere = float(per_state.sum()), fastest.rate.is_uniform

    candidates = [proved.proof, fastest]
    # On a linear plant this metric makes Q the identity, and the bound exact.
    if exact := lyapunov(fastest.at_the_centre.T, np.eye(domain.n)):
        candidates.append(replace(fastest, metric=exact.dual()))
    sides = [(_influx(case, each), _dissipation(each)) for each in candidates]
    # A bound for all of state space is worth more than a lower one that runs can leave.
    if sides := [(c, Q) for c, Q in sides if (Q.everywhere if everywhere else Q.sampled) > 0]:
        c, Q = min(sides, key=lambda side: side[0] / side[1].sampled)
        if (least := Q.everywhere if everywhere else Q.in_the_box.bound) > 0:
            total = min(total, c / least)
    if not total < np.inf:
        return Finding(verdict="undecided", values={"mean_square": None, "per_state": None})

    region = domain.region(domain.wrapping_scale if everywhere else 1.0)
    if _noisy_states(case).any():
        region = region.within(domain.region(1.0, _noisy_states(case)))
    until = case.setup.simulation.duration if C.VARYING_NOISE.is_in(case) else domain.horizon
    promise = MeanSquare(total, np.minimum(per_state, total))
    return Finding(
        verdict="proved",
        values={"mean_square": promise.total, "per_state": promise.per_state},
        claims=(Claim(promise, region, until=until),),
    )


def word(case: Case, found: Finding) -> Card:
    if not found.claims:
        return Card(lead="The noise that enters the plant has no bound in the box.")
    region = found.claims[0].region
    sizes = np.sqrt(found.values["per_state"])
    bounds = zip(case.setup.plant.states, sizes, strict=True)
    share = float(np.max(sizes / case.domain.reach[:-1]))
    return Card(
        remark="" if region is None or region.is_everything else "A run that leaves may exceed it.",
        condition=f"mean eᵀe ≤ tr W(Ξ + HΘHᵀ)/λmin(Q) = {ceiling(found.values['mean_square'])}",
        gauge=Gauge("noise-room", f"RMS ≤ {ceiling(share)} × the box", 1 - share, 0, (-1, 1)),
        table=[["State", "RMS error at most"], *([name, ceiling(rms)] for name, rms in bounds)],
    )


CHECKER = Checker("noise-bound", TREATMENTS, decide, word)
