"""What a constant gain becomes when the sensors are read at intervals."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array, Complex
from observers.engine.algebra import mask_missing, solve
from observers.engine.tape import SYMBOLIC_LOCK
from observers.estimators.base import Reading
from observers.model.sensors import Timing
from observers.numerics.linear import DesignError
from observers.numerics.placement import natural_units, place_sampled_poles
from observers.numerics.sampled import (
    delayed_loop_growth,
    loop_growth,
    rate_groups,
    steady_priors,
)

_MOST_ROWS = 50_000
_MOST_WAITING = 300


class SampledGain(ABC):
    """The K of x̂⁺ = x̂ + K(y − h(x̂)).

    A reading's weight is the time it stands for, in its sensor's own periods: usually 1, up to 2
    after a gap, and 0 if it is absent. A small gain is proportional to it; a large one saturates.
    """

    def __init__(self, numbers: dict[str, Array], timing: Timing, structure: Hashable) -> None:
        self.timing = timing
        self.numbers = numbers | {"own_periods": np.array(timing.own_periods)}
        self.structure = structure

    @abstractmethod
    def weighted(self, s: SimpleNamespace, weights: ca.SX) -> ca.SX:
        """K, given symbols for its numbers."""

    def at(self, s: SimpleNamespace, reading: Reading) -> ca.SX:
        return self.weighted(s, reading.of_present(reading.interval / s.own_periods))

    def _evaluator(self) -> Callable[[Array], Array]:
        """From weights of shape (rows, p) to gains of shape (rows, n, p)."""
        p = len(self.timing.own_periods)
        with SYMBOLIC_LOCK:
            s = SimpleNamespace(**{k: ca.SX(ca.DM(v)) for k, v in self.numbers.items()})
            symbols = ca.SX.sym("weights", p)
            function = ca.Function("K", [symbols], [ca.densify(self.weighted(s, symbols))])

        def gains(weights: Array) -> Array:
            distinct, which = np.unique(weights, axis=0, return_inverse=True)
            with SYMBOLIC_LOCK:
                side_by_side = function(distinct.T).full()
            return np.asarray(side_by_side.reshape(-1, len(distinct), p).swapaxes(0, 1)[which])

        return gains

    def usual(self) -> Array:
        """K when every sensor is read on time."""
        return np.asarray(self._evaluator()(np.ones((1, len(self.timing.own_periods))))[0])

    def as_rate(self) -> Array:
        """That in the units of a continuous gain."""
        return np.asarray(self.usual() / self.timing.own_periods)

    def is_unstable(self, A: Array, C: Array, loop_gain: float = 1.0, delay: float = 0.0) -> bool:
        """Whether errors grow on this model, over the log's own rows if there are any."""
        timing, gains = self.timing, self._evaluator()
        if delay:
            if max(timing.own_periods) > 1.5 * timing.period:
                return False
            if delay / timing.period * len(C) > _MOST_WAITING:
                return False
            return delayed_loop_growth(A, C, loop_gain * self.usual(), timing.period, delay) > 1e-9
        gaps, weights = np.array([timing.period]), np.ones((1, len(C)))
        if timing.rows is not None and len(read := np.flatnonzero(timing.rows.intervals.any(1))):
            rows = slice(read[0], min(read[-1] + 1, read[0] + _MOST_ROWS))
            # Rounded, so that a log with jitter has few distinct rows.
            gaps = np.round(timing.rows.gaps[rows] / timing.period, 3) * timing.period
            gaps[0] = timing.period
            weights = np.round(timing.rows.intervals[rows] / timing.own_periods, 3)
        return loop_growth(A, C, gaps, lambda some: loop_gain * gains(weights[some])) > 1e-7


class ColumnGain(SampledGain):
    """A column for each sensor. `shares` is how much of its own residual each one removes."""

    def __init__(self, K: Array, shares: Array, timing: Timing) -> None:
        super().__init__({"K": K, "shares": shares}, timing, "columns")

    @classmethod
    def proportional(cls, H: Array, timing: Timing) -> "ColumnGain":
        """Hτ, for the time τ that a reading stands for."""
        return cls(H * timing.own_periods, np.zeros(H.shape[1]), timing)

    def weighted(self, s: SimpleNamespace, weights: ca.SX) -> ca.SX:
        saturated = ca.if_else(weights > 0, weights / (1 + s.shares * (weights - 1)), 0)
        return s.K @ ca.diag(saturated)


class PriorGain(SampledGain):
    """K = PCᵀ(CPCᵀ + R)⁻¹ for the sensors that were read, with a fixed P for each rate group."""

    def __init__(self, priors: Array, C: Array, variance: Array, timing: Timing) -> None:
        self._groups = rate_groups(timing.own_periods)
        numbers = {"priors": np.hstack(list(priors)), "design_C": C, "design_R": variance}
        super().__init__(numbers, timing, self._groups)

    @classmethod
    def steady(
        cls, A: Array, C: Array, process: Array, sensor: Array, timing: Timing
    ) -> "PriorGain":
        """The steady discrete Kalman gain."""
        variance = sensor / timing.period
        priors = steady_priors(A, C, process, variance, np.array(timing.own_periods))
        return cls(priors, C, variance, timing)

    def weighted(self, s: SimpleNamespace, weights: ca.SX) -> ca.SX:
        p, n = s.design_C.shape
        K = ca.SX(n, p)
        for group, P in zip(map(list, self._groups), ca.horzsplit(s.priors, n), strict=True):
            roots = ca.diag(ca.sqrt(weights[group]))
            C = roots @ s.design_C[group, :]
            R = mask_missing(s.design_R[group, group], weights[group] > 0)
            # Each group sees the residual that the faster groups have left.
            left = roots @ ca.SX.eye(p)[group, :] - C @ K
            K = K + solve(C @ P @ C.T + R, C @ P).T @ left
        return K


def placed_gain(
    A: Array, C: Array, H: Array, poles: Complex, timing: Timing
) -> tuple[SampledGain, bool]:
    """The sampled form of a gain that places these poles, and whether it keeps to them.

    Each sensor gets its column of the design for its own period. If there is no such design, or
    the columns are unstable together, a steady Kalman gain stands in, which is stable.
    """
    periods, placed = np.array(timing.own_periods), None
    groups = rate_groups(periods)
    try:
        K = np.empty_like(H)
        for group in map(list, groups):
            K[:, group] = place_sampled_poles(A, C, H, poles, periods[group].mean())[:, group]
        placed = ColumnGain(K, np.diag(C @ K).clip(0, 1), timing)
        if len(groups) == 1 or poles.real.max() >= 0 or not placed.is_unstable(A, C):
            return placed, True
    except DesignError:
        pass
    states, sensors, speed = natural_units(A, C, poles)
    process, sensor = np.diag(states**2) * speed, np.diag(sensors**2) / speed
    try:
        return PriorGain.steady(A, C, process, sensor, timing), False
    except DesignError:
        if placed is None:
            raise
        return placed, True
