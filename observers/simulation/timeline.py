"""When a simulation steps, reads its sensors, scores and records."""

import numpy as np

from observers.arrays import Array
from observers.engine.schedule import (
    PREPARE,
    PROBE,
    SAMPLE,
    SCORE,
    STEP,
    Schedule,
    spread_indices,
    unrecorded,
)
from observers.schema.sections import SimulationSection

_PROBES = 200
_STEPS_PER_DOUBLING = 24
MOST_HALVINGS = 20


def _grid(duration: float, step: float, first_step: float) -> Array:
    """Multiples of the step. A finer start halves it over ever shorter spans toward time zero."""
    parts = [np.arange(np.ceil(duration / step)) * step]
    for _ in range(MOST_HALVINGS):
        if step <= first_step:
            break
        step /= 2
        parts.append(np.arange(1, 2 * _STEPS_PER_DOUBLING, 2) * step)
    times = np.sort(np.concatenate(parts))
    return np.append(times[times < duration - 1e-6 * min(step, duration)], duration)


def simulation_schedule(
    simulation: SimulationSection, sample_period: float, samples: int | None
) -> Schedule:
    """Steps are cut short where a reading or the end falls between two points of the grid."""
    duration, step = simulation.duration, simulation.step
    times = _grid(duration, step, simulation.first_step or step)
    slack = 1e-6 * min(times[1], sample_period or step) + 1e-14 * duration
    readings = np.empty(0)
    if sample_period:
        readings = np.arange(1, (duration + slack / 2) // sample_period + 1) * sample_period
        following = times[np.searchsorted(times, readings - slack)]
        times = np.sort(np.append(times, readings[following > readings + slack]))

    flags = np.full(len(times), PREPARE | STEP, np.int32)
    flags[-1] = PREPARE
    flags[np.searchsorted(times, readings - slack) - 1] |= SAMPLE
    flags[times >= simulation.scored_start - slack] |= SCORE
    flags[spread_indices(len(times), _PROBES)] |= PROBE
    return unrecorded(times, flags).recording(spread_indices(len(times), samples or len(times)))
