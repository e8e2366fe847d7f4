"""Whether the observability matrix of a pair (A, C) has full rank everywhere in the box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Mask
from observers.numerics.linear import unobservable_modes
from observers.proofs import intervals as iv
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.search import obstacle

_LOST = 1e-8
"""The least singular value, relative to its usual size, that counts as zero."""


@dataclass(eq=False)
class Pair:
    """A above C, as a function of points and of boxes."""

    domain: Domain
    at: Callable[[Array], Array]
    over: Callable[[Interval], Interval]
    splittable: Mask

    def __post_init__(self) -> None:
        # In units of the box and of the plant's own speed, so that singular values are comparable.
        n, reach = self.domain.n, self.domain.reach[:-1]
        sampled = np.nan_to_num(self.at(self.domain.samples[::8]), posinf=0, neginf=0) * reach
        speed = np.median(np.abs(sampled[:, :n] / reach[:, None]).max(axis=(1, 2))) or 1.0
        sensors = np.abs(sampled[:, n:]).max(axis=(0, 2))
        self._rows = 1 / np.append(reach * speed, np.where(sensors > 0, sensors, 1.0))[:, None]

    def singular_values(self, points: Array) -> Array:
        n = self.domain.n
        pair = self.at(points) * self._rows * self.domain.reach[:-1]
        blocks = [pair[..., n:, :]]
        for _ in range(n - 1):
            blocks.append(blocks[-1] @ pair[..., :n, :])
        matrix = np.concatenate(blocks, axis=-2)
        finite = np.isfinite(matrix).all(axis=(-2, -1))
        values = np.linalg.svd(
            np.where(np.expand_dims(finite, (-2, -1)), matrix, 0), compute_uv=False
        )
        return np.where(np.expand_dims(finite, -1), values, np.nan)

    def least(self, points: Array) -> Array:
        return self.singular_values(points)[..., -1]

    def full_rank(self, boxes: Interval) -> Array:
        """Positive if ‖I − RO‖ < 1 for every O in the box, where R inverts the middle one."""
        n = self.domain.n
        pair = self.over(boxes) * self._rows * self.domain.reach[:-1]
        blocks = [pair[:, n:]]
        for _ in range(n - 1):
            blocks.append(blocks[-1] @ pair[:, :n])
        matrix = iv.stack(blocks, 1).map(lambda end: end.reshape(len(end), -1, n))
        usable = np.asarray((matrix.size < 1e150).all(axis=(1, 2)))
        middle, radius = (
            np.where(usable[:, None, None], m, 0) for m in (matrix.middle, matrix.radius)
        )
        inverse = np.linalg.pinv(middle)
        rest = np.abs(np.eye(n) - inverse @ middle) + np.abs(inverse) @ (
            radius + 1e-13 * np.abs(middle)
        )
        # A few powers come close to the spectral radius, which unlike a norm ignores the units.
        power = np.linalg.matrix_power(np.minimum(rest, 1e30), 4)
        return np.where(usable, 0.99 - power.sum(axis=2).max(axis=1), np.nan)

    def lost_modes(self, point: Array) -> int:
        pair, n = self.at(point), self.domain.n
        return len(unobservable_modes(pair[:n], pair[n:])) if np.isfinite(pair).all() else 0


@dataclass(frozen=True, eq=False)
class Rank:
    full: bool | None
    """Whether it is full everywhere in the box; None if that could not be decided."""
    least: int
    worst: Array
    """The point that comes closest to losing rank."""


def least_rank(pair: Pair) -> Rank:
    n, samples = (
        pair.domain.n,
        pair.domain.samples if pair.splittable.any() else pair.domain.samples[:1],
    )
    least = np.nan_to_num(pair.least(samples), nan=np.inf, posinf=np.inf)
    worst = samples[least.argmin()]
    if lost := pair.lost_modes(worst):
        return Rank(False, n - lost, worst)
    zero = _LOST * float(np.median(np.nan_to_num(least, posinf=0)))
    holds, point = obstacle(pair.full_rank, pair.splittable, lambda p: pair.least(p) - zero)
    if point is not None:
        return Rank(False, int(np.sum(pair.singular_values(point) > zero)), point)
    exact = not pair.splittable.any() and pair.domain.is_linear
    return Rank(True if holds or exact else None, n, worst)
