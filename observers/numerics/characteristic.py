"""The characteristic polynomial of a loop, and Routh's test, in exact arithmetic.

Every float is an integer times a power of two, so Python's integers do this without rounding.
Neither units nor repeated poles can then affect the result.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from observers.arrays import Array

Exact = NDArray[Any]
"""Of Python's integers or fractions."""


def as_integers(values: Array) -> tuple[Exact, int]:
    """The values as integers over one denominator, which is a power of two."""
    ratios = [float(value).as_integer_ratio() for value in values.flat]
    common = max((below for _, below in ratios), default=1)
    integers = np.array([above * (common // below) for above, below in ratios], object)
    return integers.reshape(values.shape), common


def _polynomial_of(matrix: Exact) -> Exact:
    """det(sI − matrix), highest power first, by Berkowitz's method, which never divides."""
    polynomial = np.array([1], object)
    for k in range(len(matrix)):
        factor, column = [1, -matrix[k, k]], matrix[:k, k]
        for _ in range(k):
            factor.append(-matrix[k, :k] @ column)
            column = matrix[:k, :k] @ column
        polynomial = np.convolve(np.array(factor, object), polynomial)[: k + 2]
    return polynomial


def _interpolated(values: list[Exact]) -> Exact:
    """The polynomials with these values at z = 0, 1, ...; column k goes with zᵏ. Newton's form."""
    count = len(values)
    result, differences = np.zeros((len(values[0]), count), object), np.array(values)
    basis = np.array([1], object)
    for k in range(count):
        result[:, : k + 1] += np.outer(differences[0], basis)
        differences = np.diff(differences, axis=0) // (k + 1)
        basis = np.convolve(basis, np.array([-k, 1], object))
    return result


def _passes_routh(polynomial: Exact) -> bool:
    """Whether all roots lie left of the axis. Integers, highest power first and positive."""
    if min(polynomial) <= 0:
        return False
    upper, lower = polynomial[::2], polynomial[1::2]
    # Each row starts with a Hurwitz determinant, and the one three rows up divides it exactly.
    divisors = [1, 1]
    while len(lower):
        if lower[0] <= 0:
            return False
        padded = np.append(lower, np.zeros(len(upper) - len(lower), object))
        following = (lower[0] * upper[1:] - upper[0] * padded[1:]) // divisors[-2]
        divisors.append(lower[0])
        upper, lower = lower, following
    return True


def _common_factor(first: Exact, second: Exact) -> Exact:
    """Euclid's algorithm, highest power first."""
    while len(second := np.trim_zeros(second, "f")):
        second, rest = second * Fraction(1, second[0]), first.copy()
        while len(rest) >= len(second):
            rest[: len(second)] -= rest[0] * second
            rest = rest[1:]
        first, second = second, rest
    return first


@dataclass(frozen=True, eq=False)
class Characteristic:
    """det(sI − A + z·HC), where z is a gain, or exp(−sτ) for a delay."""

    coefficients: Exact
    """Entry (j, k) goes with sʲzᵏ, where s is counted in steps of 1/`denominator`."""
    denominator: int

    @classmethod
    def of(cls, A: Array, H: Array, C: Array) -> Self:
        (plant, of_plant), (gain, of_gain), (sensors, of_sensors) = map(as_integers, (A, H, C))
        denominator = max(of_plant, of_gain * of_sensors)
        plant = plant * (denominator // of_plant)
        feedback = gain @ sensors * (denominator // (of_gain * of_sensors))
        degree = min(len(A), int(np.sum(H.any(axis=0) & C.any(axis=1))))
        values = [_polynomial_of(plant - z * feedback)[::-1] for z in range(degree + 1)]
        return cls(_interpolated(values), denominator)

    @property
    def has_feedback(self) -> bool:
        return bool(np.count_nonzero(self.coefficients[:, 1:]))

    def is_hurwitz(self, gain: float = 1.0) -> bool:
        above, below = float(gain).as_integer_ratio()
        degree = self.coefficients.shape[1] - 1
        powers = np.array([above**k * below ** (degree - k) for k in range(degree + 1)], object)
        return _passes_routh((self.coefficients @ powers)[::-1])

    def fixed_poles_decay(self) -> bool:
        """Whether those poles lie left of the axis that no gain or delay moves."""
        factor = self.coefficients[::-1, 0]
        for other in self.coefficients[::-1, 1:].T:
            factor = _common_factor(factor, other)
        common = lcm(*(value.denominator for value in factor))
        return _passes_routh(np.array([int(value * common) for value in factor], object))
