"""A tape's registers for one block of runs, and the loop that takes them through a schedule."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from observers.arrays import Array
from observers.engine.companion import Companion, Site
from observers.engine.evaluator import run_once, run_steps
from observers.engine.noise import BLOCK, CHUNK
from observers.engine.schedule import HANDOVER, START, Schedule
from observers.engine.tape import Tape

_NO_NOISE = np.zeros((0, CHUNK, BLOCK))


class Lanes:
    def __init__(
        self,
        tape: Tape,
        constants: Mapping[str, Array],
        runs: range,
        schedule: Schedule,
        longest_delay: float = 0.0,
        companions: Mapping[str, Callable[[Site], Companion]] | None = None,
    ) -> None:
        """`companions` are made at the start, by the name that their registers begin with."""
        self.tape, self.count, self.schedule = tape, len(runs), schedule
        self.filmed: int | None = None
        self._runs, self._makers = runs, companions or {}
        self._started = False
        self._companions: list[Companion] = []
        self._work = tape.registers(len(runs), constants)
        self._scratch = tape.scratch()
        length = schedule.history_length(longest_delay)
        self._history = np.zeros((tape.delay_lines, length, self._work.shape[1]))
        self.record([], range(0))

    def __getitem__(self, name: str) -> Array:
        """Shape (runs, rows, columns)."""
        return self._work[self.tape.rows[name], : self.count].transpose(2, 0, 1)

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Takes one value per run. The spare lanes repeat the last, and so cost no extra work."""
        rows = self.tape.rows[name].ravel()
        lanes = np.reshape(values, (self.count, len(rows))).T
        self._work[rows, : self.count] = lanes
        self._work[rows, self.count :] = lanes[:, -1:]

    def record(self, names: Sequence[str], lanes: range) -> None:
        """Choose what `run` records."""
        self._names, self._first_lane = list(names) if lanes else [], lanes.start
        rows = [self.tape.rows[name].ravel() for name in self._names]
        self._record_rows = np.concatenate([np.empty(0, np.int32), *rows])
        samples = int(self.schedule.slots.max()) + 1
        self._record = np.empty((samples, len(self._record_rows), len(lanes)))

    def paths(self) -> dict[str, Array]:
        """Each of shape (runs, samples, rows, columns)."""
        values, start = {}, 0
        for name in self._names:
            rows = self.tape.rows[name]
            part = self._record[:, start : start + rows.size].transpose(2, 0, 1)
            values[name] = part.reshape(part.shape[:2] + rows.shape)
            start += rows.size
        for companion in self._companions:
            values |= companion.film()
        return values

    def follow(self, schedule: Schedule) -> None:
        """The next `run` goes on through this schedule, with the registers as they are."""
        self.schedule = schedule
        self.record([], range(0))
        for companion in self._companions:
            companion.follow(schedule)

    def _start(self) -> None:
        run_once(self.tape.code, self._work, START, self._scratch)
        for name, make in self._makers.items():
            site = Site(self.tape, self._work, name, self._runs, self.schedule, self.filmed)
            self._companions.append(make(site))
            self._companions[-1].after(-1)
        self._started = True

    def run(self, noise: Callable[[int], Array] | None, carry_on: Callable[[float], bool]) -> bool:
        """Run to the end, unless `carry_on`, told the share just done, says to stop."""
        if not self._started:
            self._start()
        schedule, rows, flags = self.schedule, self.tape.rows, self.schedule.flags
        for companion in self._companions:
            flags = np.where(companion.due, flags | HANDOVER, flags)
        feed_rows = rows["feed"].ravel()
        noise_rows = rows["noise"].ravel() if noise else np.empty(0, np.int32)
        total, first, drawn = len(flags), 0, _NO_NOISE
        pauses = flags & HANDOVER != 0
        pauses[CHUNK - 1 :: CHUNK] = pauses[-1] = True
        for last in np.flatnonzero(pauses).tolist():
            span = slice(first, last + 1)
            if noise and first % CHUNK == 0:
                drawn = noise(first // CHUNK)
            run_steps(
                self.tape.code,
                self._work,
                self._scratch,
                self._history,
                schedule.times,
                first,
                flags[span],
                schedule.feed[span],
                feed_rows,
                drawn,
                noise_rows,
                schedule.slots[span],
                self._record,
                self._record_rows,
                self._first_lane,
            )
            for companion in self._companions:
                if companion.due[last]:
                    companion.after(last)
            if not carry_on((span.stop - first) / total):
                return False
            first = span.stop
        return True
