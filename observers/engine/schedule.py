"""When things happen: the time grid, and the flags that tell the tape what to do at each point."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Integers
from observers.sections import SimulationSection

START, PREPARE, OBSERVE, PROBE, SCORE, STEP, SAMPLE, HANDOVER = (1 << bit for bit in range(8))

SCORED_SHARE = 0.2
_PROBES = 200
_STEPS_PER_DOUBLING = 24
_MOST_HALVINGS = 20


@dataclass(frozen=True, eq=False)
class Schedule:
    """Iteration k looks at the state at `times[k]`, then steps to `times[k + 1]`.

    `SAMPLE` asks for a reading at the end of that step.
    """

    times: Array
    flags: Integers
    slots: Integers
    """Where in the record each iteration goes, or −1."""
    feed: Array
    """Per iteration: the time, the step, its square root, and whatever else the tape is fed."""

    @property
    def recorded_times(self) -> Array:
        return self.times[self.slots >= 0]

    def count(self, flag: int) -> int:
        return int(np.count_nonzero(self.flags & flag))

    def history_length(self, delay: float) -> int:
        """The most points that lie within one delay of each other, with room to interpolate."""
        if not delay:
            return 1
        earliest = np.searchsorted(self.times, self.times - delay)
        return int((np.arange(len(self.times)) - earliest).max()) + 3


def time_feed(times: Array) -> Array:
    steps = np.append(np.diff(times), 0.0)
    return np.column_stack([times, steps, np.sqrt(steps)])


def spread_indices(count: int, wanted: int) -> Integers:
    """At most `wanted` of `count` indices, at an even stride, with the first and the last."""
    stride = max(-(-(count - 1) // max(wanted - 1, 1)), 1)
    return np.append(np.arange(0, count - 1, stride), count - 1).astype(np.int32)


def _grid(duration: float, step: float, first_step: float) -> Array:
    """Multiples of the step. A finer start halves it over ever shorter spans toward time zero."""
    parts = [np.arange(np.ceil(duration / step)) * step]
    for _ in range(_MOST_HALVINGS):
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
    flags[times >= (1 - SCORED_SHARE) * duration - slack] |= SCORE
    flags[spread_indices(len(times), _PROBES)] |= PROBE
    recorded = spread_indices(len(times), samples or len(times))
    flags[recorded] |= OBSERVE
    slots = np.full(len(times), -1, np.int32)
    slots[recorded] = np.arange(len(recorded))
    return Schedule(times, flags, slots, time_feed(times))
