"""The pictures of its own workings that an estimator can have, and what each needs to know."""

from dataclasses import dataclass

from observers.arrays import Array


@dataclass(frozen=True, eq=False)
class Landscape:
    """Its film is an energy over nodes."""

    ticks: tuple[Array, ...]
    """The places of the drawn nodes, per state."""
    local_observers: int


@dataclass(frozen=True)
class Cloud:
    """Its film is a sample of states, or for one state their density over the box."""


@dataclass(frozen=True)
class ScaledCorrection:
    """It blends an observer with an open-loop model, by the norm of their difference."""


@dataclass(frozen=True, eq=False)
class DesignPoints:
    points: Array
    """Shape (points, n)."""


Portrait = Landscape | Cloud | ScaledCorrection | DesignPoints
