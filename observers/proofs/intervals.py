"""Outward-rounded interval arithmetic on arrays.

NaN ends mean that the value may be undefined somewhere in the interval, and they spread. mpmath
works one interval at a time, which is too slow for subdivision; it is the oracle of the tests.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from observers.arrays import Array

_ROUNDING = 2.0**-52
_LIBRARY_ROUNDING = 8 * _ROUNDING  # NumPy's elementary functions are within four units.
_SMALLEST, _LARGEST = np.finfo(float).tiny, np.finfo(float).max


@dataclass(frozen=True, eq=False)
class Interval:
    """Use it with NumPy's floating-point warnings off."""

    low: Array
    high: Array

    __array_ufunc__ = None  # Makes arrays leave mixed arithmetic to this class.

    @staticmethod
    def of(value: "Interval | ArrayLike") -> "Interval":
        if isinstance(value, Interval):
            return value
        exact = np.asarray(value, float)
        return Interval(exact, exact)

    @property
    def middle(self) -> Array:
        return self.low / 2 + self.high / 2

    @property
    def radius(self) -> Array:
        """At least the distance from `middle` to either end."""
        return np.maximum(self.high - self.middle, self.middle - self.low) * (1 + 2 * _ROUNDING)

    @property
    def size(self) -> Array:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    def map(self, rearrange: Callable[[Array], Array]) -> "Interval":
        return Interval(rearrange(self.low), rearrange(self.high))

    def undefined_where(self, mask: ArrayLike) -> "Interval":
        return self.map(lambda end: np.where(mask, np.nan, end))

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval | ArrayLike") -> "Interval":
        other = Interval.of(other)
        return _widened(self.low + other.low, self.high + other.high)

    __radd__ = __add__

    def __sub__(self, other: "Interval | ArrayLike") -> "Interval":
        return self + -Interval.of(other)

    def __rsub__(self, other: ArrayLike) -> "Interval":
        return -self + other

    def __mul__(self, other: "Interval | ArrayLike") -> "Interval":
        other = Interval.of(other)
        # An end that is zero is exact, and stays so even against an infinite one.
        lows, highs = [], []
        for a in (self.low, self.high):
            for b in (other.low, other.high):
                zero, product = (a == 0) | (b == 0), a * b
                lows.append(np.where(zero, 0.0, np.where(product == 0, -_SMALLEST, product)))
                highs.append(np.where(zero, 0.0, np.where(product == 0, _SMALLEST, product)))
        result = _widened(np.minimum.reduce(lows), np.maximum.reduce(highs))
        return result.undefined_where(np.isnan(self.low) | np.isnan(other.low))

    __rmul__ = __mul__

    def __truediv__(self, other: "Interval | ArrayLike") -> "Interval":
        return self * reciprocal(Interval.of(other))

    def __matmul__(self, other: "Interval | Array") -> "Interval":
        products = self[..., None] * Interval.of(other)[..., None, :, :]
        total = products[..., 0, :]
        for k in range(1, products.low.shape[-2]):
            total = total + products[..., k, :]
        return total


def _widened(low: Array, high: Array, by: float = _ROUNDING) -> Interval:
    """Zero stays zero, so callers must see to it that a zero is exact or on the safe side."""
    low, high = np.minimum(low, _LARGEST), np.maximum(high, -_LARGEST)
    return Interval(
        np.where(low == 0, low, low - (np.abs(low) * by + 5e-324)),
        np.where(high == 0, high, high + (np.abs(high) * by + 5e-324)),
    )


def _from_library(low: Array, high: Array) -> Interval:
    undefined = np.isnan(low) | np.isnan(high)
    return _widened(low, high, _LIBRARY_ROUNDING).undefined_where(undefined)


def stack(parts: list[Interval], axis: int) -> Interval:
    lows, highs = (np.broadcast_arrays(*(getattr(p, e) for p in parts)) for e in ("low", "high"))
    return Interval(np.stack(lows, axis), np.stack(highs, axis))


def hull(a: Interval, b: Interval) -> Interval:
    return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))


def reciprocal(x: Interval) -> Interval:
    return _widened(1 / x.high, 1 / x.low).undefined_where((x.low <= 0) & (x.high >= 0))


def absolute(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0), x.size)


def whole_power(x: Interval, exponent: int) -> Interval:
    if exponent < 0:
        return reciprocal(whole_power(x, -exponent))
    if exponent == 0:
        return x * 0.0 + 1.0
    base = x if exponent % 2 else absolute(x)
    result = _from_library(base.low ** float(exponent), base.high ** float(exponent))
    return Interval(
        result.low - _SMALLEST * (base.low < 0), result.high + _SMALLEST * (base.high > 0)
    )


def rising(function: Callable[[Array], Array]) -> Callable[[Interval], Interval]:
    """For a function that never falls, and is NaN outside its domain."""
    return lambda x: _from_library(function(x.low), function(x.high))


def exp(x: Interval) -> Interval:
    result = rising(np.exp)(x)
    return Interval(np.maximum(result.low, 0), result.high + _SMALLEST)


def log(x: Interval) -> Interval:
    return rising(np.log)(x.undefined_where(x.low <= 0))


def _may_reach(x: Interval, offset: float, period: float) -> Array:
    """Whether `offset` plus some multiple of `period` may lie in the interval."""
    low, high = (x.low - offset) / period, (x.high - offset) / period
    slack = 1e-14 * (1 + np.maximum(np.abs(low), np.abs(high)))
    return np.asarray(np.ceil(low - slack) <= high + slack)


def _wave(function: Callable[[Array], Array], crest: float, x: Interval) -> Interval:
    ends = function(x.low), function(x.high)
    inner = _from_library(np.minimum(*ends), np.maximum(*ends))
    return Interval(
        np.where(_may_reach(x, crest + np.pi, 2 * np.pi), -1.0, np.maximum(inner.low, -1)),
        np.where(_may_reach(x, crest, 2 * np.pi), 1.0, np.minimum(inner.high, 1)),
    )


def sin(x: Interval) -> Interval:
    return _wave(np.sin, np.pi / 2, x)


def cos(x: Interval) -> Interval:
    return _wave(np.cos, 0.0, x)


def tan(x: Interval) -> Interval:
    return rising(np.tan)(x.undefined_where(_may_reach(x, np.pi / 2, np.pi)))


def atan2(y: Interval, x: Interval) -> Interval:
    """A box that meets the cut along the negative x axis gets the whole circle."""
    corners = [np.arctan2(b, a) for b in (y.low, y.high) for a in (x.low, x.high)]
    low, high = np.minimum.reduce(corners), np.maximum.reduce(corners)
    cut = meets_cut(y, x) & ~np.isnan(low)
    return _from_library(np.where(cut, -np.pi, low), np.where(cut, np.pi, high))


def meets_cut(y: Interval, x: Interval) -> Array:
    return np.asarray((x.low <= 0) & (y.low <= 0) & (y.high >= 0))


PI = Interval(np.array(np.pi), np.nextafter(np.array(np.pi), 4))
