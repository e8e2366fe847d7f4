"""Requests take turns, in order. A worker with too many waiting says that it is busy."""

import threading
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager

from callbacks.budget import LIMITS
from callbacks.protocol import Frame

BUSY = "The server is busy."
_LONG = 1.0
"""After this many seconds a request leaves its turn to others, and counts as long work."""


class BusyError(Exception):
    pass


class Gate:
    def __init__(self, running: int, waiting: int) -> None:
        self._running, self._room = running, running + waiting
        self._line: deque[object] = deque()
        self._changed = threading.Condition()

    @contextmanager
    def turn(self) -> Iterator[None]:
        ticket = object()
        with self._changed:
            if len(self._line) >= self._room:
                raise BusyError
            self._line.append(ticket)
            self._changed.wait_for(lambda: self._line.index(ticket) < self._running)
        try:
            yield
        finally:
            with self._changed:
                self._line.remove(ticket)
                self._changed.notify_all()

    def give_way(self) -> None:
        """Long work calls this between its parts, and so slows down while others wait."""
        with self._changed:
            self._changed.wait_for(lambda: len(self._line) <= 1, 0.1)


PLOTS, OTHERS, _LONG_WORK = Gate(2, LIMITS.waiting), Gate(2, LIMITS.waiting), Gate(3, 0)


def in_turn(frames: Generator[Frame]) -> Generator[Frame]:
    with closing(frames):
        with PLOTS.turn():
            started = time.monotonic()
            for frame in frames:
                yield frame
                if "progress" in frame and time.monotonic() > started + _LONG:
                    break
            else:
                return
        try:
            with _LONG_WORK.turn():
                yield from frames
        except BusyError:
            yield {"busy": BUSY}
