"""The positivity condition of Safonov and Athans for one gain: its metric, its rate, its extent.

With the Lyapunov equation of the design put in, the condition is −sym{(J − HC)P} ≻ 0. It makes
eᵀP⁻¹e contract while the state and its estimate stay in the box, for any P ≻ 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from observers.arrays import Array
from observers.estimators.theorems import LinearLoop, Positivity
from observers.proofs.definiteness import Definiteness, MatrixField
from observers.proofs.eigenvalues import LinearPencil
from observers.proofs.metrics import Metric, fastest, lyapunov, slowest_decay

_GOOD_ENOUGH = 0.55
"""The share of the slowest pole from which on the proof's own metric also gives the rate."""


@dataclass(frozen=True, eq=False)
class Contraction:
    """How fast ė = (J − HC)e shrinks in one metric."""

    slopes: MatrixField
    H: Array
    metric: Metric

    @property
    def loop(self) -> Array:
        """The matrix that takes J above C to −(J − HC)."""
        return np.hstack([-np.eye(len(self.H)), self.H])

    @cached_property
    def rate(self) -> Definiteness:
        """Per second, whatever the units of the states."""
        return Definiteness(self.slopes, self.metric.rates(self.loop, np.eye(len(self.H))))

    @property
    def scale(self) -> float:
        return min(self.rate.scale, self.slopes.domain.wrapping_scale)

    @property
    def at_the_centre(self) -> Array:
        return np.asarray(-self.loop @ self.slopes.sampled[0])

    def margin(self) -> float:
        """The paper's own λmin(−sym (J − HC)P), which has units."""
        plain = Definiteness(self.slopes, LinearPencil(self.loop, self.metric.P))
        return margin_in_units(self.rate, plain, self.metric.least_of_P)

    def at_its_fastest(self) -> "Contraction":
        """The same gain in a metric that shows a higher rate, if this one hides much of it."""
        closed, rate = self.at_the_centre, self.rate.in_the_box.bound
        if rate >= _GOOD_ENOUGH * slowest_decay(closed):
            return self
        if metric := fastest(closed, self.slopes.domain.reach[:-1]):
            other = Contraction(self.slopes, self.H, metric)
            if other.rate.sampled > 1.05 * rate and other.rate.in_the_box.bound > rate:
                return other
        return self


def margin_in_units(rate: Definiteness, plain: Definiteness, least_weight: float) -> float:
    """A bound on `plain` if the rate is proved, and else its value where the rate is worst.

    Where the states' sizes differ widely, rounding swamps `plain`, and the rate gives its sign.
    """
    found = rate.in_the_box
    if found.bound > 0:
        return max(plain.in_the_box.bound, found.bound * least_weight)
    value, scaled = float(plain.value(found.point)), found.value * least_weight
    return max(value, scaled) if scaled > 0 else min(value, scaled)


def kalman_metric(design: LinearLoop) -> Metric | None:
    """The covariance of a Kalman gain, if the design model contracts in it at this loop gain."""
    if design.covariance is None or (kalman := Metric.of(design.covariance)) is None:
        return None
    closed = kalman.inverse_root @ design.closed @ kalman.root
    contracts = np.linalg.eigvalsh(closed + closed.T)[-1] < -1e-10 * np.abs(closed).max()
    return kalman if contracts else None


def contraction_of(slopes: MatrixField, theorem: Positivity) -> Contraction | None:
    """In the metric that the design implies. None if floating point cannot hold one."""
    design, units = theorem.loop, slopes.domain.reach[:-1]
    H = design.gain * design.H
    S = theorem.weight
    if S is None:
        if kalman := kalman_metric(design):
            return Contraction(slopes, H, kalman)
        # The identity in units of the box, so that a change of units changes no verdict.
        S = np.diag((units / units.min()) ** 2)
    if not slowest_decay(design.closed) > 0:
        nominal = lyapunov(design.A - design.H @ design.C, S)
        return Contraction(slopes, H, nominal or Metric.diagonal(np.sqrt(np.diag(S))))
    metrics = [lyapunov(design.closed, S)]
    if theorem.weight is None:
        metrics.append(fastest(design.closed, units))
    candidates = [Contraction(slopes, H, metric) for metric in metrics if metric]
    passing = (
        each for each in candidates if each.rate.sampled > 0 and each.rate.in_the_box.bound > 0
    )
    return next(passing, candidates[0] if candidates else None)
