"""Counts the roots of f(s) = det(sI − A + HC·exp(−sτ)) by the argument principle.

A path is cut until f provably stays, on each piece, in a disc that leaves out zero. The phase
then moves less than half a turn from one piece's centre to the next, so no turn is skipped. The
disc comes from the whole Taylor expansion of the exact polynomial in s and z = exp(−sτ).
"""

from math import comb

import numpy as np

from observers.arrays import Array, Complex
from observers.numerics.characteristic import Characteristic, Exact, as_integers

_MOST_PIECES, _MOST_EXACT_PIECES, _MOST_ROUNDS = 30_000, 1_500, 70
_ROUNDING = 2.0**-52
_SUM_ROUNDING = 256 * _ROUNDING  # Of complex powers and sums with up to 13 terms, twice over.
_UNDERFLOW = 1e-290


def _binomials(size: int) -> tuple[Array, Exact]:
    """Entry (i, j) of both gives the term of uⁱ in (x + u)ʲ: its factor, and its power of x."""
    index = np.arange(size)
    factors = np.array([[comb(j, i) for j in range(size)] for i in range(size)])
    return factors, np.maximum(index - index[:, None], 0)


def _shifts(points: Complex, size: int) -> Complex:
    """Matrices that take a polynomial's coefficients to those about each point."""
    factors, powers = _binomials(size)
    return np.asarray(factors * np.vander(points, size, increasing=True)[:, powers])


def _shifted_exactly(real: Exact, imag: Exact, point: complex) -> tuple[Exact, Exact, int]:
    """Each column's coefficients about the point, by Horner's rule, and their denominator."""
    (a, b), unit = as_integers(np.array([point.real, point.imag]))
    degree = len(real) - 1
    powers = np.array([[unit**j] for j in range(degree + 1)], object)
    real, imag = real * powers[::-1], imag * powers[::-1]
    for start in range(degree - 1, -1, -1):
        higher_real, higher_imag = real[start + 1 :].copy(), imag[start + 1 :].copy()
        real[start:-1] += a * higher_real - b * higher_imag
        imag[start:-1] += a * higher_imag + b * higher_real
    return real * powers, imag * powers, unit**degree


class DelayedLoop:
    """Works in a unit of frequency in which every root right of the axis has |s| < 1."""

    def __init__(self, characteristic: Characteristic, delay: float) -> None:
        coefficients = characteristic.coefficients
        self._n = n = len(coefficients) - 1
        sizes = np.abs(coefficients).sum(axis=1)
        # Fujiwara's bound: from there on, sⁿ outweighs all other terms.
        bits = 1 + max(-(-sizes[j].bit_length() // (n - j)) for j in range(n))
        self._exact = coefficients * np.array([[1 << (bits * j)] for j in range(n + 1)], object)
        self._rounded = (self._exact / self._exact[n, 0]).astype(float)
        self._unit = (1 << bits) / characteristic.denominator
        self._delay = delay * self._unit

    def unstable_roots(self) -> int | None:
        """How many lie right of the axis; None if one is too near it, or the budget runs out."""
        phases = self._phases(1j * np.append(0, 2.0 ** np.arange(-24, 1)))
        if phases is None:
            return None
        start = 0.0 if self._exact[0].sum() > 0 else np.pi
        turned = np.unwrap([start, *phases, self._n * np.pi / 2])[-1] - start
        return round(self._n / 2 - turned / np.pi)

    def has_unstable_root_near(self, frequency: float) -> bool:
        """True if one is found. A long delay lines up a root every 2π/τ wherever |L| > 1."""
        corners = np.array([1e-4 - 7j, 40 - 7j, 40 + 7j, 1e-4 + 7j, 1e-4 - 7j]) / self._delay
        phases = self._phases(corners + 1j * frequency / self._unit)
        return phases is not None and np.unwrap([*phases, phases[0]])[-1] - phases[0] > np.pi

    def _phases(self, corners: Complex) -> Array | None:
        """The phase of f on each piece of a path that has no point left of the axis."""
        starts, ends, places = corners[:-1], corners[1:], np.arange(len(corners) - 1, dtype=object)
        found: list[tuple[int, float]] = []
        pieces = exact_pieces = 0
        for rounds_left in range(_MOST_ROUNDS, 0, -1):
            s, radius = (starts + ends) / 2, np.abs(ends - starts) / 2
            z, reach = self._surroundings(s, radius)
            terms, errors = self._expansions(s, z)
            blurred = np.flatnonzero(errors[:, 0, 0] > 0.2 * np.abs(terms[:, 0, 0]))
            pieces += len(s)
            exact_pieces += len(blurred)
            if pieces > _MOST_PIECES or exact_pieces > _MOST_EXACT_PIECES:
                break
            for k in blurred:
                terms[k], errors[k] = self._exact_expansion(s[k], z[k]), _UNDERFLOW
            values = terms[:, 0, 0]
            spread = ((np.abs(terms) + errors) * reach).sum(axis=(1, 2)) - np.abs(values)
            clear = spread < 0.999 * np.abs(values)
            found += zip(places[clear] << rounds_left, np.angle(values[clear]), strict=True)
            if clear.all():
                return np.array([phase for _, phase in sorted(found)])
            starts, ends = np.append(starts[~clear], s[~clear]), np.append(s[~clear], ends[~clear])
            places = np.append(2 * places[~clear], 2 * places[~clear] + 1)
        return None

    def _surroundings(self, s: Complex, radius: Array) -> tuple[Complex, Array]:
        """A centre for z on each piece, and bounds on each product of powers of Δs and Δz."""
        radius = radius + 2 * _ROUNDING * np.abs(s)
        largest = np.exp(-self._delay * np.maximum(s.real - radius, 0))
        turn = self._delay * radius + 8 * _ROUNDING
        z = np.where(turn < 1, np.exp(-self._delay * s), 0)
        rows, columns = self._rounded.shape
        of_s = np.vander(radius, rows, increasing=True)
        of_z = np.vander(largest * np.minimum(turn, 1), columns, increasing=True)
        return z, of_s[:, :, None] * of_z[:, None, :]

    def _expansions(self, s: Complex, z: Complex) -> tuple[Complex, Array]:
        """The coefficients about each (s, z), and bounds on their rounding errors."""
        left, right = _shifts(s, self._n + 1), _shifts(z, self._rounded.shape[1]).mT
        sizes = np.abs(left) @ np.abs(self._rounded) @ np.abs(right)
        return left @ self._rounded @ right, _SUM_ROUNDING * sizes + _UNDERFLOW

    def _exact_expansion(self, s: complex, z: complex) -> Complex:
        real, imag, first = _shifted_exactly(self._exact, 0 * self._exact, s)
        real, imag, second = _shifted_exactly(real.T, imag.T, z)
        denominator = first * second * self._exact[self._n, 0]
        return np.asarray((real / denominator + 1j * (imag / denominator)).T, complex)
