"""One update of the energy landscape, and of the local observers that sit in its wells.

A period is split into process noise, drift with forgetting, and readings. Every part is exact for
a quadratic Q.
"""

import math

import numpy as np

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, kernel, subroutine, word
from observers.estimators.grid.bowl import (
    BOTTOM,
    BOWL_ROWS,
    COVARIANCE,
    CURVATURE,
    FLOOR,
    TURN,
    fit,
    fit_lowest,
    stride_of,
    wrapped,
)
from observers.estimators.grid.spreading import spread
from observers.estimators.grid.transport import transport

LOW, SPACING, PERIOD = range(3)
"""The rows of `axes`. The period is 2π for an angle, and else 0."""

_ENERGY, _FITTED, _EDGE, _PLACE, _COVARIANCE, _DOUBTFUL, _WELL = 0, 1, 2, 3, 6, 15, 16
"""The columns of a well: the place and the 3×3 covariance are in units of nodes."""
_SAME_WELL, _LONGEST_STEP = 2.0, 3.0
_DOUBT_MEMORY, _LASTING_DOUBT = 20, 0.25
"""A well is often shapeless for an update or two, as when it splits."""
NARROWEST = 1e-8
"""The variance, in units of nodes, below which rounding would drown the rest of a well."""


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
            information = given[4 * p + i * p + i]
            residual = wrapped(given[i] - expected, periods[i]) + given[3 * p + i]
            residuals[i] = residual if information else 0.0
            total = 0.5 * information * residuals[i]
            for j in range(i):
                total += given[4 * p + i * p + j] * residuals[j]
            energy += total * residuals[i]
        Q[node] += weight * energy
        highest = max(highest, Q[node]) if Q[node] < 1e100 else highest
    for node in range(len(Q)):
        Q[node] = Q[node] if abs(Q[node]) < 1e100 else highest


@subroutine
def _describe(Q: Array, shape: Integers, n: int, node: int, bowl: Array, well: Array) -> None:
    """The well in which a node is lower than its neighbours.

    In a narrow valley its bottom may be many nodes away. That is believed if a second fit, made
    there, agrees.
    """
    well[:] = 0.0
    well[_ENERGY] = Q[node]
    for a in range(n):
        well[_PLACE + a] = node // stride_of(shape, a) % shape[a]
        if well[_PLACE + a] == 0 or well[_PLACE + a] == shape[a] - 1:
            well[_EDGE] = 1.0
    if not fit(Q, shape, n, node, bowl):
        well[_DOUBTFUL] = 1.0 - well[_EDGE]
        return
    well[_FITTED] = 1.0
    distance, outside, nearest = 0.0, False, word(0)
    for a in range(n):
        inside = min(max(bowl[BOTTOM, a], 0.0), shape[a] - 1.0)
        outside |= inside != bowl[BOTTOM, a]
        nearest += int(inside + 0.5) * stride_of(shape, a)
        distance = max(distance, abs(bowl[BOTTOM, a] - well[_PLACE + a]))
        for b in range(n):
            well[_COVARIANCE + 3 * a + b] = bowl[COVARIANCE + a, b]
    bottom, floor = (bowl[BOTTOM, 0], bowl[BOTTOM, 1], bowl[BOTTOM, 2]), bowl[FLOOR, 0]
    agreed = True
    if distance > 1:
        agreed = fit(Q, shape, n, nearest, bowl)
        for a in range(n):
            agreed &= abs(bowl[BOTTOM, a] - bottom[a]) < 1
    if well[_EDGE] and (outside or not agreed):
        return
    share = 1.0 if agreed else min(_LONGEST_STEP / distance, 1.0)
    well[_EDGE], well[_DOUBTFUL] = outside and agreed, not agreed
    well[_ENERGY] += share * (2 - share) * (floor - Q[node])
    for a in range(n):
        well[_PLACE + a] += share * (bottom[a] - well[_PLACE + a])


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
        difference = wrapped(place[a] - well[_PLACE + a], axes[PERIOD, a] / axes[SPACING, a])
        most = max(most, abs(difference))
    return most


