"""One update of the energy landscape, and of the local observers that sit in its wells."""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, kernel, subroutine
from observers.estimators.grid.lattice import spread, stride_of, transport

LOW, SPACING, PERIOD = range(3)
"""The rows of `axes`. The period is 2π for an angle, and else 0."""

_ENERGY, _FITTED, _EDGE, _PLACE, _COVARIANCE, _WELL = 0, 1, 2, 3, 6, 15
"""The columns of a well: the place and the 3×3 covariance are in units of nodes."""
_SAME_WELL, _LONGEST_STEP = 2.0, 3.0


@inlined
def _wrapped(difference: float, period: float) -> float:
    return difference - period * math.floor(difference / period + 0.5) if period else difference


@subroutine
def _add_readings(
    Q: Array, along: Array, given: Array, periods: Array, weight: float, spare: Array
) -> None:
    """`along[node, channel]` is h at the start, middle and end of the path into that node."""
    p = len(periods)
    residuals, highest = spare[0], 0.0
    for node in range(len(Q)):
        energy = 0.0
        for i in range(p):
            first, second = given[p + i], given[2 * p + i]
            expected = (
                (2 * second - 3 * first + 1) * along[node, i, 0]
                + 4 * (first - second) * along[node, i, 1]
                + (2 * second - first) * along[node, i, 2]
            )
            residuals[i] = _wrapped(given[i] - expected, periods[i])
            total = 0.5 * given[3 * p + i * p + i] * residuals[i]
            for j in range(i):
                total += given[3 * p + i * p + j] * residuals[j]
            energy += total * residuals[i]
        Q[node] += weight * energy
        highest = max(highest, Q[node]) if Q[node] < 1e100 else highest
    for node in range(len(Q)):
        Q[node] = Q[node] if abs(Q[node]) < 1e100 else highest


@subroutine
def _fit(Q: Array, shape: Integers, n: int, node: int, well: Array) -> None:
    """The bottom and the inverse curvature of the quadratic through a node's neighbours."""
    system, centre = np.zeros((n, n + 1)), node
    well[:] = 0.0
    for a in range(n):
        index = node // stride_of(shape, a) % shape[a]
        well[_PLACE + a] = index
        if index == 0 or index == shape[a] - 1:
            well[_EDGE], centre = 1.0, centre + stride_of(shape, a) * (-1 if index else 1)
    well[_ENERGY] = Q[node]
    for a in range(n):
        s = stride_of(shape, a)
        system[a, a], system[a, n] = (
            Q[centre + s] - 2 * Q[centre] + Q[centre - s],
            (Q[centre + s] - Q[centre - s]) / 2,
        )
        for b in range(a):
            t = stride_of(shape, b)
            mixed = (
                Q[centre + s + t] - Q[centre + s - t] - Q[centre - s + t] + Q[centre - s - t]
            ) / 4
            system[a, b] = system[b, a] = mixed
    for k in range(n):  # Gauss-Jordan inversion in place.
        pivot = system[k, k]
        if not pivot > 0:
            return
        system[k, k] = 1.0
        for j in range(n):
            system[k, j] /= pivot
        for i in range(n):
            factor = system[i, k]
            if i != k:
                system[i, k] = 0.0
                for j in range(n):
                    system[i, j] -= factor * system[k, j]
    well[_FITTED] = 1.0
    for a in range(n):
        step = 0.0
        for b in range(n):
            well[_COVARIANCE + 3 * a + b] = system[a, b]
            step -= system[a, b] * system[b, n]
        if not well[_EDGE]:
            step = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
            well[_PLACE + a] += step
            well[_ENERGY] += 0.5 * step * system[a, n]


@inlined
def _is_lowest_around(Q: Array, shape: Integers, i: int, j: int, k: int) -> bool:
    node = (i * shape[1] + j) * shape[2] + k
    for a in range(max(i - 1, 0), min(i + 2, shape[0])):
        for b in range(max(j - 1, 0), min(j + 2, shape[1])):
            for c in range(max(k - 1, 0), min(k + 2, shape[2])):
                other = (a * shape[1] + b) * shape[2] + c
                if Q[other] < Q[node] or (Q[other] == Q[node] and other < node):
                    return False
    return True


@inlined
def _distance(place: Array, well: Array, axes: Array) -> float:
    most = 0.0
    for a in range(axes.shape[1]):
        difference = _wrapped(place[a] - well[_PLACE + a], axes[PERIOD, a] / axes[SPACING, a])
        most = max(most, abs(difference))
    return most


