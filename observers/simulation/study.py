"""Runs a simulation block by block on threads, with progress and cancellation."""

import threading
from collections.abc import Callable, Collection
from concurrent import futures
from dataclasses import dataclass
from functools import lru_cache
from types import TracebackType
from typing import Self

import numpy as np

from observers.arrays import Array
from observers.engine import noise
from observers.engine.lanes import Lanes
from observers.engine.noise import BLOCK, SHARED_CACHE, NoiseCache
from observers.errors import refusal
from observers.estimators.wiring import lanes_for
from observers.numerics.linear import square_root
from observers.scenario.experiment import Experiment
from observers.simulation.parallel import processor_count
from observers.simulation.program import simulation_tape
from observers.simulation.timeline import simulation_schedule

_PLANT_SIGNALS = ("x", "u", "y", "reading", "cost", "ideal")
_ESTIMATOR_SIGNALS = ("estimate", "error", "gain", "covariance", "nees", "expected", "signal")
SIGNALS = (*_PLANT_SIGNALS, *_ESTIMATOR_SIGNALS)
_PER_RUN = ("x", "estimate", "score", "peak", "failure", "cost", "ideal")
_DETAILS = ("probe", "alarm")
DETAILED_RUNS = 2048
"""Later runs keep only what the statistics need, so that memory hardly grows with them."""


@lru_cache(maxsize=4096)
def _role(register: str) -> str:
    """`0.score.error` has the role `score`, and `x` the role `x`."""
    parts = register.split(".")
    return parts[min(1, len(parts) - 1)]


def _overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))


@dataclass(frozen=True, eq=False)
class KeptPaths:
    """Which paths to keep. Statistics always cover every run."""

    runs: range = range(1)
    samples: int | None = 501
    """At most this many times; None for every step."""
    signals: Collection[str] = SIGNALS
    """With "film" among them, kernels also take pictures of the first of these runs."""
    detailed: bool = True
    """Whether to keep what the notes need."""
    dispersed: int = 0
    """Of this many runs, from the first, the errors are kept besides."""


@dataclass(frozen=True, eq=False)
class BlockResult:
    runs: range
    final: dict[str, Array]
    """Registers at the end, for every run; `first` has all the signals of the first run."""
    first: dict[str, Array]
    paths: dict[str, Array]


