"""What is done to one cloud. It has a row per state, and a last row of log weights."""

import math

import numpy as np

from observers.arrays import Array, Mask
from observers.engine.compiled import inlined, subroutine
from observers.engine.elementary import exponential
from observers.engine.noise import box_muller
from observers.engine.vectors import (
    VECTOR,
    Pointer,
    Vector,
    address,
    floor,
    less,
    load,
    multiply_add,
    splat,
    store,
    where,
)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1, _MIX_2 = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@subroutine
def _uniform(values: Array, state: np.uint64) -> np.uint64:
    """SplitMix64, whose numbers do not depend on each other and so vectorise."""
    for i in range(len(values)):
        z = state + np.uint64(i + 1) * _GOLDEN
        z = (z ^ (z >> np.uint64(30))) * _MIX_1
        z = (z ^ (z >> np.uint64(27))) * _MIX_2
        values[i] = np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
    return state + np.uint64(len(values)) * _GOLDEN


@inlined
def _total(vector: Vector, spare: Pointer) -> float:
    store(spare, 0, vector)
    total = 0.0
    for lane in range(VECTOR):
        total += spare[lane]
    return total


@subroutine
def weigh(logs: Pointer, weights: Pointer, size: int, spare: Pointer) -> tuple[float, float]:
    """Shift the log weights to a peak of 0. Returns the weights' sum and the effective number."""
    peaks = splat(-np.inf)
    for i in range(0, size, VECTOR):
        value = where(less(load(logs, i), np.inf), load(logs, i), -np.inf)
        store(logs, i, value)
        peaks = where(less(peaks, value), value, peaks)
    store(spare, 0, peaks)
    peak = spare[0]
    for lane in range(1, VECTOR):
        peak = max(peak, spare[lane])
    sums, squares = splat(0.0), splat(0.0)
    for i in range(0, size, VECTOR):
        store(logs, i, load(logs, i) - peak)
        weight = where(less(load(logs, i), -300.0), 0.0, exponential(load(logs, i)))
        store(weights, i, weight)
        sums, squares = sums + weight, multiply_add(weight, weight, squares)
    total = _total(sums, spare)
    return total, total * total / _total(squares, spare)


@subroutine
def draw(draws: Array, seed: np.uint64) -> np.uint64:
    """Normal numbers, and a uniform one in the last place. Returns the next seed."""
    seed = _uniform(draws, seed)
    box_muller(address(draws), len(draws) - 1)
    return seed


@subroutine
def moments(
    particles: Array, total: float, angles: Array, spread: Array, mean: Array, covariance: Array
) -> None:
    """They are taken about the last mean, and angles on the turn nearest to it.

    `spread` has a row of working space per state, then the weights, and one more.
    """
    n, size = len(mean), particles.shape[1]
    cloud, weights, spare = address(particles), address(spread[n]), address(spread[n + 1])
    for k in range(n):
        about, sums, deviations = mean[k], splat(0.0), address(spread[k])
        about = about if abs(about) < np.inf else 0.0
        for i in range(0, size, VECTOR):
            deviation = load(cloud, k * size + i) - about
            deviation += floor(0.5 - deviation * (0.5 / np.pi)) * (2 * np.pi * angles[k])
            store(deviations, i, where(load(weights, i), deviation, 0.0))
            sums = multiply_add(load(weights, i), load(deviations, i), sums)
        shift = _total(sums, spare) / total
        mean[k] = about + shift
        for i in range(0, size, VECTOR):
            store(deviations, i, load(deviations, i) - shift)
        for j in range(k + 1):
            sums = splat(0.0)
            for i in range(0, size, VECTOR):
                product = load(deviations, i) * load(address(spread[j]), i)
                sums = multiply_add(load(weights, i), product, sums)
            covariance[k, j] = _total(sums, spare) / total


@subroutine
def resample(
    cloud: Array, weights: Array, stride: float, offset: float, twins: Mask, spare: Array
) -> None:
    """Systematic resampling. `twins` marks the particles that copy the one before them."""
    count, source, reached = len(twins), 0, weights[0]
    last = count - 1
    while last > 0 and weights[last] == 0:
        last -= 1
    for i in range(count):
        twins[i] = i > 0
        while reached <= (i + offset) * stride and source < last:
            source += 1
            reached += weights[source]
            twins[i] = False
        for k in range(len(cloud) - 1):
            spare[k, i] = cloud[k, source]
    for i in range(count):
        for k in range(len(cloud) - 1):
            cloud[k, i] = spare[k, i]
        cloud[-1, i] = 0.0


@subroutine
def factorise(matrix: Array) -> None:
    """The lower triangle becomes its Cholesky factor, with zero columns where it is singular."""
    for k in range(len(matrix)):
        for j in range(k + 1):
            rest = matrix[k, j]
            for i in range(j):
                rest -= matrix[k, i] * matrix[j, i]
            if j < k:
                matrix[k, j] = rest / matrix[j, j] if matrix[j, j] else 0.0
            else:
                matrix[k, k] = math.sqrt(rest) if rest > 1e-13 * matrix[k, k] else 0.0


@subroutine
def is_impoverished(cloud: Array, weights: Array, twins: Mask, root: Array) -> bool:
    """Whether, in some direction, the copies of the last resampling have hardly moved apart.

    Each resampling loses a few parts in `count` of the variance, which noise must make good.
    """
    n, count, pairs = len(root), len(twins), 0
    apart = np.zeros((n, n))
    for i in range(1, count):
        if twins[i] and weights[i] and weights[i - 1]:
            pairs += 1
            for k in range(n):
                difference = cloud[k, i] - cloud[k, i - 1]
                for j in range(k + 1):
                    apart[k, j] += difference * (cloud[j, i] - cloud[j, i - 1])
    factorise(apart)
    needed, lacking = 2 * pairs * min(20 / count, 0.1), False
    for k in range(n):
        lacking |= apart[k, k] ** 2 < needed * root[k, k] ** 2
    return lacking and pairs > n


@subroutine
def regularise(
    cloud: Array, count: int, mean: Array, root: Array, angles: Array, width: float, draws: Array
) -> None:
    """Part the copies, and shrink the cloud so that its mean and covariance stay as they were."""
    n = len(mean)
    shrinking = 1 - math.sqrt(1 - width * width)
    for k in range(n):
        for i in range(count):
            deviation = cloud[k, i] - mean[k]
            if angles[k]:
                deviation -= 2 * np.pi * math.floor(deviation / (2 * np.pi) + 0.5)
            cloud[k, i] -= shrinking * deviation
        for j in range(k + 1):
            for i in range(count):
                cloud[k, i] += width * root[k, j] * draws[j * count + i]
