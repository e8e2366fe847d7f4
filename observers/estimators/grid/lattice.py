"""Forward dynamic programming of the energy Q on a lattice, at a cost linear in its nodes.

One period is split symmetrically: half of the process noise, then drift, forgetting and the
readings, then the other half. Every part is exact for a quadratic Q, however small the noise.
Lattices have three axes, of which the unused ones have one node. Positions are in units of nodes.
"""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, subroutine, word
from observers.engine.vectors import Pointer, address, shifted

_MOST_FLIPS = 16
_SUPERBASE = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, -1, -1]])
_PAIRS = np.array(
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]]
)


@inlined
def stride_of(shape: Integers, axis: int) -> int:
    return int((shape[1] if axis < 1 else 1) * (shape[2] if axis < 2 else 1))


@inlined
def _envelope(values: Pointer, count: int, cost: float, best: Pointer) -> None:
    """For each i the s of least Q(s) + cost·(i − s)², by the lower envelope of the parabolas."""
    hull, edges = shifted(best, count), shifted(best, 2 * count)
    top, hull[0], edges[0] = 0, 0.0, -np.inf
    for i in range(1, count):
        while True:
            j = hull[top]
            edge = (values[i] - values[int(j)] + cost * (i * i - j * j)) / (2 * cost * (i - j))
            if top == 0 or edge > edges[top]:
                break
            top -= 1
        top += 1
        hull[top], edges[top] = i, edge
    at = 0
    for i in range(count):
        while at < top and edges[at + 1] < i:
            at += 1
        best[i] = hull[at]


@inlined
def _spread_line(Q: Pointer, stride: int, count: int, cost: float, values: Pointer) -> None:
    """Q(i) becomes the least Q(s) + cost·(i − s)²."""
    starts, moves, last = shifted(values, count), False, Q[0]
    for i in range(count):
        values[i] = value = Q[i * stride]
        moves, last = moves | (abs(value - last) > cost), value
    if moves:
        _envelope(values, count, cost, starts)
    for i in range(count):
        best = int(starts[i]) if moves else i
        least = values[best] + cost * ((i - best) * (i - best))
        if 0 < best < count - 1:
            # The best start lies between nodes.
            slope = (values[best + 1] - values[best - 1]) / 2 + 2 * cost * (best - i)
            curvature = values[best + 1] - 2 * values[best] + values[best - 1] + 2 * cost
            if curvature > 0:
                least -= slope * slope / (2 * curvature)
        Q[i * stride] = least


@inlined
def _steps_inside(at: int, step: int, size: int) -> int:
    """How many steps from a node stay on an axis."""
    return (size - 1 - at) // step if step > 0 else at // -step if step < 0 else 1 << 30


@subroutine
def _spread_along(
    Q: Array, shape: Integers, a: int, b: int, c: int, cost: float, spare: Array
) -> None:
    rows, columns, layers = shape[0], shape[1], shape[2]
    energies, values, stride = address(Q), address(spare), (a * columns + b) * layers + c
    for k in range(layers):
        for i in range(rows):
            inner = 0 <= i - a < rows and 0 <= k - c < layers
            # A line starts where the step before it leaves the lattice.
            first = max(columns + b, 0) if inner and b <= 0 else 0
            for j in range(first, min(b, columns) if inner and b > 0 else columns):
                room = min(
                    _steps_inside(i, a, rows),
                    _steps_inside(j, b, columns),
                    _steps_inside(k, c, layers),
                )
                _spread_line(
                    shifted(energies, (i * columns + j) * layers + k),
                    stride,
                    room + 1,
                    cost,
                    values,
                )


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
    size, q = len(Q), address(Q)
    for axis in range(n):
        stride, count, bends = stride_of(shape, axis), shape[axis], address(out[axis])
        for k in range(stride, size - stride):
            bends[k] = q[k - stride] - 2 * q[k] + q[k + stride]
        for outer in range(0, size, stride * count):
            for k in range(outer, outer + stride):
                bends[k] = bends[k + stride]
                bends[k + (count - 1) * stride] = bends[k + (count - 2) * stride]
        for k in range(size - stride):
            a, b = bends[k], bends[k + stride]
            bends[k] = max(min(a, b), 0.0) + min(max(a, b), 0.0)


@inlined
def _interpolate(
    Q: Pointer, bends: Pointer, size: int, shape: tuple[int, int, int], x: float, y: float, z: float
) -> float:
    """`bends` has `size` numbers for each axis."""
    i, j, k = min(int(x), shape[0] - 2), min(int(y), shape[1] - 2), min(int(z), shape[2] - 2)
    j, k = max(j, 0), max(k, 0)
    x, y, z = x - i, y - j, z - k
    across, up = shape[1] * shape[2], shape[2]
    node, total = i * across + j * up + k, 0.0
    for layer in range(2 if up > 1 else 1):
        at = node + layer
        value = Q[at] + x * (Q[at + across] - Q[at] - 0.5 * (1 - x) * bends[at])
        if across > 1:
            other = Q[at + up] + x * (
                Q[at + up + across] - Q[at + up] - 0.5 * (1 - x) * bends[at + up]
            )
            value += y * (other - value - 0.5 * (1 - y) * bends[size + at])
        total += value * (z if layer else 1 - z)
    return float(total - 0.5 * z * (1 - z) * bends[2 * size + node] if up > 1 else total)


@subroutine
def transport(Q: Array, shape: Integers, n: int, feet: Array, decay: float, spare: Array) -> None:
    """Each node takes the energy of the place it came from. Beyond the lattice Q keeps rising."""
    old, bends, size, highest = address(spare[3]), address(spare), spare.shape[1], 0.0
    for node in range(len(Q)):
        old[node], highest = Q[node], max(highest, Q[node])
    _curvatures(Q, shape, n, spare)
    sides = (word(shape[0]), word(shape[1]), word(shape[2]))
    a, b, c = shape[0] - 1.0, shape[1] - 1.0, shape[2] - 1.0
    for node in range(len(Q)):
        x, y, z = feet[node, 0], feet[node, 1], feet[node, 2]
        if not math.isfinite(x + y + z):
            Q[node] = decay * highest
            continue
        p, q, r = min(max(x, 0.0), a), min(max(y, 0.0), b), min(max(z, 0.0), c)
        value = _interpolate(old, bends, size, sides, p, q, r)
        beyond = abs(x - p) + abs(y - q) + abs(z - r)
        if beyond > 0:
            p, q, r = p - (x - p) / beyond, q - (y - q) / beyond, r - (z - r) / beyond
            value += min(beyond, a) * max(
                value - _interpolate(old, bends, size, sides, p, q, r), 0.0
            )
        Q[node] = decay * value
