"""Whether the step between a log's rows is too coarse. A suspicion is tried with a finer step."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from observers.arrays import Array
from observers.estimators.parts import WithCompanion
from observers.filtering.replay import Readings, replay, step_counts
from observers.formatting import round_down
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment
from observers.schema.sections import MAX_STEPS

# Step × rate, by method: what raises a suspicion, and what advice aims for.
_COARSE, _FINE = {"rk4": 0.5, "euler": 0.05}, {"rk4": 0.2, "euler": 0.01}
_PARTS, _MOST_STEPS = 4, 20_000
_SHARE_OF_DEVIATION, _SHARE_OF_SPREAD = 0.2, 0.01
"""By how much an estimate must move to count: with a covariance, and without."""

Signals = dict[str, Array]


def step_note(
    experiment: Experiment,
    readings: Readings,
    found: Sequence[Signals],
    carry_on: Callable[[float], bool],
) -> str | None:
    setup, method = experiment.setup, experiment.setup.simulation.method
    counts = step_counts(readings, setup.simulation.step)
    span = float(np.ptp(readings.times))
    step = span / max(counts.sum() - 1, 1)
    rate = max((_rate(setup, readings, own["estimate"][..., 0]) for own in found), default=0.0)
    if rate * step <= _COARSE[method]:
        return None

    # A kernel is slow and may have noise of its own, so the others speak for it.
    pairs = zip(experiment.estimators, found, strict=True)
    tried = [pair for pair in pairs if not isinstance(pair[0], WithCompanion)]
    if tried:
        rows = slice(max(int(np.searchsorted(np.cumsum(counts), _MOST_STEPS)), 2))
        start = Readings(readings.times[rows], readings.outputs[rows], readings.inputs[rows])
        finer = replace(
            setup, simulation=setup.simulation.model_copy(update={"step": step / _PARTS})
        )
        if step_counts(start, step / _PARTS).sum() <= MAX_STEPS:
            estimators = [estimator for estimator, _ in tried]
            again = replay(
                finer, estimators, start, ("estimate", "variance"), lambda _: carry_on(0)
            )
            moved = (_moved(setup, own, fine) for (_, own), fine in zip(tried, again, strict=True))
            if not any(moved):
                return None

    advised = round_down(_FINE[method] / rate, 1)
    advice = f"The step is too coarse for the plant. Set simulation.step to {advised:g} or less"
    if step_counts(readings, advised).sum() > MAX_STEPS:
        longest = round_down(advised * MAX_STEPS / 2, 1)
        return f"{advice}, and filter at most {longest:g} s of the log at a time."
    return f"{advice}."


def _rate(setup: Setup, readings: Readings, estimates: Array) -> float:
    """The typical size of the plant's fastest eigenvalue, while the estimate is finite."""
    rows = np.flatnonzero(np.isfinite(estimates).all(axis=1))
    if not len(rows):
        return 0.0
    some = rows[:: len(rows) // 50 + 1]
    slopes = setup.at(estimates[some], readings.inputs[some], readings.times[some])["J"]
    modes = np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))
    return float(np.median(np.abs(modes).max(axis=1)))


def _moved(setup: Setup, coarse: Signals, fine: Signals) -> bool:
    """Whether the finer step changed the estimates or their bands, or could not tell."""
    estimate = fine["estimate"][..., 0]
    rows = slice(len(estimate))
    shift = coarse["estimate"][rows, :, 0] - estimate
    if not np.isfinite(shift).all():
        return True
    shift = np.where(setup.plant.angles, (shift + np.pi) % (2 * np.pi) - np.pi, shift)
    if "variance" in fine:
        ours, finer = (np.sqrt(abs(own["variance"][rows, :, 0])) for own in (coarse, fine))
        shift, allowed = np.maximum(abs(shift), abs(ours - finer)), _SHARE_OF_DEVIATION * finer
    else:
        allowed = _SHARE_OF_SPREAD * estimate.std(axis=0)
    beyond = abs(shift) > allowed + 1e-9 * abs(estimate).max(axis=0)
    return bool((beyond.mean(axis=0) > 0.2).any())
