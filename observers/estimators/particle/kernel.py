"""The bootstrap particle filter's kernel. A tape moves and weighs 64 particles at a time."""

import numpy as np
from numpy.typing import NDArray

from observers.arrays import Array, Integers
from observers.engine.compiled import inlined, kernel, subroutine
from observers.engine.elementary import exponential
from observers.engine.evaluator import execute_block
from observers.engine.noise import BLOCK, box_muller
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
def _weigh(logs: Pointer, weights: Pointer, size: int, spare: Pointer) -> tuple[float, float]:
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
def _resample(
    cloud: Array, weights: Array, count: int, stride: float, offset: float, spare: Array
) -> None:
    """Systematic resampling. The last row of the cloud holds the log weights."""
    source, reached = 0, weights[0]
    for i in range(count):
        while reached <= (i + offset) * stride and source < count - 1:
            source += 1
            reached += weights[source]
        for k in range(len(cloud) - 1):
            spare[k, i] = cloud[k, source]
    for i in range(count):
        for k in range(len(cloud) - 1):
            cloud[k, i] = spare[k, i]
        cloud[-1, i] = 0.0


@kernel
def advance_particles(
    code: Integers,
    lanes: Array,
    own: Integers,
    work: Array,
    given: Integers,
    wanted: Integers,
    cleared: Integers,
    clouds: Array,
    count: int,
    seeds: NDArray[np.uint64],
    angles: Array,
    draws: Array,
    spread: Array,
) -> None:
    """One update of every run in a block.

    `clouds[run]` has a row per state and then the log weights. `own` are the particle tape's
    registers: those rows, the noises, and what `given` holds in `work`. `wanted` are the
    registers in `work` of the mean, the covariance and the least effective number.
    """
    n, size = clouds.shape[1] - 1, clouds.shape[2]
    noises = len(own) - n - 1 - len(given)
    registers, spare, weights = address(lanes), address(spread[n + 1]), address(spread[n])
    for run in range(len(clouds)):
        cloud = address(clouds[run])
        for k in range(len(given)):
            for i in range(0, BLOCK, VECTOR):
                store(registers, own[n + 1 + noises + k] * BLOCK + i, work[given[k], run])
        for row in cleared:
            work[row, run] = 0.0
        seeds[run] = _uniform(draws, seeds[run])
        box_muller(address(draws), noises * size)
        for first in range(0, size, BLOCK):
            for k in range(n + 1 + noises):
                source, at = (cloud, k * size) if k <= n else (address(draws), (k - n - 1) * size)
                for i in range(0, BLOCK, VECTOR):
                    store(registers, own[k] * BLOCK + i, load(source, at + first + i))
            execute_block(address(code), len(code), registers, spare)
            for k in range(n + 1):
                for i in range(0, BLOCK, VECTOR):
                    store(cloud, k * size + first + i, load(registers, own[k] * BLOCK + i))

        total, effective = _weigh(address(clouds[run, n]), weights, size, spare)
        # Moments are taken about the last mean, and angles on the turn nearest to it.
        for k in range(n):
            about, sums, deviations = work[wanted[k], run], splat(0.0), address(spread[k])
            about = about if abs(about) < np.inf else 0.0
            for i in range(0, size, VECTOR):
                deviation = load(cloud, k * size + i) - about
                deviation += floor(0.5 - deviation * (0.5 / np.pi)) * (2 * np.pi * angles[k])
                store(deviations, i, where(load(weights, i), deviation, 0.0))
                sums = multiply_add(load(weights, i), load(deviations, i), sums)
            shift = _total(sums, spare) / total
            work[wanted[k], run] = about + shift
            for i in range(0, size, VECTOR):
                store(deviations, i, load(deviations, i) - shift)
            for j in range(k + 1):
                sums = splat(0.0)
                for i in range(0, size, VECTOR):
                    product = load(deviations, i) * load(address(spread[j]), i)
                    sums = multiply_add(load(weights, i), product, sums)
                work[wanted[n + k * n + j], run] = _total(sums, spare) / total
        work[wanted[-1], run] = min(work[wanted[-1], run], effective)
        if effective < count / 2:
            _resample(clouds[run], spread[n], count, total / count, draws[-1], spread)
