"""Work that is not straight-line code. It runs between steps, on the tape's own registers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Integers, Mask
from observers.engine.schedule import Schedule, spread_indices
from observers.engine.tape import Tape

_FRAMES = 120


@dataclass(frozen=True, eq=False)
class Site:
    """One estimator's place in one block of runs."""

    tape: Tape
    work: Array
    name: str
    runs: range
    schedule: Schedule
    filmed: int | None
    """The lane of which pictures are wanted."""

    def rows(self, *names: str) -> Integers:
        return np.concatenate([self.tape.rows[f"{self.name}.{name}"].ravel() for name in names])

    def values(self, name: str) -> Array:
        """Shape (runs, entries)."""
        return self.work[self.rows(name), : len(self.runs)].T


class Companion(ABC):
    def __init__(self, site: Site) -> None:
        self.site, self.due = site, self.due_in(site.schedule)
        self._times: list[float] = []
        self._frames: list[Array] = []
        updates = np.append(-1, np.flatnonzero(self.due))
        wanted = updates[spread_indices(len(updates), _FRAMES)]
        self._filmed = set(wanted.tolist() if site.filmed is not None else ())

    @abstractmethod
    def due_in(self, schedule: Schedule) -> Mask:
        """Per iteration, whether `update` follows it."""

    @abstractmethod
    def update(self, iteration: int) -> None: ...

    @abstractmethod
    def picture(self, lane: int) -> Array: ...

    def follow(self, schedule: Schedule) -> None:
        """Go on through a further schedule, which is not filmed."""
        self.due, self._filmed = self.due_in(schedule), set()

    def after(self, iteration: int) -> None:
        """Iteration −1 is the start."""
        if iteration >= 0:
            self.update(iteration)
        if iteration in self._filmed:
            times = self.site.schedule.times
            self._times.append(times[min(iteration + 1, len(times) - 1)])
            self._frames.append(self.picture(self.site.filmed or 0))

    def film(self) -> dict[str, Array]:
        if not self._frames:
            return {}
        parts = {"times": self._times, "frames": self._frames}
        return {
            f"{self.site.name}.film.{key}": np.array(value)[None] for key, value in parts.items()
        }
