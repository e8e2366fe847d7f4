"""The energy between and beyond the nodes of a lattice, and its motion along the drift.

Lattices have three axes, of which the unused ones have one node. Positions are in units of nodes.
"""

import math

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, subroutine, word
from observers.engine.vectors import Pointer, address
from observers.estimators.grid.bowl import Point, continued, rising, stride_of

_FARTHEST = 4.0
"""Q rises up to this many widths of the lattice beyond its edge."""


@inlined
def gentler(a: float, b: float) -> float:
    """Of two curvatures. The other may come from a kink or a wall, and would dig a false well."""
    return max(min(a, b), 0.0) + min(max(a, b), 0.0)


@subroutine
def curvatures(Q: Array, shape: Integers, n: int, out: Array) -> None:
    """Per axis and cell, the gentler second difference of its two ends; zero at a ridge.

    A node on the edge has none of its own, and borrows that of the second node inward.
    """
    size, q = len(Q), address(Q)
    for axis in range(n):
        stride, count, bends = stride_of(shape, axis), shape[axis], address(out[axis])
        for k in range(stride, size - stride):
            bends[k] = q[k - stride] - 2 * q[k] + q[k + stride]
        for outer in range(0, size, stride * count):
            for k in range(outer, outer + stride):
                bends[k] = bends[k + 2 * stride]
                bends[k + (count - 1) * stride] = bends[k + (count - 3) * stride]
        for k in range(size - stride):
            bends[k] = gentler(bends[k], bends[k + stride])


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


@inlined
def energy_at(
    Q: Pointer, bends: Pointer, size: int, shape: tuple[int, int, int], bowl: Array, place: Point
) -> float:
    """Anywhere, on the lattice or off it. An undefined place has an undefined energy."""
    x, y, z = place
    if not math.isfinite(x + y + z):
        return math.nan
    a, b, c = shape[0] - 1.0, shape[1] - 1.0, shape[2] - 1.0
    p, q, r = min(max(x, 0.0), a), min(max(y, 0.0), b), min(max(z, 0.0), c)
    value = _interpolate(Q, bends, size, shape, p, q, r)
    beyond = abs(x - p) + abs(y - q) + abs(z - r)
    if beyond > 0:
        way = ((x - p) / beyond, (y - q) / beyond, (z - r) / beyond)
        slope, bend, proportion = continued(bowl, value, (p, q, r), way)
        beyond = min(beyond, _FARTHEST * (a + b + c))
        change = beyond * (slope + bend * beyond / 2)
        value += change * (rising(proportion) if change > 0 else proportion)
    return value


@subroutine
def transport(
    Q: Array, shape: Integers, n: int, feet: Array, decay: float, bowl: Array, spare: Array
) -> None:
    """Each node takes the energy of the place it came from, or the highest if there is none."""
    old, bends, size, highest = address(spare[3]), address(spare), spare.shape[1], 0.0
    for node in range(len(Q)):
        old[node], highest = Q[node], max(highest, Q[node])
    curvatures(Q, shape, n, spare)
    sides = (word(shape[0]), word(shape[1]), word(shape[2]))
    for node in range(len(Q)):
        foot = (feet[node, 0], feet[node, 1], feet[node, 2])
        energy = energy_at(old, bends, size, sides, bowl, foot)
        Q[node] = decay * (energy if math.isfinite(energy) else highest)
