"""The particle filter's kernel. A tape moves and weighs 64 particles at a time."""

import numpy as np
from numpy.typing import NDArray

from observers.arrays import Array, Integers, Mask
from observers.engine.compiled import kernel, subroutine
from observers.engine.evaluator import execute_block
from observers.engine.noise import BLOCK
from observers.engine.vectors import VECTOR, address, load, store
from observers.estimators.particle.cloud import (
    draw,
    factorise,
    is_impoverished,
    moments,
    regularise,
    resample,
    weigh,
)

Program = tuple[Integers, Array, Integers]
"""A tape's code, its registers, and which of them hold the cloud, the noises and what is given."""

SPARE_ROWS = 4
"""Beyond one per state: the weights, working space, and the log weights and likelihoods."""
_MOST_STAGES, _MOST_HALVINGS = 60, 100
_WEAR_KEPT = 0.97
"""Per resampling, since later readings correct what earlier rebuilding got wrong."""


@subroutine
def _execute(program: Program, particles: Array, given: Array, draws: Array, spare: Array) -> None:
    code, lanes, own = program
    rows, size = particles.shape
    varying, registers, cloud = len(own) - len(given), address(lanes), address(particles)
    for k in range(len(given)):
        for i in range(0, BLOCK, VECTOR):
            store(registers, own[varying + k] * BLOCK + i, given[k])
    for first in range(0, size, BLOCK):
        for k in range(varying):
            source, at = (cloud, k * size) if k < rows else (address(draws), (k - rows) * size)
            for i in range(0, BLOCK, VECTOR):
                store(registers, own[k] * BLOCK + i, load(source, at + first + i))
        execute_block(address(code), len(code), registers, address(spare))
        for k in range(rows):
            for i in range(0, BLOCK, VECTOR):
                store(cloud, k * size + first + i, load(registers, own[k] * BLOCK + i))


@subroutine
def _weigh_in_part(logs: Array, spread: Array, most: float, wanted: float) -> float:
    """Apply as large a power of the likelihood as leaves `wanted` particles, and return it."""
    weights, spare, earlier, likelihood = spread[-4], spread[-3], spread[-2], spread[-1]
    for i in range(len(logs)):
        likelihood[i] = logs[i] - earlier[i]
    power = 2 * most
    for _ in range(_MOST_HALVINGS):
        power /= 2
        for i in range(len(logs)):
            logs[i] = earlier[i] + power * likelihood[i]
        if weigh(address(logs), address(weights), len(logs), address(spare))[1] >= wanted:
            break
    return power


@kernel
def advance_particles(
    moving: Program,
    weighing: Program,
    work: Array,
    given: Integers,
    wanted: Integers,
    cleared: Integers,
    clouds: Array,
    twins: Mask,
    seeds: NDArray[np.uint64],
    angles: Array,
    draws: Array,
    jitter: Array,
    width: float,
    most_wear: float,
    spread: Array,
) -> None:
    """One update of every run in a block.

    `given` are the registers in `work` of what the programs are given, and `wanted` those of the
    mean, the covariance, the wear and the number of collapses. A reading that would leave few
    particles is applied in stages, between which the cloud is rebuilt.

    Each rebuilding errs by about n parts in the effective number. Where no process noise makes the
    cloud forget those errors, they add up to its wear.
    """
    n, size, count = clouds.shape[1] - 1, clouds.shape[2], twins.shape[1]
    values, mean, covariance = np.empty(len(given)), np.empty(n), np.zeros((n, n))
    weights, spare, earlier = spread[n], spread[n + 1], spread[n + 2]
    noiseless = len(draws) == 1
    for run in range(len(clouds)):
        cloud, logs = clouds[run], clouds[run, n]
        for k in range(len(given)):
            values[k] = work[given[k], run]
        for k in range(n):
            mean[k] = work[wanted[k], run]
        for row in cleared:
            work[row, run] = 0.0
        seeds[run] = draw(draws, seeds[run])
        remaining, offset, starved = 1.0, draws[-1], noiseless
        for stage in range(_MOST_STAGES):
            for i in range(size):
                earlier[i] = logs[i]
            _execute(weighing if stage else moving, cloud, values, draws, spare)
            total, effective = weigh(address(logs), address(weights), size, address(spare))
            staged = stage > 0 or effective < min(count / 20, 25)
            if staged:
                least = count / 3 if stage < _MOST_STAGES - 1 else 0.0
                remaining -= _weigh_in_part(logs, spread, remaining, least)
                total, effective = weigh(address(logs), address(weights), size, address(spare))
            moments(cloud, total, angles, spread, mean, covariance)
            for k in range(n):
                work[wanted[k], run] = mean[k]
                for j in range(k + 1):
                    work[wanted[n + k * n + j], run] = covariance[k, j]
            unfinished = staged and remaining > 0
            if unfinished or effective < count / 2:
                factorise(covariance)
                if stage == 0 and not noiseless:
                    starved = is_impoverished(cloud, weights, twins[run], covariance)
                fresh = not twins[run].any()
                resample(cloud, weights, total / count, offset, twins[run], spread)
                if staged or starved:
                    seeds[run] = draw(jitter, seeds[run])
                    regularise(cloud, count, mean, covariance, angles, width, jitter)
                    offset = jitter[-1]
                starved |= fresh and staged
                wear = _WEAR_KEPT * work[wanted[-2], run] + (n / effective if starved else 0.0)
                work[wanted[-2], run] = wear
                work[wanted[-1], run] += effective < 2 or wear > most_wear
            if not unfinished:
                break