@subroutine
def _find_wells(
    Q: Array, shape: Integers, axes: Array, feet: Array, bowl: Array, wells: Array
) -> None:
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
        if not math.isfinite(feet[node, 0] + feet[node, 1] + feet[node, 2]):
            continue
        _describe(Q, shape, n, node, bowl, new)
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
) -> int:
    """Give each well an observer: one that is there already, or a new one. The rest retire.

    A row of `slots` has the registers of q, x and P. Returns the deepest well.
    """
    n, count = axes.shape[1], len(slots)
    owner, place, deepest, leader = np.full(count, -1), np.zeros(3), 0, 0
    for k in range(count):
        deepest = k if wells[k, _ENERGY] < wells[deepest, _ENERGY] else deepest
        leader = k if lane[slots[k, 0]] < lane[slots[leader, 0]] else leader
    if wells[deepest, _ENERGY] == np.inf:
        return deepest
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
                        last[1 + a] + wrapped(x - last[1 + a], axes[PERIOD, a]) if turn else x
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
    return deepest


@inlined
def _reading_time(given: Array, p: int) -> float:
    """When the sensors were read on average, as a share of the period."""
    total, count = 0.0, 0
    for i in range(p):
        if given[4 * p + i * p + i] > 0:
            total, count = total + given[p + i], count + 1
    return total / count if count else 0.5


@subroutine
def _admit_noise(
    Q: Array, shape: Integers, axes: Array, process: Array, share: float, bowl: Array, spare: Array
) -> None:
    """A share of the period's process noise. It leaves the bowl fitted to Q."""
    n, M = axes.shape[1], np.zeros((3, 3))
    fit_lowest(Q, shape, n, bowl)
    for a in range(n):
        for b in range(n):
            M[a, b] = share * process[a * n + b] / (axes[SPACING, a] * axes[SPACING, b])
        if bowl[CURVATURE + a, a] * NARROWEST > 1:
            M[a, a] += NARROWEST
    spread(Q, shape, n, M, bowl, spare)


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
    counters: Integers,
    keep: bool,
    spare: Array,
) -> None:
    """One period for the runs from `first_lane` on, which share the paths into the nodes.

    `given` are the registers of the mean readings, the two moments of their times, their
    noise and information, and the covariance of the period's process noise. `counters` are those
    of the updates that end on the edge, of the recent share whose well is in doubt, and of the
    updates at which that share is high.
    """
    n, values = axes.shape[1], np.empty(len(given))
    bowl, wells = np.zeros((BOWL_ROWS, 3)), np.zeros((len(slots) + 1, _WELL))
    process = values[len(given) - n * n :]
    for a in range(n):
        bowl[TURN, a] = axes[PERIOD, a] / axes[SPACING, a]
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
        # Half of the noise precedes the drift, and only what came after the readings follows them.
        read = _reading_time(values, len(periods))
        _admit_noise(Q, shape, axes, process, min(read, 0.5), bowl, spare)
        transport(Q, shape, n, feet, decay, bowl, spare)
        if read > 0.5 + 1e-6:
            _admit_noise(Q, shape, axes, process, read - 0.5, bowl, spare)
        _add_readings(Q, along, values, periods, decay ** (1 - read), spare)
        if read < 1 - 1e-6:
            _admit_noise(Q, shape, axes, process, 1 - read, bowl, spare)
        lowest = np.inf
        for node in range(len(Q)):
            lowest = min(lowest, Q[node])
        for node in range(len(Q)):
            Q[node] -= lowest
        _find_wells(Q, shape, axes, feet, bowl, wells)
        deepest = wells[_settle(lane, slots, wells, shape, axes, keep)]
        found = deepest[_ENERGY] < np.inf
        edge, doubt, unresolved = counters[0], counters[1], counters[2]
        lane[edge] += deepest[_EDGE] if found else 0.0
        lane[doubt] += ((deepest[_DOUBTFUL] if found else 1.0) - lane[doubt]) / _DOUBT_MEMORY
        lane[unresolved] += lane[doubt] > _LASTING_DOUBT
