"""Stability and margins of the loop L(s) = C(sI − A)⁻¹H under negative feedback.

Eigenvalue problems say where to look for crossings, so no narrow resonance slips between two
frequencies. They are inaccurate at repeated poles, so each crossing is then found by bisection.
With several channels the margins are those of all channels changing together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.sparse.csgraph import connected_components

from observers.arrays import Array
from observers.numerics.characteristic import Characteristic
from observers.numerics.delay_roots import DelayedLoop
from observers.numerics.linear import balancing_units, with_least_norm

_NUDGE = 2.0**-48
"""A relative change of each entry, some thirty times its rounding."""
_GAINS = 2.0 ** np.arange(-40, 41, 8)
"""Always tried. Beyond their ends, a limit on the gain counts as zero or infinite."""


def is_hurwitz(matrix: Array) -> bool:
    """Whether every pole is shown to lie left of the axis."""
    n = len(matrix)
    return bool(Loop(matrix, np.zeros((n, 1)), np.zeros((1, n))).is_stable(0.0))


def _with_midpoints(points: Array) -> Array:
    points = np.unique(points)
    return np.unique(np.append(points, (points[1:] + points[:-1]) / 2))


@dataclass(frozen=True)
class Crossover:
    frequency: float
    lag: float
    """The further phase lag, in [0, 2π), that takes the loop to −1."""
    falling: bool
    """Whether the gain falls through 1, so that a longer delay moves poles to the right."""


@dataclass(frozen=True, eq=False)
class Loop:
    A: Array
    H: Array
    C: Array

    def scaled(self, gain: float) -> "Loop":
        return Loop(self.A, gain * self.H, self.C)

    def channel(self, index: int) -> "Loop":
        """One channel, with the others closed."""
        others = np.arange(len(self.C)) != index
        return Loop(
            self.A - self.H[:, others] @ self.C[others], self.H[:, [index]], self.C[[index]]
        )

    @property
    def closed(self) -> Array:
        return self.A - self.H @ self.C

    @cached_property
    def _characteristic(self) -> Characteristic:
        return Characteristic.of(self.A, self.H, self.C)

    @cached_property
    def _balanced(self) -> "Loop":
        """The same L(s), in units of the states in which rounding does least harm."""
        sizes = np.abs(self.A) + np.abs(self.H) @ np.abs(self.C)
        units = balancing_units(sizes)[0]
        units = units * with_least_norm(sizes * units / units[:, None])[1]
        return Loop(self.A * units / units[:, None], self.H / units[:, None], self.C * units)

    def is_stable(self, delay: float) -> bool | None:
        """Whether every root of det(sI − A + HC·exp(−sτ)) lies left of the axis.

        None if that cannot be decided, or if it holds only thanks to the entries' last digits.
        """
        matrices = (self.A, self.H, self.C)
        if not all(np.isfinite(matrix).all() for matrix in matrices):
            return None
        if not (stable := self._is_stable_as_stored(delay)):
            return stable
        # If rounding took a pole off the axis, one of two opposite nudges takes it across.
        generator = np.random.default_rng(0)
        nudges = [m * _NUDGE * generator.uniform(-1, 1, m.shape) for m in matrices]
        for side in (-1, 1):
            nudged = Loop(*(m + side * nudge for m, nudge in zip(matrices, nudges, strict=True)))
            if not nudged._is_stable_as_stored(delay):
                return None
        return True

    def _is_stable_as_stored(self, delay: float) -> bool | None:
        """Parts that drive each other only one way keep their roots, so each is tested alone."""
        links = (self.A != 0) | ((self.H != 0) @ (self.C != 0))
        count, labels = connected_components(links, connection="strong") if delay else (1, None)
        if count == 1:
            return self._has_stable_roots(delay)
        parts = (labels == label for label in range(count))
        loops = (Loop(self.A[part][:, part], self.H[part], self.C[:, part]) for part in parts)
        verdicts = {loop._has_stable_roots(delay) for loop in loops}
        if False in verdicts:
            return False
        return None if None in verdicts else True

    def _has_stable_roots(self, delay: float) -> bool | None:
        characteristic = self._characteristic
        if not (delay and characteristic.has_feedback):
            return characteristic.is_hurwitz()
        if characteristic.coefficients[0].sum() <= 0:
            return False  # A real root at or right of zero, whatever the delay.
        delayed = DelayedLoop(characteristic, delay)
        if (count := delayed.unstable_roots()) is not None:
            return count == 0
        frequencies = self.frequencies()
        strongest = frequencies[self._sizes(frequencies)[:, -1].argmax()]
        if delayed.has_unstable_root_near(strongest) or not characteristic.fixed_poles_decay():
            return False
        return None

    def response(self, frequencies: Array) -> Array:
        loop = self._balanced
        # The tiny real part steps around poles on the axis.
        s = frequencies * (1j + 1e-14)
        shifted = s[:, None, None] * np.eye(len(loop.A)) - loop.A
        return np.asarray(loop.C @ np.linalg.solve(shifted, loop.H))

    def gain_range(self, around: float = 1.0) -> tuple[float, float] | None:
        """The interval of stable gains that holds this one, or else the nearest; None if none."""
        critical = self._critical_gains()
        beside = np.outer(critical, [1 - 1e-10, 1 + 1e-10]).ravel()
        own = [around] if around > 0 else []
        gains = np.unique([*_with_midpoints(critical), *beside, *_GAINS, *own])
        stable = np.array([self._characteristic.is_hurwitz(gain) for gain in gains])
        changes = np.flatnonzero(np.diff([False, *stable, False]))
        ranges = [
            (
                self._limit(gains[first], gains[first - 1]) if first else 0.0,
                self._limit(gains[end - 1], gains[end]) if end < len(gains) else np.inf,
            )
            for first, end in changes.reshape(-1, 2)
        ]
        return min(ranges, key=lambda r: max(r[0] - around, around - r[1], 0), default=None)

    def _critical_gains(self) -> Array:
        """Roughly where two poles of A − kHC sum to zero, which makes a pencil singular."""
        loop, eye = self._balanced, np.eye(len(self.A))
        pencil = (np.kron(m, eye) + np.kron(eye, m) for m in (loop.closed, loop.H @ loop.C))
        gains = 1 + scipy.linalg.eigvals(*pencil)
        gains = gains[np.abs(gains) < _GAINS[-1]]
        real = np.sort(gains.real[(np.abs(gains.imag) <= 0.1 * gains.real) & (gains.real > 1e-9)])
        return real[np.diff(real, prepend=0) > 1e-11 * real]

    def _limit(self, stable: float, unstable: float) -> float:
        while abs(stable - unstable) > 1e-12 * stable:
            middle = (stable + unstable) / 2
            if self._characteristic.is_hurwitz(middle):
                stable = middle
            else:
                unstable = middle
        return float(stable)

    def _sizes(self, frequencies: Array) -> Array:
        """Of the eigenvalues of L, in rising order."""
        return np.sort(np.abs(np.linalg.eigvals(self.response(frequencies))))

    def _critical_frequencies(self) -> Array:
        """Roughly where I − L(s) ⊗ L(−s) is singular, as it is at a crossover."""
        loop, eye = self._balanced, np.eye(len(self.C))
        A, H, C = loop.A, loop.H, loop.C
        first, second = np.kron(H, eye) @ np.kron(eye, C), np.kron(eye, H) @ np.kron(C, eye)
        roots = np.linalg.eigvals(np.block([[np.kron(A, eye), first], [-second, -np.kron(eye, A)]]))
        return np.asarray(roots.imag[np.abs(roots.real) < roots.imag])

    def crossovers(self) -> list[Crossover]:
        """Where an eigenvalue of L passes size 1, once for each that does."""
        critical = self._critical_frequencies()
        plotted = self.frequencies()
        slow = plotted[0] * np.geomspace(1e-9, 1, 40)
        beside = np.outer(critical, [0.5, 2]).ravel()
        frequencies = np.unique([*_with_midpoints(critical), *beside, *slow, *plotted])
        passes = []
        for rank, sizes in enumerate(self._sizes(frequencies).T):
            clear = np.abs(sizes - 1) > 1e-11
            tried, above = frequencies[clear], sizes[clear] > 1
            for k in np.flatnonzero(above[1:] != above[:-1]):
                passes.append((self._passing(rank, tried[k], tried[k + 1]), rank, bool(above[k])))
        found: list[Crossover] = []
        for frequency, rank, falling in sorted(passes):
            # Eigenvalues of one size keep their order only within one evaluation.
            together = found and frequency < found[-1].frequency * (1 + 1e-9)
            here = found[-1].frequency if together else frequency
            values = np.linalg.eigvals(self.response(np.array([here]))[0])
            phase = np.angle(values[np.argsort(np.abs(values))[rank]])
            found.append(Crossover(here, float((phase + np.pi) % (2 * np.pi)), falling))
        return found

    def _passing(self, rank: int, low: float, high: float) -> float:
        def excess(frequency: float) -> float:
            return float(self._sizes(np.array([frequency]))[0, rank] - 1)

        return float(scipy.optimize.brentq(excess, low, high, xtol=1e-14 * low, disp=False))

    def margins(self) -> tuple[float, float]:
        """The phase margin in degrees and the delay margin; both zero for an unstable loop."""
        if not self.is_stable(0.0):
            return 0.0, 0.0
        crossovers = self.crossovers()
        phase = min((min(c.lag, 2 * np.pi - c.lag) for c in crossovers), default=np.inf)
        return float(np.degrees(phase)), min(
            (c.lag / c.frequency for c in crossovers), default=np.inf
        )

    def frequencies(self) -> Array:
        """For a plot: a wide sweep, refined around each resonance."""
        loop = self._balanced
        poles = np.append(np.linalg.eigvals(loop.A), np.linalg.eigvals(loop.closed))
        sizes = np.abs(poles[np.abs(poles) > 1e-9 * np.abs(poles).max()])
        low, high = (sizes.min(), sizes.max()) if sizes.size else (1.0, 1.0)
        offsets = np.geomspace(1e-5, 0.5, 70)
        near = [p.imag * (1 + side * offsets) for p in poles if p.imag > 0 for side in (-1, 1)]
        return np.sort(np.concatenate([np.geomspace(low / 300, high * 100, 300), *near]))
