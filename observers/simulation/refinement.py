"""Measures whether a finer step changes a result: a few runs are repeated with the same noise."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Integers, Mask
from observers.engine import noise
from observers.engine.noise import BLOCK, CHUNK
from observers.engine.schedule import (
    PREPARE,
    SAMPLE,
    STEP,
    Schedule,
    spread_indices,
    unrecorded,
)
from observers.estimators.wiring import lanes_for
from observers.simulation.study import Simulation

PARTS = 4
"""Into which each step is cut."""
_RUNS, _MOST_STEPS, _RECORDED = 16, 10_000, 250
_EARLY_CUTS = 48 * 2.0 ** (-(np.arange(420) + 0.5) / 16)
"""In steps. They cut the start about as the finest `first_step` does."""
_SPANS = ((0.0, 0.2, 1.5), (0.2, 1.0, 1.1), (0.8, 1.0, 1.1))
"""Shares of the time, and the factor by which an RMS value over them must change to count."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Paths by register, of shape (runs, times, rows, columns)."""

    coarse: dict[str, Array]
    fine: dict[str, Array]

    def failures(self, name: str) -> tuple[int, int]:
        """How many runs fail with the coarse step, and how many with the fine one."""
        coarse, fine = (int((~_finite(paths[name])).sum()) for paths in (self.coarse, self.fine))
        return coarse, fine

    def changes_plant(self) -> bool:
        centre = np.median(self.fine["x"], axis=1, keepdims=True)
        return self._differ(self.coarse["x"] - centre, self.fine["x"] - centre)

    def changes_estimator(self, slot: int) -> bool:
        """Whether its errors change, the deviations that it reports, or how well the two agree."""
        if self._differ(self.coarse[f"{slot}.error"], self.fine[f"{slot}.error"]):
            return True
        if (name := f"{slot}.covariance") not in self.fine:
            return False
        coarse, fine = (
            np.sqrt(abs(paths[name].diagonal(axis1=2, axis2=3)))[..., None]
            for paths in (self.coarse, self.fine)
        )
        if self._differ(coarse, fine):
            return True
        # A narrow direction can be spoilt while no single state shows it.
        coarse, fine = (np.sqrt(np.nan_to_num(p[f"{slot}.nees"])) for p in (self.coarse, self.fine))
        return self._differ(coarse, fine, has_units=False)

    def _differ(self, coarse: Array, fine: Array, has_units: bool = True) -> bool:
        """By more than chance and rounding explain, for some state over some span."""
        both = _finite(coarse) & _finite(fine)
        if _finite(coarse).sum() < _finite(fine).sum():
            return True
        if not both.any():
            return False
        coarse, fine = coarse[both] ** 2, fine[both] ** 2
        size = (self.fine["x"][both] ** 2).mean(axis=(0, 1)) if has_units else 1e12
        floor = 1e-12 * fine.mean(axis=(0, 1)) + 1e-18 * size
        count = fine.shape[1]
        for begin, end, factor in _SPANS:
            span = slice(int(begin * count), int(end * count) + 1)
            ours, finer = (squares[:, span].mean(axis=1) + floor for squares in (coarse, fine))
            change = np.exp(abs(np.log(ours.mean(axis=0) / finer.mean(axis=0))) / 2)
            shifts = ours - finer
            certain = abs(shifts.mean(axis=0)) > 3 * shifts.std(axis=0) / np.sqrt(len(shifts))
            if ((change > 2) | (certain & (change > factor))).any():
                return True
        return False


def _finite(paths: Array) -> Mask:
    return np.asarray(np.isfinite(paths).all(axis=(1, 2, 3)))


def compare_with_finer(
    simulation: Simulation, failed_runs: Integers, start_only: bool
) -> Comparison:
    """The runs are taken from one block, and include some of those that failed."""
    block = int(failed_runs[0]) // BLOCK if len(failed_runs) else 0
    effort = max(sum(e.effort for e in simulation.experiment.estimators) / 25, 1)
    others = ~np.isin(block * BLOCK + np.arange(BLOCK), failed_runs)
    chosen = np.argsort(others, kind="stable")[: max(int(_RUNS / effort), 2)]
    steps = min(len(simulation.schedule.times) - 1, _MOST_STEPS)
    times, flags = simulation.schedule.times[: steps + 1], simulation.schedule.flags[:steps]

    seed, channels = simulation.experiment.setup.simulation.seed, simulation.tape.rows["noise"].size
    chunks = (noise.draw_chunk(seed, block, k, channels) for k in range(-(-steps // CHUNK)))
    drawn = np.concatenate([chunk[..., chosen] for chunk in chunks], axis=1)[:, :steps]
    cuts = np.diff(times).max() * _EARLY_CUTS
    if not start_only:
        parts = times[:-1, None] + np.diff(times)[:, None] * np.arange(PARTS) / PARTS
        cuts = np.append(cuts, parts)
    fine_times = np.union1d(times, cuts[cuts < times[-1]])
    marks = np.searchsorted(fine_times, times).astype(np.int32)
    fine_drawn = _bridged(drawn, fine_times, marks, noise.generator(seed, noise.START, block, 1))
    setup = simulation.experiment.setup
    if setup.sensors.sampled:
        # A reading takes its noise from the step that ends at it.
        fine_drawn[setup.plant.noises :, marks[1:] - 1] = drawn[setup.plant.noises :]

    starts = {name: values[chosen] for name, values in simulation.starts(block, BLOCK).items()}
    return Comparison(
        _paths(
            simulation, _schedule(times, np.arange(steps + 1, dtype=np.int32), flags), starts, drawn
        ),
        _paths(simulation, _schedule(fine_times, marks, flags), starts, fine_drawn),
    )


def _bridged(drawn: Array, times: Array, marks: Integers, source: np.random.Generator) -> Array:
    """Standard normal noise for finer times, whose Brownian path is the same at the marks."""
    lengths, spans, parts = np.diff(times)[:, None], np.diff(times[marks])[:, None], np.diff(marks)
    free = noise.normal(source, len(drawn), len(lengths), drawn.shape[2])
    missing = drawn * np.sqrt(spans) - np.add.reduceat(free * np.sqrt(lengths), marks[:-1], axis=1)
    return np.asarray(free + np.repeat(missing / spans, parts, axis=1) * np.sqrt(lengths))


def _schedule(times: Array, marks: Integers, coarse_flags: Integers) -> Schedule:
    """`marks` are the places of the coarse times, where readings and records stay."""
    flags = np.full(len(times), PREPARE | STEP, np.int32)
    flags[-1] = PREPARE
    flags[marks[1:] - 1] |= coarse_flags & SAMPLE
    return unrecorded(times, flags).recording(marks[spread_indices(len(marks), _RECORDED)])


def _paths(
    simulation: Simulation, schedule: Schedule, starts: dict[str, Array], drawn: Array
) -> dict[str, Array]:
    runs, tape = range(drawn.shape[2]), simulation.tape
    lanes = lanes_for(simulation.experiment.estimators, tape, simulation.constants, runs, schedule)
    lanes["state"], lanes["first_estimate"] = starts["state"], starts["estimate"]
    names = [
        name for name in tape.rows if name.partition(".")[2] in ("error", "covariance", "nees")
    ]
    lanes.record(["x", *names], runs)

    def chunk(index: int) -> Array:
        part = drawn[:, index * CHUNK : (index + 1) * CHUNK]
        padded = np.zeros((len(drawn), CHUNK, BLOCK))
        padded[:, : part.shape[1], : len(runs)] = part
        return padded

    lanes.run(chunk, lambda _: True)
    return lanes.paths()
