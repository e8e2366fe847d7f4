"""Whether the observability matrix of a pair (A, C) has full rank everywhere in the box."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Complex, Mask
from observers.numerics.linear import balancing_units, unobservable_modes
from observers.proofs import intervals as iv
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.search import obstacle

_LOST = 1e-8
"""The least singular value, relative to its usual size, that counts as zero."""
_NEAR = 1e-6
"""In units of the box: no rank is lost at a point if it is proved full this far around."""
_MOST_SQUARES = 6000


def _independence(middle: Array | Complex, radius: Array) -> Array:
    """Positive if every matrix M of an enclosure has independent columns.

    That is so if I − RM has a spectral radius below 1, where R inverts the middle one.
    """
    usable = np.asarray((np.abs(middle) + radius < 1e150).all(axis=(1, 2)))
    middle, radius = (np.where(usable[:, None, None], m, 0) for m in (middle, radius))
    for axis in (2, 1, 2):
        sizes = (np.abs(middle) + radius).max(axis=axis, keepdims=True)
        units = np.ldexp(1.0, np.frexp(np.maximum(sizes, 1e-150))[1])
        middle, radius = middle / units, radius / units
    inverse, (rows, n) = np.linalg.pinv(middle), middle.shape[1:]
    rounding = (rows + 4) * 2.0**-52 * np.abs(middle)
    rest = np.abs(np.eye(n) - inverse @ middle) + np.abs(inverse) @ (radius + rounding)
    # A high power comes close to the spectral radius, which unlike a norm ignores the units.
    power = np.linalg.matrix_power(rest * 1.001, 16)
    return np.where(usable, 0.99 - power.sum(axis=2).max(axis=1), np.nan)


def _passes_hautus(pair: Interval) -> bool:
    """Whether [A − λI; C] has full rank for every λ, by dividing the upper half-plane.

    It is slower than the test of [C; CA; …], but needs no powers, which lose the slow modes.
    """
    rows, n = pair.low.shape
    if not np.isfinite(pair.size).all():
        return False
    # A square that holds every eigenvalue, by Gershgorin's theorem.
    half = float(np.ldexp(1.0, np.frexp(1.001 * pair.size[:n].sum(axis=1).max())[1]))
    centres, eye, spent = np.array([1j * half]), np.eye(rows, n), 0
    while len(centres) and (spent := spent + len(centres)) < _MOST_SQUARES:
        shifts = centres[:, None, None] * eye
        reach = 1.5 * half * eye + 2.0**-44 * np.abs(shifts)
        clear = _independence(pair.middle - shifts, pair.radius + reach) > 0
        half /= 2
        centres = (
            centres[~clear, None] + half * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
        ).ravel()
    return not len(centres)


@dataclass(eq=False)
class Pair:
    """A above C, as a function of points and of boxes."""

    domain: Domain
    at: Callable[[Array], Array]
    over: Callable[[Interval], Interval]
    splittable: Mask

    def __post_init__(self) -> None:
        # In units that come from the pair itself, so that neither the user's nor the box matter.
        samples = self.domain.samples[-32:] if self.splittable.any() else self.domain.samples[:1]
        enclosed = self.over(Interval.of(samples))
        known = (enclosed.low > 0) | (enclosed.high < 0)
        sizes = np.nan_to_num(np.where(known, enclosed.size, 0), posinf=0)
        usual = np.median(sizes, axis=0)
        units, speed = balancing_units(np.where(usual > 0, usual, sizes.max(axis=0)))
        self._scale = units[: self.domain.n] / units[:, None] / speed

    def singular_values(self, points: Array) -> Array:
        n = self.domain.n
        pair = self.at(points) * self._scale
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
        """Positive if [C; CA; …] has full rank all over a box."""
        n = self.domain.n
        pair = self.over(boxes) * self._scale
        blocks = [pair[:, n:]]
        for _ in range(n - 1):
            blocks.append(blocks[-1] @ pair[:, :n])
        matrix = iv.stack(blocks, 1).map(lambda end: end.reshape(len(end), -1, n))
        return _independence(matrix.middle, matrix.radius)

    def is_observable(self, box: Interval) -> bool:
        """Whether either test shows it for one box, without dividing that."""
        if self.full_rank(box[None])[0] > 0:
            return True
        return _passes_hautus(self.over(box[None])[0] * self._scale)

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
    lost = pair.lost_modes(worst)
    if lost and not pair.is_observable(Interval.of(worst)):
        return Rank(False, n - lost, worst)
    whole = Interval(-np.ones(n + 1), np.ones(n + 1))
    if pair.is_observable(whole):
        return Rank(True, n, worst)
    if not pair.splittable.any():
        return Rank(None, n, worst)
    zero = _LOST * float(np.median(np.nan_to_num(least, posinf=0)))

    def room(points: Array) -> Array:
        """Not positive where rank is lost. A steep slope can be tiny far from any zero."""
        found = pair.least(points) - zero
        if (small := found <= 0).any():
            near = Interval(points[small] - _NEAR, points[small] + _NEAR)
            found[small] = np.where(pair.full_rank(near) > 0, np.inf, found[small])
        return found

    holds, point = obstacle(pair.full_rank, pair.splittable, room)
    if point is not None:
        return Rank(False, int(np.sum(pair.singular_values(point) > zero)), point)
    return Rank(holds or None, n, worst)
