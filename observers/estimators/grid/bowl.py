"""The quadratic that fits the energy around a node. It also continues Q beyond the lattice.

A bowl is a table with three columns, in units of nodes. Its rows are named below.
"""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, subroutine, word

CURVATURE, COVARIANCE, BOTTOM, TURN, FLOOR = 0, 3, 6, 7, 8
"""Qₓₓ and its inverse, the place of the minimum, an angle's period, and the least energy."""
_CENTRE, _STEP, BOWL_ROWS = 9, 10, 11


@inlined
def stride_of(shape: Integers, axis: int) -> int:
    return int((shape[1] if axis < 1 else 1) * (shape[2] if axis < 2 else 1))


@inlined
def wrapped(difference: float, period: float) -> float:
    return difference - period * math.floor(difference / period + 0.5) if period else difference


@subroutine
def _invert(bowl: Array, n: int) -> bool:
    """Gauss-Jordan inversion of the covariance's rows in place, if they are definite."""
    for k in range(n):
        pivot = bowl[COVARIANCE + k, k]
        if not pivot > 0:
            return False
        bowl[COVARIANCE + k, k] = 1.0
        for j in range(n):
            bowl[COVARIANCE + k, j] /= pivot
        for i in range(n):
            factor = bowl[COVARIANCE + i, k]
            if i != k:
                bowl[COVARIANCE + i, k] = 0.0
                for j in range(n):
                    bowl[COVARIANCE + i, j] -= factor * bowl[COVARIANCE + k, j]
    return True


@subroutine
def fit(Q: Array, shape: Integers, n: int, node: int, bowl: Array) -> bool:
    """Through a node's neighbours. If that has no minimum, the bowl is left flat."""
    centre = node
    for a in range(n):
        index = node // stride_of(shape, a) % shape[a]
        inner = min(max(index, 1), shape[a] - 2)
        bowl[BOTTOM, a] = bowl[_CENTRE, a] = inner
        centre += (inner - index) * stride_of(shape, a)
    for a in range(n):
        s = stride_of(shape, a)
        for b in range(a + 1):
            t = stride_of(shape, b)
            if a == b:
                bend = Q[centre + s] - 2 * Q[centre] + Q[centre - s]
            else:
                diagonal = Q[centre + s + t] + Q[centre - s - t]
                bend = (diagonal - Q[centre + s - t] - Q[centre - s + t]) / 4
            bowl[CURVATURE + a, b] = bowl[CURVATURE + b, a] = bend
            bowl[COVARIANCE + a, b] = bowl[COVARIANCE + b, a] = bend
    if not _invert(bowl, n):
        for a in range(n):
            for b in range(n):
                bowl[CURVATURE + a, b] = 0.0
        bowl[FLOOR, 0] = Q[node]
        return False
    # In a narrow valley one Newton step leaves too much rounding, so it is repeated.
    for _ in range(3):
        bowl[FLOOR, 0] = Q[centre]
        for a in range(n):
            bowl[_STEP, a] = 0.0
        for b in range(n):
            s = stride_of(shape, b)
            slope = first_slope = (Q[centre + s] - Q[centre - s]) / 2
            for a in range(n):
                slope += bowl[CURVATURE + b, a] * (bowl[BOTTOM, a] - bowl[_CENTRE, a])
            bowl[FLOOR, 0] += (bowl[BOTTOM, b] - bowl[_CENTRE, b]) * (first_slope + slope) / 2
            for a in range(n):
                bowl[_STEP, a] -= bowl[COVARIANCE + a, b] * slope
        for a in range(n):
            bowl[BOTTOM, a] += bowl[_STEP, a]
    return math.isfinite(bowl[FLOOR, 0])


@subroutine
def fit_lowest(Q: Array, shape: Integers, n: int, bowl: Array) -> None:
    lowest, least = word(0), np.inf
    for node in range(len(Q)):
        if Q[node] < least:
            lowest, least = node, Q[node]
    fit(Q, shape, n, lowest, bowl)
    bowl[FLOOR, 0] = min(bowl[FLOOR, 0], least)


Point = tuple[float, float, float]


@inlined
def _pull(bowl: Array, axis: int, v: Point) -> float:
    row = CURVATURE + axis
    return float(bowl[row, 0] * v[0] + bowl[row, 1] * v[1] + bowl[row, 2] * v[2])


@inlined
def _form(bowl: Array, u: Point, v: Point) -> float:
    return u[0] * _pull(bowl, 0, v) + u[1] * _pull(bowl, 1, v) + u[2] * _pull(bowl, 2, v)


@inlined
def continued(bowl: Array, energy: float, place: Point, way: Point) -> tuple[float, float, float]:
    """The bowl's slope and curvature along a way from a place, and Q's proportion to it there.

    Beyond the edge, Q falls in that proportion, and so digs no false well.
    """
    offset = (
        wrapped(place[0] - bowl[BOTTOM, 0], bowl[TURN, 0]),
        wrapped(place[1] - bowl[BOTTOM, 1], bowl[TURN, 1]),
        wrapped(place[2] - bowl[BOTTOM, 2], bowl[TURN, 2]),
    )
    height = max(energy - bowl[FLOOR, 0], 0.0)
    proportion = (1 + height) / (1 + _form(bowl, offset, offset) / 2)
    return _form(bowl, way, offset), _form(bowl, way, way), proportion


@inlined
def rising(proportion: float) -> float:
    """The share of the bowl's rise that Q takes. Near 1, a proportion would magnify Q's errors."""
    return min(2 * proportion, 1.0)


@subroutine
def reach(bowl: Array, way: Point, variance: float) -> float:
    """How far noise along a way has moved the nodes next to the bottom, on their best paths."""
    pull = max(abs(_pull(bowl, 0, way)), abs(_pull(bowl, 1, way)), abs(_pull(bowl, 2, way)))
    return pull / (1 / variance + _form(bowl, way, way))


@subroutine
def widen(bowl: Array, way: Point, variance: float) -> None:
    """Keep the curvature up to date with noise along a way (Sherman and Morrison)."""
    pulls = (_pull(bowl, 0, way), _pull(bowl, 1, way), _pull(bowl, 2, way))
    total = 1 / variance + _form(bowl, way, way)
    for a in range(3):
        for b in range(3):
            bowl[CURVATURE + a, b] -= pulls[a] * pulls[b] / total
