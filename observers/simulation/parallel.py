"""Does independent tasks in order, on local threads or on a Dask cluster."""

import contextlib
import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from itertools import islice
from typing import TypeVar

from observers.errors import refusal

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
_PATIENCE = 10
MAX_RUN_STEPS, MAX_RUN_STEPS_ON_A_CLUSTER = 10**11, 10**13


def processor_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def require_feasible(run_steps: float, key: str, scheduler: str | None) -> None:
    most = MAX_RUN_STEPS_ON_A_CLUSTER if scheduler else MAX_RUN_STEPS
    if run_steps > most:
        advice = "Ask for fewer runs or steps" + ("" if scheduler else ", or use --scheduler")
        raise refusal(
            key, f"makes {run_steps:.3g} steps in all, and the limit is {most:.0e}. {advice}"
        )


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[tuple[futures.Executor, int]]:
    try:
        from distributed import Client  # noqa: PLC0415  # An optional extra.
    except ImportError:
        raise refusal("--scheduler", "needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise refusal("--scheduler", f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _PATIENCE)
        except TimeoutError:
            raise refusal(
                "--scheduler", f"has no workers. Start one: dask worker {address}"
            ) from None
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except futures.CancelledError:
            raise refusal("--scheduler", f"the connection to {address} was lost") from None


@contextlib.contextmanager
def _threads() -> Iterator[tuple[futures.Executor, int]]:
    pool = futures.ThreadPoolExecutor(processor_count(), thread_name_prefix="sweep")
    try:
        yield pool, processor_count()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_order(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], scheduler: str | None = None
) -> Generator[Outcome]:
    """Only a few tasks are under way at a time, so memory stays flat and closing it stops them."""
    with _cluster(scheduler) if scheduler else _threads() as (executor, width):
        submitted = (executor.submit(work, task) for task in tasks)
        waiting = deque(islice(submitted, 3 * width))
        while waiting:
            # Short waits let Ctrl-C through on Windows.
            while not futures.wait([waiting[0]], 0.25).done and not waiting[0].cancelled():
                pass
            outcome = waiting.popleft().result()
            waiting.extend(islice(submitted, 1))
            yield outcome