class Simulation:
    """An experiment made ready to run. Its blocks are independent, and may run anywhere."""

    def __init__(
        self, experiment: Experiment, kept_paths: KeptPaths, cache: NoiseCache = SHARED_CACHE
    ) -> None:
        self.experiment, self.kept_paths, self._cache = experiment, kept_paths, cache
        setup = experiment.setup
        noise_section, simulation = setup.noise, setup.simulation
        if noise_section.sensor_variance is not None and not setup.sensors.sampled:
            raise refusal(
                "noise.sample_period",
                "must be above zero to simulate with noise.sensor_variance, the variance of one "
                "sample. For a continuous sensor, give its intensity as noise.sensor",
            )
        self.runs, self._seed = simulation.runs, simulation.seed
        self.blocks = -(-self.runs // BLOCK)
        self.schedule = simulation_schedule(simulation, setup.sensors.period, kept_paths.samples)
        self.tape, self.constants = simulation_tape(
            setup, experiment.estimators, experiment.loop, "nis" in kept_paths.signals
        )
        self._recorded_names = [
            name for name in self.tape.rows if _role(name) in kept_paths.signals
        ]
        self._error_names = [name for name in self.tape.rows if _role(name) == "error"]
        self._channels = self.tape.rows["noise"].size
        self._noisy = any(self.constants[f"{k}_root"].any() for k in ("process", "sensor"))
        self._cached_blocks = cache.blocks_that_fit(len(self.schedule.times), self._channels)

    def starts(self, block: int, count: int) -> dict[str, Array]:
        setup = self.experiment.setup
        start = setup.start
        starts = {
            "state": np.tile(setup.state, (count, 1)),
            "estimate": np.tile(setup.estimate, (count, 1)),
        }
        if start.draw != "none":
            root = square_root(setup.world.noise_scale * setup.covariance)
            draws = noise.normal(noise.generator(self._seed, noise.START, block), len(root), BLOCK)
            starts[start.draw] += (root @ draws).T[:count]
        return starts

    def _run(
        self, runs: range, recorded: range, advance: Callable[[float], bool], only_errors: bool
    ) -> Lanes | None:
        """Runs from the start of a block on. None if it was cancelled."""
        block = runs.start // BLOCK
        lanes = lanes_for(
            self.experiment.estimators, self.tape, self.constants, runs, self.schedule
        )
        starts = self.starts(block, len(runs))
        lanes["state"], lanes["first_estimate"] = starts["state"], starts["estimate"]
        names = self._error_names if only_errors else self._recorded_names
        lanes.record(names, range(recorded.start - runs.start, recorded.stop - runs.start))
        kept = self.kept_paths
        if "film" in kept.signals and kept.runs.start in runs and not only_errors:
            lanes.filmed = kept.runs.start - runs.start
        draw = self._cache.chunk if block < self._cached_blocks else noise.draw_chunk
        finished = lanes.run(
            (lambda chunk: draw(self._seed, block, chunk, self._channels)) if self._noisy else None,
            advance,
        )
        return lanes if finished else None

    def run_block(self, block: int, progress: "Progress") -> BlockResult | None:
        """None if it was cancelled."""
        runs = range(block * BLOCK, min((block + 1) * BLOCK, self.runs))
        kept = _overlap(runs, self.kept_paths.runs)
        dispersed = _overlap(runs, range(self.kept_paths.dispersed))
        lanes = self._run(
            runs,
            dispersed or kept,
            lambda share: progress.advance(share * len(runs) / self.runs),
            only_errors=bool(dispersed),
        )
        if lanes is None:
            return None
        paths = lanes.paths()
        if dispersed:
            paths = {f"{name}.dispersed": paths[name] for name in self._error_names}
        if dispersed and kept:
            # Recording every signal of every run would cost more than running these again.
            up_to_kept = range(runs.start, kept.stop)
            again = self._run(up_to_kept, kept, lambda _: progress.advance(0), only_errors=False)
            if again is None:
                return None
            paths |= again.paths()
        detailed = self.kept_paths.detailed and runs.start < DETAILED_RUNS
        roles = (*_PER_RUN, *_DETAILS) if detailed else _PER_RUN
        final = {name: lanes[name] for name in self.tape.rows if _role(name) in roles}
        if detailed:
            starts = self.starts(block, len(runs))
            final |= {f"start.{name}": values[..., None] for name, values in starts.items()}
        signals = [name for name in self.tape.rows if _role(name) in _ESTIMATOR_SIGNALS]
        first_run = {name: lanes[name][0] for name in signals} if block == 0 else {}
        return BlockResult(runs, final, first_run, paths)


class Progress:
    """How much of some work is done, and whether it is still wanted."""

    def __init__(self) -> None:
        self.share = 0.0
        self.cancelled = False
        self._lock = threading.Lock()

    def advance(self, share: float) -> bool:
        with self._lock:
            self.share += share
        return not self.cancelled


class Study:
    """A simulation under way. Leaving the `with` block stops it.

    Each study has its own threads, so that the operating system shares the cores among users.
    """

    def __init__(self, simulation: Simulation, threads: int | None = None) -> None:
        self.simulation = simulation
        self.progress = Progress()
        self._finished: dict[int, BlockResult] = {}
        self._waiting = iter(range(simulation.blocks))
        self._lock = threading.Lock()
        count = min(threads or processor_count(), simulation.blocks)
        pool = futures.ThreadPoolExecutor(count, thread_name_prefix="study")
        self._workers = [pool.submit(self._work) for _ in range(count)]
        pool.shutdown(wait=False)

    def _work(self) -> None:
        while not self.progress.cancelled:
            with self._lock:
                block = next(self._waiting, None)
            if block is None:
                return
            if result := self.simulation.run_block(block, self.progress):
                self._finished[block] = result

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has finished within this time."""
        done, running = futures.wait(self._workers, seconds, futures.FIRST_EXCEPTION)
        for worker in done:
            worker.result()
        return not running

    def finished_blocks(self) -> list[BlockResult]:
        """The unbroken row of finished blocks from the first on."""
        blocks: list[BlockResult] = []
        while len(blocks) in self._finished:
            blocks.append(self._finished[len(blocks)])
        return blocks

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.progress.cancelled = True
