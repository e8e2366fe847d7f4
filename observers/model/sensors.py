"""What the sensors are like: what they measure, when they are read, and how noisy they are."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from observers.arrays import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of a log, without what was measured."""

    times: Array
    intervals: Array
    """Shape (rows, sensors): the time that each reading stands for, or 0 if there is none."""
    inputs: Array

    @property
    def gaps(self) -> Array:
        return np.diff(self.times, prepend=self.times[0])


@dataclass(frozen=True)
class Timing:
    """When the sensors are read. All times are 0 for continuous sensors."""

    period: float
    """Δ, the usual time between two readings of any sensors."""
    own_periods: tuple[float, ...]
    """Per sensor, the usual time between its own readings."""
    rows: Rows | None = field(default=None, compare=False)
    """If the readings are all there in advance."""
    known: bool = True
    """False if the periods only stand in for ones that are given later, as to exported C."""

    @classmethod
    def every(cls, period: float, sensors: int) -> Self:
        return cls(period, (period,) * sensors)


@dataclass(frozen=True, eq=False)
class Sensors:
    angles: tuple[bool, ...]
    """Per sensor, whether it reads an angle, so that its residual wraps."""
    timing: Timing
    noise: Array | None
    """Θ, an intensity of shape (p, p): a reading has the variance Θ/Δ. None if it is not given."""

    @property
    def sampled(self) -> bool:
        return self.timing.period > 0

    @property
    def period(self) -> float:
        """Δ, or 0 for continuous sensors."""
        return self.timing.period

    def longest_step(self, step: float) -> float:
        """A step is cut short by each reading."""
        return min(step, self.period or np.inf)
