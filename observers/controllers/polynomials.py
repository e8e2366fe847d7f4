"""Truncated power series in several variables, as arrays of coefficients.

Symbolic expansion takes minutes where this takes milliseconds.
"""

import itertools
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import mpmath
import numpy as np

from observers.arrays import Array
from observers.schema.expressions import ARITHMETIC, FLOATS, Algebra


class NotSmoothError(ValueError):
    """The expression has no Taylor series at the point."""


class Basis:
    """The monomials up to a degree, in order of degree."""

    def __init__(self, variables: int, degree: int) -> None:
        factors = itertools.chain.from_iterable(
            itertools.combinations_with_replacement(range(variables), k) for k in range(degree + 1)
        )
        self.degree = degree
        self.exponents = np.array(
            [np.bincount(np.array(f, int), minlength=variables) for f in factors]
        )
        self.degrees, self.size = self.exponents.sum(axis=1), len(self.exponents)
        self._digits = (degree + 1) ** np.arange(variables)
        self._keys = self.exponents @ self._digits
        self._order = np.argsort(self._keys)
        self._left, self._right = np.nonzero(self.degrees[:, None] + self.degrees <= degree)
        self._product = self._find(self._keys[self._left] + self._keys[self._right])

    def _find(self, keys: Array) -> np.ndarray:
        return self._order[np.searchsorted(self._keys, keys, sorter=self._order)]

    def index(self, exponents: np.ndarray) -> np.ndarray:
        return self._find(exponents @ self._digits)

    def multiply(self, a: Array, b: Array) -> Array:
        return np.asarray(
            np.bincount(self._product, a[self._left] * b[self._right], self.size), float
        )

    def derivative(self, a: Array, variable: int) -> Array:
        result, has = np.zeros(self.size), self.exponents[:, variable] > 0
        result[self._find(self._keys[has] - self._digits[variable])] = (
            a * self.exponents[:, variable]
        )[has]
        return result


basis = lru_cache(maxsize=8)(Basis)


@dataclass(frozen=True, eq=False)
class Series:
    """Row 0 holds the series, and the other rows those of its derivatives by the inputs."""

    basis: Basis
    rows: Array

    @property
    def constant(self) -> float:
        return float(self.rows[0, 0])

    @property
    def is_constant(self) -> bool:
        return not self.rows.ravel()[1:].any()

    def like(self, number: float) -> "Series":
        rows = np.zeros_like(self.rows)
        rows[0, 0] = number
        return Series(self.basis, rows)

    def __neg__(self) -> "Series":
        return Series(self.basis, -self.rows)

    def __add__(self, other: "Series") -> "Series":
        return Series(self.basis, self.rows + other.rows)

    def __sub__(self, other: "Series") -> "Series":
        return Series(self.basis, self.rows - other.rows)

    def __mul__(self, other: "Series") -> "Series":
        for factor, rest in ((self, other), (other, self)):
            if factor.is_constant:
                return Series(self.basis, factor.constant * rest.rows)
        a, b, times = self.rows, other.rows, self.basis.multiply
        slopes = [times(a[0], b[k]) + times(a[k], b[0]) for k in range(1, len(a))]
        return Series(self.basis, np.array([times(a[0], b[0]), *slopes]))

    def __truediv__(self, other: "Series") -> "Series":
        return self * other ** self.like(-1.0)

    def __pow__(self, other: "Series") -> "Series":
        if not other.is_constant:
            return _smooth("exp")(other * _smooth("log")(self))
        power, a, terms = other.constant, self.constant, self.basis.degree + 2
        if self.is_constant:
            return self.like(math.pow(a, power))
        binomials = np.cumprod([1.0, *((power - k) / (k + 1) for k in range(terms - 1))])
        return self.composed([c and c * math.pow(a, power - k) for k, c in enumerate(binomials)])

    def composed(self, taylor: list[float]) -> "Series":
        """A function of this series, given by its Taylor coefficients at the constant term."""
        offset, result = self - self.like(self.constant), self.like(0.0)
        for coefficient in reversed(taylor):
            result = result * offset + self.like(coefficient)
        return result


_MPMATH_LOCK = threading.Lock()


@cache
def _context() -> mpmath.MPContext:
    context = mpmath.MPContext()
    context.dps = 30
    return context


@lru_cache(maxsize=256)
def _taylor(name: str, point: float, degree: int) -> list[float]:
    edges = {
        "log": point <= 0,
        "sqrt": point <= 0,
        "asin": abs(point) >= 1,
        "acos": abs(point) >= 1,
    }
    if edges.get(name):
        raise NotSmoothError(f"{name} has no derivative at {point:g}")
    with _MPMATH_LOCK:
        return [float(c) for c in _context().taylor(getattr(_context(), name), point, degree)]


def _smooth(name: str) -> Callable[[Series], Series]:
    def apply(a: Series) -> Series:
        if a.is_constant:
            return a.like(FLOATS[name](a.constant))
        return a.composed(_taylor(name, a.constant, a.basis.degree + 1))

    return apply


def _side(name: str, a: Series) -> float:
    if a.constant == 0 and not a.is_constant:
        raise NotSmoothError(f"{name} has a corner or a jump there; tanh is a smooth stand-in")
    return a.constant


def _atan2(y: Series, x: Series) -> Series:
    a, b = x.like(x.constant), y.like(y.constant)
    return x.like(math.atan2(y.constant, x.constant)) + _smooth("atan")(
        (y * a - x * b) / (x * a + y * b)
    )


def series_algebra(zero: Series) -> Algebra:
    smooth = (
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "exp",
        "log",
        "sqrt",
    )
    return {
        **ARITHMETIC,
        **{name: _smooth(name) for name in smooth},
        "number": lambda text: zero.like(float(text)),
        "pi": lambda: zero.like(math.pi),
        "atan2": _atan2,
        "abs": lambda a: a if _side("abs", a) >= 0 else -a,
        "sign": lambda a: a.like(FLOATS["sign"](_side("sign", a))),
        "step": lambda a: a.like(FLOATS["step"](_side("step", a))),
        "max": lambda a, b: a if _side("max", a - b) >= 0 else b,
        "min": lambda a, b: a if _side("min", a - b) <= 0 else b,
    }
