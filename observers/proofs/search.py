"""Branch and bound over a `Domain`. Budgets count boxes, so verdicts are the same anywhere."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Mask
from observers.proofs.intervals import Interval

Bound = Callable[[Interval], Array]
"""Per box, a number that is certainly not above the quantity anywhere in it; or NaN."""
Value = Callable[[Array], Array]
"""Per point, the quantity itself."""

MAX_BOXES, MAX_ROUNDS = 40_000, 120
LARGEST_SCALE = 1024.0

_BATCH, _TINY, _SCALE_TOLERANCE, _MARGIN_TOLERANCE = 128, 1e-11, 2e-4, 2e-3


class Search:
    """Keeps the boxes whose bound is not yet above `threshold`."""

    def __init__(
        self, bound: Bound, splittable: Mask, reach: float = 1.0, threshold: float = 0.0
    ) -> None:
        self._bound, self._splittable, self.threshold = bound, splittable, threshold
        high = np.append(np.full(len(splittable) - 1, reach), 1.0)[None]
        self.boxes = Interval(-high, high)
        self.bounds = np.empty(0)
        self.least_closed = np.inf
        self._spent = self._rounds = 0
        self._admit(self.boxes[:0], self.boxes)

    def _admit(self, kept: Interval, new: Interval) -> None:
        found = self._bound(new)
        self._spent += len(found)
        bounds = np.append(self.bounds, np.where(np.isnan(found), -np.inf, found))
        still = bounds <= self.threshold
        self.least_closed = min(self.least_closed, bounds[~still].min(initial=np.inf))
        self.boxes = Interval(np.vstack([kept.low, new.low]), np.vstack([kept.high, new.high]))[
            still
        ]
        self.bounds = bounds[still]

    @property
    def done(self) -> bool:
        return not len(self.bounds)

    @property
    def can_go_on(self) -> bool:
        within = self._spent < MAX_BOXES and self._rounds < MAX_ROUNDS
        return within and not self.done and bool(self._splittable.any())

    @property
    def widths(self) -> Array:
        return np.asarray(
            (self.boxes.high - self.boxes.low).max(axis=1, where=self._splittable, initial=0)
        )

    def split(self, priority: Array, batch: int = _BATCH) -> None:
        """Divide the boxes of least priority, more finely while there are few."""
        order = np.argsort(priority, kind="stable")
        parts, kept = self.boxes[order[:batch]], self.boxes[order[batch:]]
        self.bounds = self.bounds[order[batch:]]
        parts = self._halves(self._halves(parts))
        while len(parts.low) <= 32:
            parts = self._halves(parts)
        self._rounds += 1
        self._admit(kept, parts)

    def _halves(self, boxes: Interval) -> Interval:
        """Far from the box, widths count relative to the distance, and cuts go by ratio."""
        low, high = (
            np.arcsinh(boxes.low.clip(-1e300, 1e300)),
            np.arcsinh(boxes.high.clip(-1e300, 1e300)),
        )
        rows, axis = np.arange(len(low)), np.where(self._splittable, high - low, -1).argmax(axis=1)
        a, b = boxes.low[rows, axis], boxes.high[rows, axis]
        cut = np.where(np.isinf(b), 4 * a, np.where(np.isinf(a), 4 * b, a / 2 + b / 2))
        cut = np.where((a < -1) & (b > -1), -1.0, np.where((a < 1) & (b > 1), 1.0, cut))
        lower, upper = boxes.high.copy(), boxes.low.copy()
        lower[rows, axis] = upper[rows, axis] = cut
        return Interval(np.vstack([boxes.low, upper]), np.vstack([lower, boxes.high]))

    def middles(self) -> Array:
        low, high = self.boxes.low, self.boxes.high
        nearest = np.clip(0.0, low, high)
        return np.where(np.isfinite(high - low), self.boxes.middle, 2 * nearest)


def _gauge(points: Array) -> Array:
    """The multiple of the box on which each point lies."""
    return np.asarray(np.abs(points[..., :-1]).max(axis=-1))


def largest_scale(bound: Bound, value: Value, splittable: Mask) -> float:
    """The largest multiple of the box on which the quantity is proved positive; maybe infinite."""
    search, ceiling = Search(bound, splittable, np.inf), LARGEST_SCALE
    while not search.done:
        distances = _gauge(np.clip(0.0, search.boxes.low, search.boxes.high))
        nearest = np.argsort(distances, kind="stable")[: 4 * _BATCH]
        middles = search.middles()[nearest]
        blocked = ~(value(middles) > 0) | (search.widths[nearest] < _TINY)
        ceiling = _gauge(middles[blocked]).min(initial=ceiling)
        scale = float(distances.min())
        if scale >= ceiling * (1 - _SCALE_TOLERANCE) or ceiling < 1e-6 or not search.can_go_on:
            return scale
        search.split(distances, min(_BATCH, int(np.sum(distances < ceiling))))
    return np.inf


@dataclass(frozen=True, eq=False)
class Minimum:
    bound: float
    """Certainly not above the quantity anywhere in the box."""
    value: float
    """The least value that was found, and `point` where."""
    point: Array


def minimum(bound: Bound, value: Value, splittable: Mask, samples: Array) -> Minimum:
    """Closes in on the least value over the box, or stops at the first that is not positive."""

    def best(points: Array, least: float, point: Array) -> tuple[float, Array]:
        values = np.nan_to_num(value(points), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        k = int(values.argmin())
        return (float(values[k]), points[k]) if values[k] < least else (least, point)

    least, point = best(samples, np.inf, samples[0])
    if least <= 0:
        return Minimum(-np.inf, least, point)
    search = Search(bound, splittable, threshold=min(least, 1e300) * (1 - _MARGIN_TOLERANCE))
    while search.can_go_on and least > 0:
        search.split(search.bounds)
        if not search.done:
            least, point = best(search.middles()[np.argsort(search.bounds)[:512]], least, point)
            search.threshold = max(min(least, 1e300) * (1 - _MARGIN_TOLERANCE), 0)
    return Minimum(float(search.bounds.min(initial=search.least_closed)), least, point)


def obstacle(
    bound: Bound, splittable: Mask, confirm: Value | None = None
) -> tuple[bool, Array | None]:
    """Whether the bound is positive on all of the box; and else any point where it cannot be.

    That is a point at which `confirm` is not positive, or without it one that no box, however
    small, gets past.
    """
    search = Search(bound, splittable)
    while not search.done:
        middles, widths = search.middles(), search.widths
        if confirm is not None:
            values = np.nan_to_num(confirm(middles[-512:]), nan=np.inf)
            if values.min() <= 0:
                return False, middles[-512:][values.argmin()]
        elif widths.min() < _TINY:
            return False, middles[widths.argmin()]
        if not search.can_go_on:
            return False, None
        search.split(widths, _BATCH // 4)
    return True, None
