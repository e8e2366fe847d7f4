"""Linear filters whose sensors are read at intervals: their steady state, and their stability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from observers.arrays import Array
from observers.numerics.linear import (
    DesignError,
    balanced_over,
    discretise,
    information,
    remembered,
    require_steady_gain,
    riccati_units,
    solve_riccati,
)

Groups = tuple[tuple[int, ...], ...]
_ROWS_AT_ONCE = 4096


def rate_groups(periods: Sequence[float] | Array) -> Groups:
    """The sensors that are read about equally often, the most frequent first."""
    groups: list[list[int]] = []
    for sensor in np.argsort(periods).tolist():
        if not groups or periods[sensor] >= 1.5 * periods[groups[-1][0]]:
            groups.append([])
        groups[-1].append(sensor)
    return tuple(tuple(sorted(group)) for group in groups)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """What some time does to a Kalman filter's covariance: P ↦ A(I + PS)⁻¹PAᵀ + Q."""

    A: Array
    S: Array
    Q: Array

    def __call__(self, P: Array) -> Array:
        after = self.A @ np.linalg.solve(np.eye(len(P)) + P @ self.S, P) @ self.A.T + self.Q
        return np.asarray((after + after.T) / 2)

    def then(self, later: Self) -> Self:
        carried = np.linalg.solve(np.eye(len(self.A)) + self.Q @ later.S, self.A)
        S = self.S + self.A.T @ later.S @ carried
        return type(self)(later.A @ carried, (S + S.T) / 2, later(self.Q))

    def repeated(self, count: int) -> Self:
        if count == 0:
            return type(self)(np.eye(len(self.A)), 0 * self.S, 0 * self.Q)
        half = self.repeated(count // 2)
        return half.then(half).then(self) if count % 2 else half.then(half)


@remembered
def steady_priors(A: Array, C: Array, process: Array, variance: Array, periods: Array) -> Array:
    """For each of the `rate_groups`, the steady covariance just before it is read.

    Each group is taken to be read once in a whole number of the faster group's periods. The
    faster group's covariance then varies, and that halfway between two such readings is given.
    """
    require_steady_gain(A, C, process)
    groups = [list(group) for group in rate_groups(periods)]
    seen = [information(C[group], variance[np.ix_(group, group)]) for group in groups]
    period = periods[groups[0]].mean()
    units = riccati_units(A, sum(seen, 0 * A) / period, process)
    squares = np.outer(units, units)
    transition, noise = discretise(A * units / units[:, None], process / squares, period)

    # A group's round is its wait, made of rounds of the faster group, and then its reading.
    last_round = _Stretch(transition, 0 * A, noise)
    waits, halves = [], []
    for group, S in zip(groups, seen, strict=True):
        count = max(round(periods[group].mean() / period), 1)
        period *= count
        waits.append(last_round.repeated(count))
        halves.append(last_round.repeated(count // 2))
        reading = _Stretch(np.eye(len(A)), S * squares, 0 * A)
        last_round = waits[-1].then(reading)
    cycle = reading.then(waits[-1])
    try:
        priors = [solve_riccati(cycle.A, cycle.S, cycle.Q, discrete=True)]
    except DesignError:
        raise DesignError(
            "no steady gain can be found for readings this far apart: between them a mode grows "
            "too much, or turns by a multiple of half a circle and hides. Sample faster"
        ) from None
    P = reading(priors[0])
    for wait, half in zip(waits[-2::-1], halves[:0:-1], strict=True):
        P = half(P)
        priors.insert(0, wait(P))
    return np.asarray(np.array(priors) * squares)


def loop_growth(A: Array, C: Array, gaps: Array, gains: Callable[[slice], Array]) -> float:
    """The logarithm of the spectral radius of the product of (I − KC)e^(A·gap) over some rows.

    `gains` gives the K of a range of rows, with the shape (rows, n, p).
    """
    A, units = balanced_over(A, float(gaps.mean()))
    identity = np.eye(len(A))
    distinct, which = np.unique(gaps, return_inverse=True)
    transitions = scipy.linalg.expm(distinct[:, None, None] * A)
    product, logarithm = identity, 0.0
    for first in range(0, len(gaps), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        steps = (identity - gains(rows) / units[:, None] @ (C * units)) @ transitions[which[rows]]
        steps = np.concatenate([[product], steps])
        while len(steps) > 1:
            pairs = steps[1::2] @ steps[:-1:2]
            sizes = np.abs(pairs).max(axis=(1, 2), keepdims=True) + 1e-300
            logarithm += np.log(sizes).sum()
            steps = np.concatenate([pairs / sizes, steps[2 * len(pairs) :]])
        product = steps[0]
    return logarithm + _log_radius(product)


def delayed_loop_growth(A: Array, C: Array, K: Array, period: float, delay: float) -> float:
    """The same for one period, if each correction comes a delay after its reading."""
    n, p = K.shape
    whole, part = divmod(delay, period)
    size = n + int(whole) * p
    # The state is the error just before a reading, and the residuals that still wait.
    residuals = scipy.linalg.block_diag(C, np.eye(size - n))
    errors = np.eye(n, size)
    late = discretise(A, 0 * A, period - part)[0] @ K @ residuals[-p:]
    return _log_radius(np.vstack([discretise(A, 0 * A, period)[0] @ errors - late, residuals[:-p]]))


def _log_radius(matrix: Array) -> float:
    if not np.isfinite(matrix).all():
        return np.inf
    return float(np.log(np.abs(np.linalg.eigvals(matrix)).max() + 1e-300))
