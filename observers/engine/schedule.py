"""When things happen: the time grid, and the flags that tell the tape what to do at each point."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Integers

START, PREPARE, OBSERVE, PROBE, SCORE, STEP, SAMPLE, HANDOVER = (1 << bit for bit in range(8))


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

    def without_first(self) -> "Schedule":
        return Schedule(self.times[1:], self.flags[1:], self.slots[1:], self.feed[1:])

    def recording(self, indices: Integers) -> "Schedule":
        """The same, but observed and recorded at these iterations alone."""
        flags, slots = self.flags & ~OBSERVE, np.full(len(self.times), -1, np.int32)
        flags[indices] |= OBSERVE
        slots[indices] = np.arange(len(indices))
        return Schedule(self.times, flags, slots, self.feed)

    def count(self, flag: int) -> int:
        return int(np.count_nonzero(self.flags & flag))

    def history_length(self, delay: float) -> int:
        """The most points that lie within one delay of each other, with room to interpolate."""
        if not delay:
            return 1
        earliest = np.searchsorted(self.times, self.times - delay)
        return int((np.arange(len(self.times)) - earliest).max()) + 3


def unrecorded(times: Array, flags: Integers) -> Schedule:
    return Schedule(times, flags, np.full(len(times), -1, np.int32), time_feed(times))


def time_feed(times: Array) -> Array:
    steps = np.append(np.diff(times), 0.0)
    return np.column_stack([times, steps, np.sqrt(steps)])


def spread_indices(count: int, wanted: int) -> Integers:
    """At most `wanted` of `count` indices, at an even stride, with the first and the last."""
    stride = max(-(-(count - 1) // max(wanted - 1, 1)), 1)
    return np.append(np.arange(0, count - 1, stride), count - 1).astype(np.int32)
