"""A view's picture as a frame, and slow work as frames of progress."""

import time
from collections.abc import Callable, Generator, Mapping
from concurrent import futures
from typing import TypeVar

from callbacks.protocol import Frame
from layouts.protocol import Content
from layouts.views.base import Picture, Subject
from observers.simulation.study import Progress

Outcome = TypeVar("Outcome")
Abandoned = Callable[[], bool]
POLL, BETWEEN_REPORTS, BETWEEN_PICTURES = 0.02, 0.15, 0.6


def frame_of(
    subject: Subject, picture: Picture, above: Mapping[str, Content], status: str
) -> Frame:
    played: Frame = {"scene": picture.scene, "films": picture.films}
    if subject.in_sight is not None:
        wanted = {name: f for name, f in picture.figures.items() if name in subject.in_sight}
        return played | {"figures": wanted}
    return played | {
        "view": picture.layout,
        "figures": picture.figures,
        "slots": {**picture.slots, **above},
        "status": status,
    }


def with_progress(
    work: Callable[[Callable[[float], bool]], Outcome], abandoned: Abandoned
) -> Generator[Frame, None, Outcome | None]:
    """`work` reports each share that it has done, and is told whether to go on."""
    progress, pool = Progress(), futures.ThreadPoolExecutor(1)
    future, reported_at = pool.submit(work, progress.advance), time.monotonic()
    pool.shutdown(wait=False)
    try:
        while not futures.wait([future], POLL).done:
            if abandoned():
                return None
            if time.monotonic() > reported_at + BETWEEN_REPORTS:
                reported_at = time.monotonic()
                yield {"progress": min(progress.share, 1)}
        return future.result()
    finally:
        progress.cancelled = True
