"""Sine, cosine, exponential and logarithm on vectors, within two units in the last place.

Each removes a whole number of periods, with the constant split into parts whose products are
exact, and sums a Taylor series on what is left.
"""

import math
from fractions import Fraction

from observers.engine.compiled import inlined
from observers.engine.vectors import (
    Vector,
    binary_exponent,
    floor,
    less,
    multiply_add,
    nearest,
    power_of_two,
    splat,
    where,
)

# Beyond this the products with the parts of π are no longer exact; use the C library there.
LARGEST_ANGLE = 1e6


def _split(constant: Fraction) -> tuple[float, float, float]:
    high = Fraction(round(constant * 2**30), 2**30)
    middle = Fraction(round((constant - high) * 2**62), 2**62)
    return float(high), float(middle), float(constant - high - middle)


_PI = _split(Fraction("3.14159265358979323846264338327950288419716939937511"))
_LOG_2 = _split(Fraction("0.69314718055994530941723212145817656807550013436026"))
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))
_EXPONENTIAL_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ARTANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10, 0, -1))
_LOG2_E = 1 / math.log(2)


@inlined
def _reduce(x: Vector, count: Vector, parts: tuple[float, float, float]) -> Vector:
    x = multiply_add(count, -parts[0], x)
    x = multiply_add(count, -parts[1], x)
    return multiply_add(count, -parts[2], x)


@inlined
def _horner(x: Vector, coefficients: tuple[float, ...]) -> Vector:
    total = splat(coefficients[0])
    for index in range(1, len(coefficients)):
        total = multiply_add(total, x, coefficients[index])
    return total


@inlined
def _signed_sine(rest: Vector, half_turns: Vector) -> Vector:
    square = rest * rest
    value = multiply_add(_horner(square, _SINE_SERIES) * square, rest, rest)
    odd = multiply_add(floor(half_turns * 0.5), -2.0, half_turns)
    return value * multiply_add(odd, -2.0, 1.0)


@inlined
def sine(x: Vector) -> Vector:
    half_turns = nearest(x * (1 / math.pi))
    return _signed_sine(_reduce(x, half_turns, _PI), half_turns)


@inlined
def cosine(x: Vector) -> Vector:
    half_turns = nearest(multiply_add(x, 1 / math.pi, 0.5))
    value = _signed_sine(_reduce(x, half_turns - 0.5, _PI), half_turns)
    # Near zero the series may miss 1 by a rounding, and cos 0 must be exact.
    return where(less(x * x, 1e-8), multiply_add(x * x, -0.5, 1.0), value)


@inlined
def exponential(x: Vector) -> Vector:
    x = where(less(x, -750.0), -750.0, where(less(750.0, x), 750.0, x))
    doublings = nearest(x * _LOG2_E)
    value = _horner(_reduce(x, doublings, _LOG_2), _EXPONENTIAL_SERIES)
    # Two factors, so that overflow and gradual underflow happen in the last product.
    half = floor(doublings * 0.5)
    return value * power_of_two(half) * power_of_two(doublings - half)


@inlined
def logarithm(x: Vector) -> Vector:
    """For positive, normal numbers only: log x = k log 2 + 2 artanh((m − 1)/(m + 1))."""
    doublings = binary_exponent(x * math.sqrt(2))
    rest = x * power_of_two(0.0 - doublings)
    ratio = (rest - 1.0) / (rest + 1.0)
    square = ratio * ratio
    small = multiply_add(_horner(square, _ARTANH_SERIES) * square, ratio, ratio + ratio)
    return _reduce(small, 0.0 - doublings, _LOG_2)
