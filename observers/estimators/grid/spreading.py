"""Lets process noise spread the energy Q on a lattice, at a cost linear in its nodes.

It is exact for a quadratic Q, up to the edges and however small the noise.
"""

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, subroutine, word
from observers.engine.vectors import Pointer, address, shifted
from observers.estimators.grid.bowl import Point, continued, reach, rising, widen
from observers.estimators.grid.transport import curvatures, energy_at, gentler

_MOST_FLIPS, _LONGEST_MOVE = 16, 4
_WIDENINGS = (1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""Shares of the noise, to be tried in turn on a valley that is too narrow."""
_SUPERBASE = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, -1, -1]])
_PAIRS = np.array(
    [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2], [1, 2, 0, 3], [1, 3, 0, 2], [2, 3, 0, 1]]
)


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
def _gain_beyond(bowl: Array, energy: float, end: Point, way: Point, cost: float, to: int) -> float:
    """What is saved by starting beyond a line's end, for the node `to` steps inside it."""
    slope, bend, proportion = continued(bowl, energy, end, way)
    slope = min(proportion * slope + 2 * cost * to, 0.0)
    return slope * slope / (2 * proportion * bend + 4 * cost)


@inlined
def _spread_line(
    Q: Pointer,
    stride: int,
    count: int,
    cost: float,
    values: Pointer,
    bowl: Array,
    first: Point,
    way: Point,
) -> None:
    """Q(i) becomes the least Q(s) + cost·(i − s)², where s may lie between nodes."""
    bends, starts = shifted(values, count), shifted(values, 2 * count)
    moves, previous, last = False, Q[0], count - 1
    for i in range(count):
        values[i] = value = Q[i * stride]
        moves, previous = moves | (abs(value - previous) > cost), value
    if moves:
        _envelope(values, count, cost, starts)
    for i in range(1, last):
        bends[i] = values[i - 1] - 2 * values[i] + values[i + 1]
    if count > 3:
        bends[0], bends[last] = bends[2], bends[last - 2]
    else:
        _, bend, proportion = continued(bowl, values[0], first, way)
        bends[0] = bends[last] = rising(proportion) * bend
    for i in range(count):
        best = int(starts[i]) if moves else i
        here, push, gain = values[best], 2 * cost * (best - i), 0.0
        if 0 < best < last:
            side = -1 if values[best + 1] - values[best - 1] + 2 * push > 0 else 1
        elif best == 0:
            side = 1
        else:
            side = -1
        if last:
            bend = gentler(bends[best], bends[best + side])
            slope = values[best + side] - here - bend / 2 + side * push
            if slope < 0 < bend + 2 * cost:
                gain = slope * slope / (2 * bend + 4 * cost)
        if best == 0 and gain == 0:
            gain = _gain_beyond(bowl, here, first, (-way[0], -way[1], -way[2]), cost, i)
        if best == last and gain == 0:
            end = (first[0] + last * way[0], first[1] + last * way[1], first[2] + last * way[2])
            gain = _gain_beyond(bowl, here, end, way, cost, last - i)
        Q[i * stride] = here + cost * ((i - best) * (i - best)) - gain


@inlined
def _steps_inside(at: int, step: int, size: int) -> int:
    """How many steps from a node stay on an axis."""
    return (size - 1 - at) // step if step > 0 else at // -step if step < 0 else 1 << 30


@subroutine
def _spread_along(
    Q: Array, shape: Integers, a: int, b: int, c: int, cost: float, bowl: Array, spare: Array
) -> None:
    rows, columns, layers = shape[0], shape[1], shape[2]
    energies, values, stride = address(Q), address(spare), (a * columns + b) * layers + c
    way = (float(a), float(b), float(c))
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
                    bowl,
                    (float(i), float(j), float(k)),
                    way,
                )
    widen(bowl, way, 0.5 / cost)


@subroutine
def _spread_obliquely(
    Q: Array, shape: Integers, n: int, way: Point, cost: float, bowl: Array, spare: Array
) -> None:
    """Along a way that meets no nodes: each node tries the start that its parabola suggests."""
    old, bends, size = address(spare[3]), address(spare), spare.shape[1]
    for node in range(len(Q)):
        old[node] = Q[node]
    curvatures(Q, shape, n, spare)
    sides, tried = (word(shape[0]), word(shape[1]), word(shape[2])), np.zeros(3)
    for node in range(len(Q)):
        i, j, k = node // (sides[1] * sides[2]), node // sides[2] % sides[1], node % sides[2]
        for trial in range(3):
            move = 2.0 * trial - 1
            if trial == 2:
                bend = max(tried[0] - 2 * old[node] + tried[1], 0.0)
                move = (tried[0] - tried[1]) / (2 * bend + 4 * cost)
            start = (i + move * way[0], j + move * way[1], k + move * way[2])
            tried[trial] = energy_at(old, bends, size, sides, bowl, start)
            if tried[trial] + cost * move * move < Q[node]:
                Q[node] = tried[trial] + cost * move * move
    widen(bowl, way, 0.5 / cost)


@subroutine
def _spread_by_columns(
    Q: Array, shape: Integers, n: int, M: Array, bowl: Array, spare: Array
) -> None:
    """Along the columns of M's Cholesky factor, largest first.

    Beside a very narrow valley that the noise almost follows, the best paths start far off the
    lattice, which magnifies rounding. Such a valley is first widened a little.
    """
    rest = M.copy()
    for _ in range(n):
        k = 0
        for axis in range(n):
            k = axis if rest[axis, axis] > rest[k, k] else k
        variance = rest[k, k]
        if variance > 1e-12 * M[k, k]:
            way = (rest[0, k] / variance, rest[1, k] / variance, rest[2, k] / variance)
            for share in _WIDENINGS:
                for axis in range(n):
                    if reach(bowl, way, variance) > _LONGEST_MOVE / 2:
                        a, b, c = word(axis == 0), word(axis == 1), word(axis == 2)
                        _spread_along(Q, shape, a, b, c, 0.5 / (share * variance), bowl, spare)
            _spread_obliquely(Q, shape, n, way, 0.5 / variance, bowl, spare)
            for a in range(3):
                for b in range(3):
                    rest[a, b] -= variance * way[a] * way[b]
        rest[k, k] = 0.0


@inlined
def _form(M: Array, base: Integers, i: int, j: int) -> float:
    total = 0.0
    for a in range(3):
        for b in range(3):
            total += base[i, a] * M[a, b] * base[j, b]
    return total


@inlined
def _move(base: Integers, pair: int) -> tuple[int, int, int]:
    u, v = base[_PAIRS[pair, 2]], base[_PAIRS[pair, 3]]
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@subroutine
def spread(Q: Array, shape: Integers, n: int, M: Array, bowl: Array, spare: Array) -> None:
    """Admit noise of covariance M. Selling's formula writes M as a sum along lattice directions.

    For a nearly singular M those directions may be too long to be of use.
    """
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
        a, b, c = _move(base, pair)
        too_long = max(abs(a), abs(b), abs(c)) > _LONGEST_MOVE
        if weight < -tolerance or (weight > tolerance and too_long):
            _spread_by_columns(Q, shape, n, M, bowl, spare)
            return
    for pair in range(6):
        weight = -_form(M, base, _PAIRS[pair, 0], _PAIRS[pair, 1])
        if weight > tolerance:
            a, b, c = _move(base, pair)
            _spread_along(Q, shape, a, b, c, 0.5 / weight, bowl, spare)
