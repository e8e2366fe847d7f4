"""Encloses expressions together with their derivatives by the state.

It works on the expression as it was typed. A symbolic simplifier could cancel a pole, and gives a
jump the derivative zero. Here a value is NaN wherever it may be undefined or jump with the state.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from observers.proofs import intervals as iv
from observers.proofs.intervals import Interval
from observers.schema.expressions import ARITHMETIC, Algebra

_Rule = Callable[[Interval], Interval]
_ONE = Interval.of(1.0)


@dataclass(frozen=True, eq=False)
class Jet:
    value: Interval
    slopes: dict[int, Interval]
    """By the index of each state on which the value depends."""
    exact: float | None = None
    """The value, if it is one known number."""

    @staticmethod
    def constant(number: float) -> "Jet":
        """A number that was typed, and so was rounded unless it is as plain as 3 or 0.25."""
        if Decimal(str(number)) == Decimal(number):
            return Jet(Interval.of(number), {}, number)
        error = 2 * math.ulp(number)
        return Jet(Interval(np.array(number - error), np.array(number + error)), {}, number)

    def chained(self, value: Interval, derivative: Callable[[], Interval]) -> "Jet":
        if not self.slopes:
            return Jet(value, {})
        factor = derivative()
        return Jet(value, {k: _times(s, factor) for k, s in self.slopes.items()})

    def __neg__(self) -> "Jet":
        exact = None if self.exact is None else -self.exact
        return Jet(-self.value, {k: -slope for k, slope in self.slopes.items()}, exact)

    def __add__(self, other: "Jet") -> "Jet":
        return Jet(self.value + other.value, _sum(self.slopes, other.slopes))

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -other

    def __mul__(self, other: "Jet") -> "Jet":
        if self is other:
            return self ** Jet.constant(2.0)
        value = self.value * other.value
        return _joined(value, (self, lambda: other.value), (other, lambda: self.value))

    def __truediv__(self, other: "Jet") -> "Jet":
        inverse = iv.reciprocal(other.value)
        return self * other.chained(inverse, lambda: -iv.whole_power(inverse, 2))

    def __pow__(self, other: "Jet") -> "Jet":
        exponent, x = other.exact, self.value
        if exponent is not None and exponent == round(exponent) and abs(exponent) < 1e6:
            k = round(exponent)
            return self.chained(iv.whole_power(x, k), lambda: iv.whole_power(x, (k or 1) - 1) * k)
        if other.slopes:
            return JETS["exp"](other * JETS["log"](self))
        power = other.value
        return self.chained(_real_power(x, power), lambda: power * _real_power(x, power - 1))


def _real_power(x: Interval, exponent: Interval) -> Interval:
    """The base may touch zero if the exponent is positive."""
    touches = (x.low == 0) & (exponent.low > 0)
    raised = x.map(lambda end: np.where(touches, np.maximum(end, 1e-300), end))
    result = iv.exp(exponent * iv.log(raised))
    return Interval(np.where(touches, 0.0, result.low), result.high)


def _times(slope: Interval, factor: Interval) -> Interval:
    return factor if slope is _ONE else slope * factor


def _sum(a: dict[int, Interval], b: dict[int, Interval]) -> dict[int, Interval]:
    return a | b | {k: a[k] + b[k] for k in a.keys() & b.keys()}


def _joined(value: Interval, *parts: tuple[Jet, Callable[[], Interval]]) -> Jet:
    return Jet(value, _sum(*(jet.chained(value, partial).slopes for jet, partial in parts)))


def state(index: int, value: Interval) -> Jet:
    return Jet(value, {index: _ONE})


def _smooth(function: _Rule, derivative: _Rule) -> Callable[[Jet], Jet]:
    return lambda a: a.chained(function(a.value), lambda: derivative(a.value))


def _jump(function: _Rule) -> Callable[[Jet], Jet]:
    """A jump in time or with an input does no harm: the plant and its observer both make it."""

    def apply(a: Jet) -> Jet:
        value = function(a.value).undefined_where(np.isnan(a.value.low))
        if a.slopes:
            value = value.undefined_where(value.low != value.high)
        return a.chained(value, lambda: Interval.of(0.0))

    return apply


def _sign(x: Interval) -> Interval:
    return x.map(np.sign)


def _maximum(a: Jet, b: Jet) -> Jet:
    x, y = a.value, b.value
    value = Interval(np.maximum(x.low, y.low), np.maximum(x.high, y.high))
    slopes = {}
    for k in a.slopes.keys() | b.slopes.keys():
        first, second = (jet.slopes.get(k, Interval.of(0.0)) for jet in (a, b))
        either = iv.hull(first, second)
        slopes[k] = Interval(
            np.where(x.low > y.high, first.low, np.where(y.low > x.high, second.low, either.low)),
            np.where(
                x.low > y.high, first.high, np.where(y.low > x.high, second.high, either.high)
            ),
        )
    return Jet(value, slopes)


def _atan2(y: Jet, x: Jet) -> Jet:
    value = iv.atan2(y.value, x.value)
    if x.slopes or y.slopes:
        value = value.undefined_where(iv.meets_cut(y.value, x.value))
    square = iv.whole_power(x.value, 2) + iv.whole_power(y.value, 2)
    return _joined(value, (y, lambda: x.value / square), (x, lambda: -y.value / square))


_sqrt, _tanh, _sinh = iv.rising(np.sqrt), iv.rising(np.tanh), iv.rising(np.sinh)


def _cosh(x: Interval) -> Interval:
    return iv.rising(np.cosh)(iv.absolute(x))


def _arcsine_slope(x: Interval) -> Interval:
    return iv.reciprocal(_sqrt(1.0 - iv.whole_power(x, 2)))


JETS: Algebra = {
    **ARITHMETIC,
    "number": lambda text: Jet.constant(float(text)),
    "pi": lambda: Jet(iv.PI, {}),
    "sin": _smooth(iv.sin, iv.cos),
    "cos": _smooth(iv.cos, lambda x: -iv.sin(x)),
    "tan": _smooth(iv.tan, lambda x: iv.whole_power(iv.tan(x), 2) + 1.0),
    "asin": _smooth(iv.rising(np.arcsin), _arcsine_slope),
    "acos": _smooth(lambda x: iv.rising(lambda a: np.arccos(-a))(-x), lambda x: -_arcsine_slope(x)),
    "atan": _smooth(iv.rising(np.arctan), lambda x: iv.reciprocal(iv.whole_power(x, 2) + 1.0)),
    "atan2": _atan2,
    "sinh": _smooth(_sinh, _cosh),
    "cosh": _smooth(_cosh, _sinh),
    "tanh": _smooth(_tanh, lambda x: iv.whole_power(iv.reciprocal(_cosh(x)), 2)),
    "exp": _smooth(iv.exp, iv.exp),
    "log": _smooth(iv.log, iv.reciprocal),
    "sqrt": _smooth(_sqrt, lambda x: iv.reciprocal(_sqrt(x)) * 0.5),
    "abs": _smooth(iv.absolute, _sign),
    "sign": _jump(_sign),
    "step": _jump(lambda x: x.map(lambda end: np.heaviside(end, 1.0))),
    "max": _maximum,
    "min": lambda a, b: -_maximum(-a, -b),
}