@subroutine
def _find_wells(Q: Array, shape: Integers, axes: Array, wells: Array) -> None:
    """The deepest distinct wells, in no order. The last row is working space."""
    n, new = axes.shape[1], wells[-1]
    wells[:, _ENERGY] = np.inf
    step, side = stride_of(shape, 0), shape[2]
    for node in range(len(Q)):
        # Most nodes have a lower neighbour along the first axis.
        if (node >= step and Q[node - step] <= Q[node]) or (
            node + step < len(Q) and Q[node + step] < Q[node]
        ):
            continue
        if not _is_lowest_around(Q, shape, node // step, node // side % shape[1], node % shape[2]):
            continue
        _fit(Q, shape, n, node, new)
        # The lattice of an angle overlaps itself, and its outermost nodes are copies.
        copy = False
        for a in range(n):
            copy |= axes[PERIOD, a] > 0 and not 1 < new[_PLACE + a] < shape[a] - 2
        rival = 0
        for slot in range(len(wells) - 1):
            if (
                wells[slot, _ENERGY] < np.inf
                and _distance(new[_PLACE:], wells[slot], axes) < _SAME_WELL
            ):
                rival = slot
                break
            rival = slot if wells[slot, _ENERGY] > wells[rival, _ENERGY] else rival
        if not copy and new[_ENERGY] < wells[rival, _ENERGY]:
            for column in range(_WELL):
                wells[rival, column] = new[column]


@subroutine
def _settle(
    lane: Array, slots: Integers, wells: Array, shape: Integers, axes: Array, keep: bool
) -> bool:
    """Give each well an observer: one that is there already, or a new one. The rest retire.

    A row of `slots` has the registers of q, x and P. Says whether the deepest well is at the edge.
    """
    n, count = axes.shape[1], len(slots)
    owner, place, deepest, leader = np.full(count, -1), np.zeros(3), 0, 0
    for k in range(count):
        deepest = k if wells[k, _ENERGY] < wells[deepest, _ENERGY] else deepest
        leader = k if lane[slots[k, 0]] < lane[slots[leader, 0]] else leader
    if wells[deepest, _ENERGY] == np.inf:
        return False
    last = np.empty(slots.shape[1])
    for column in range(len(last)):
        last[column] = lane[slots[leader, column]]
    for kept in (True, False):
        for k in range(count):
            slot, nearest, taken = -1, _SAME_WELL, False
            for s in range(count):
                taken |= owner[s] == k
                for a in range(n):
                    position = (lane[slots[s, 1 + a]] - axes[LOW, a]) / axes[SPACING, a]
                    place[a] = position if axes[PERIOD, a] else min(max(position, 0), shape[a] - 1)
                sound = lane[slots[s, 0]] < np.inf and math.isfinite(lane[slots[s, 1]])
                distance = _distance(place, wells[k], axes) if sound and keep else np.inf
                if owner[s] < 0 and (distance < nearest if kept else slot < 0):
                    slot, nearest = s, distance
            if taken or slot < 0 or wells[k, _ENERGY] == np.inf:
                continue
            owner[slot], lane[slots[slot, 0]] = k, wells[k, _ENERGY] - wells[deepest, _ENERGY]
            for a in range(n):
                if not kept:
                    x = axes[LOW, a] + axes[SPACING, a] * wells[k, _PLACE + a]
                    turn = axes[PERIOD, a] and math.isfinite(last[1 + a])
                    lane[slots[slot, 1 + a]] = (
                        last[1 + a] + _wrapped(x - last[1 + a], axes[PERIOD, a]) if turn else x
                    )
                for b in range(n):
                    row, fitted = slots[slot, 1 + n + a * n + b], wells[k, _COVARIANCE + 3 * a + b]
                    if wells[k, _FITTED] and not (kept and wells[k, _EDGE]):
                        lane[row] = fitted * axes[SPACING, a] * axes[SPACING, b]
                    elif not kept:
                        lane[row] = axes[SPACING, a] ** 2 if a == b else 0.0
            leader = slot if k == deepest else leader
    for slot in range(count):
        if owner[slot] < 0:
            # A retired observer shadows the leader, which keeps its numbers finite.
            lane[slots[slot, 0]] = np.inf
            for column in range(1, len(last)):
                lane[slots[slot, column]] = lane[slots[leader, column]]
    return bool(wells[deepest, _EDGE])


@kernel
def advance_landscapes(
    energies: Array,
    first_lane: int,
    shape: Integers,
    axes: Array,
    feet: Array,
    along: Array,
    periods: Array,
    decay: float,
    work: Array,
    given: Integers,
    cleared: Integers,
    slots: Integers,
    edge_row: int,
    keep: bool,
    spare: Array,
) -> None:
    """One period for the runs from `first_lane` on, which share the paths into the nodes.

    `given` are the registers of the mean readings, the two moments of their times, their
    information, and the covariance of the period's process noise.
    """
    n, values = axes.shape[1], np.empty(len(given))
    M, wells = np.zeros((3, 3)), np.empty((len(slots) + 1, _WELL))
    for run in range(len(energies)):
        Q, lane, total = energies[run], work[:, first_lane + run], 0.0
        for k in range(len(given)):
            values[k] = lane[given[k]]
            total += values[k]
        for row in cleared:
            lane[row] = 0.0
        if not math.isfinite(total):
            for slot in range(len(slots)):
                for column in range(slots.shape[1]):
                    lane[slots[slot, column]] = np.nan
            continue
        for a in range(n):
            for b in range(n):
                M[a, b] = values[len(given) - n * n + a * n + b] / (
                    2 * axes[SPACING, a] * axes[SPACING, b]
                )
        spread(Q, shape, M, spare)
        transport(Q, shape, n, feet, decay, spare)
        _add_readings(Q, along, values, periods, math.sqrt(decay), spare)
        spread(Q, shape, M, spare)
        lowest = np.inf
        for node in range(len(Q)):
            lowest = min(lowest, Q[node])
        for node in range(len(Q)):
            Q[node] -= lowest
        _find_wells(Q, shape, axes, wells)
        lane[edge_row] += _settle(lane, slots, wells, shape, axes, keep)
