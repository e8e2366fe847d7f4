"""Forward dynamic programming of the energy Q on a lattice, at a cost linear in its nodes.

One period is split symmetrically: half of the process noise, then drift, forgetting and the
readings, then the other half. Every part is exact for a quadratic Q, however small the noise.
Lattices have three axes, of which the unused ones have one node. Positions are in units of nodes.
"""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, subroutine

_MOST_FLIPS = 16
_SUPERBASE = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, -1, -1]])
_PAIRS = np.array(
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]]
)


@inlined
def stride_of(shape: Integers, axis: int) -> int:
    return int((shape[1] if axis < 1 else 1) * (shape[2] if axis < 2 else 1))


@subroutine
def _spread_line(Q: Array, first: int, stride: int, count: int, cost: float, spare: Array) -> None:
    """Q(i) becomes the least Q(s) + cost·(i − s)², by the lower envelope of the parabolas."""
    values, hull, edges = spare[0], spare[1], spare[2]
    for i in range(count):
        values[i] = Q[first + i * stride]
    top, hull[0], edges[0] = 0, 0.0, -np.inf
    for i in range(1, count):
        while True:
            j = hull[top]
            edge = ((values[i] - values[int(j)]) / cost + i * i - j * j) / (2 * (i - j))
            if top == 0 or edge > edges[top]:
                break
            top -= 1
        top += 1
        hull[top], edges[top] = i, edge
    at = 0
    for i in range(count):
        while at < top and edges[at + 1] < i:
            at += 1
        best = int(hull[at])
        least = values[best] + cost * (i - best) ** 2
        if 0 < best < count - 1:
            # The best start lies between nodes.
            slope = (values[best + 1] - values[best - 1]) / 2 + 2 * cost * (best - i)
            curvature = values[best + 1] - 2 * values[best] + values[best - 1] + 2 * cost
            if curvature > 0:
                least -= slope * slope / (2 * curvature)
        Q[first + i * stride] = least


@subroutine
def _spread_along(
    Q: Array, shape: Integers, a: int, b: int, c: int, cost: float, spare: Array
) -> None:
    for i in range(shape[0]):
        for j in range(shape[1]):
            for k in range(shape[2]):
                if 0 <= i - a < shape[0] and 0 <= j - b < shape[1] and 0 <= k - c < shape[2]:
                    continue
                count = 1
                while (
                    0 <= i + count * a < shape[0]
                    and 0 <= j + count * b < shape[1]
                    and 0 <= k + count * c < shape[2]
                ):
                    count += 1
                first, stride = (i * shape[1] + j) * shape[2] + k, (a * shape[1] + b) * shape[2] + c
                _spread_line(Q, first, stride, count, cost, spare)


@inlined
def _form(M: Array, base: Integers, i: int, j: int) -> float:
    total = 0.0
    for a in range(3):
        for b in range(3):
            total += base[i, a] * M[a, b] * base[j, b]
    return total


@subroutine
def spread(Q: Array, shape: Integers, M: Array, spare: Array) -> None:
    """Admit noise of covariance M. Selling's formula writes M as a sum along lattice directions."""
    base, tolerance = _SUPERBASE.copy(), 1e-12 * (M[0, 0] + M[1, 1] + M[2, 2])
    for _ in range(_MOST_FLIPS):
        acute = -1
        for pair in range(6):
            if _form(M, base, _PAIRS[pair, 0], _PAIRS[pair, 1]) > tolerance:
                acute = pair
        if acute < 0:
            break
        for axis in range(3):
            flipped = base[_PAIRS[acute, 0], axis]
            base[_PAIRS[acute, 2], axis] += flipped
            base[_PAIRS[acute, 3], axis] += flipped
            base[_PAIRS[acute, 0], axis] = -flipped
    for pair in range(6):
        weight = -_form(M, base, _PAIRS[pair, 0], _PAIRS[pair, 1])
        if weight > tolerance:
            u, v = base[_PAIRS[pair, 2]], base[_PAIRS[pair, 3]]
            a, b, c = (
                u[1] * v[2] - u[2] * v[1],
                u[2] * v[0] - u[0] * v[2],
                u[0] * v[1] - u[1] * v[0],
            )
            _spread_along(Q, shape, a, b, c, 0.5 / weight, spare)


@subroutine
def _curvatures(Q: Array, shape: Integers, n: int, out: Array) -> None:
    """Per axis and cell, the gentler second difference of its two ends; zero at a ridge."""
    for axis in range(n):
        stride, count = stride_of(shape, axis), shape[axis]
        for outer in range(0, len(Q), stride * count):
            for i in range(count - 1):
                low, high = outer + max(i, 1) * stride, outer + min(i + 1, count - 2) * stride
                for k in range(stride):
                    a = Q[low + k - stride] - 2 * Q[low + k] + Q[low + k + stride]
                    b = Q[high + k - stride] - 2 * Q[high + k] + Q[high + k + stride]
                    gentler = min(a, b) if a > 0 else max(a, b)
                    out[axis, outer + i * stride + k] = gentler if a * b > 0 else 0.0


@inlined
def _interpolate(
    Q: Array, bends: Array, shape: Integers, n: int, x: float, y: float, z: float
) -> float:
    i, j, k = (
        min(int(x), shape[0] - 2),
        min(int(y), max(shape[1] - 2, 0)),
        min(int(z), max(shape[2] - 2, 0)),
    )
    x, y, z = x - i, y - j, z - k
    across, up = shape[1] * shape[2], shape[2]
    node, total = i * across + j * up + k, 0.0
    for layer in range(2 if n > 2 else 1):
        at = node + layer
        value = Q[at] + x * (Q[at + across] - Q[at] - 0.5 * (1 - x) * bends[0, at])
        if n > 1:
            other = Q[at + up] + x * (
                Q[at + up + across] - Q[at + up] - 0.5 * (1 - x) * bends[0, at + up]
            )
            value += y * (other - value - 0.5 * (1 - y) * bends[1, at])
        total += value * (z if layer else 1 - z)
    return total - 0.5 * z * (1 - z) * bends[2, node] if n > 2 else total


@subroutine
def transport(Q: Array, shape: Integers, n: int, feet: Array, decay: float, spare: Array) -> None:
    """Each node takes the energy of the place it came from. Beyond the lattice Q keeps rising."""
    old, bends, highest = spare[3], spare[:3], 0.0
    for node in range(len(Q)):
        old[node], highest = Q[node], max(highest, Q[node])
    _curvatures(Q, shape, n, bends)
    a, b, c = shape[0] - 1.0, shape[1] - 1.0, shape[2] - 1.0
    for node in range(len(Q)):
        x, y, z = feet[node, 0], feet[node, 1], feet[node, 2]
        if not math.isfinite(x + y + z):
            Q[node] = decay * highest
            continue
        p, q, r = min(max(x, 0.0), a), min(max(y, 0.0), b), min(max(z, 0.0), c)
        value = _interpolate(old, bends, shape, n, p, q, r)
        beyond = abs(x - p) + abs(y - q) + abs(z - r)
        if beyond > 0:
            p, q, r = p - (x - p) / beyond, q - (y - q) / beyond, r - (z - r) / beyond
            value += min(beyond, a) * max(value - _interpolate(old, bends, shape, n, p, q, r), 0.0)
        Q[node] = decay * value
