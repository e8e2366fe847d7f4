"""Runs a scenario's estimators on a log."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from observers.arrays import Array
from observers.errors import ScenarioError
from observers.estimators import ekf
from observers.estimators.design import Assumptions
from observers.estimators.notes import INDEFINITE
from observers.estimators.screening import sensor_notes
from observers.estimators.stepping import alarms_of
from observers.filtering.replay import Log, replay
from observers.filtering.result import LogEstimate, LogResult
from observers.filtering.smoothing import smooth
from observers.filtering.step_advice import step_note
from observers.filtering.suspects import degree_notes, spike_notes
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment, Member
from observers.scenario.scenario import unique_labels

_WANTED = ("estimate", "variance", "innovation", "expected", "nis", "alarm", "indefinite")


def _estimate(setup: Setup, log: Log, signals: dict[str, Array]) -> LogEstimate:
    plant, absent, estimate = (
        setup.plant,
        np.isnan(log.readings.outputs),
        signals["estimate"][..., 0],
    )

    def signal(name: str, width: int) -> Array:
        return signals.get(name, np.broadcast_to(np.nan, (len(absent), width, 1)))[..., 0]

    errors = {}
    for name, truth in log.truth.items():
        k = plant.states.index(name)
        error = truth - estimate[:, k]
        error = (error + np.pi) % (2 * np.pi) - np.pi if plant.angles[k] else error
        errors[name] = np.where(np.isfinite(estimate[:, k]), error, np.inf)
    return LogEstimate(
        estimate,
        np.sqrt(np.maximum(signal("variance", plant.n), 0)),
        np.where(absent, np.nan, signal("innovation", plant.p)),
        np.where(absent, np.nan, np.sqrt(signal("expected", plant.p))),
        np.where(absent.all(axis=1), np.nan, signal("nis", 1)[:, 0]),
        errors,
    )


def _notes(member: Member, log: Log, signals: dict[str, Array]) -> Iterator[str]:
    finite = np.isfinite(signals["estimate"]).all(axis=(1, 2))
    if "variance" in signals:
        finite &= np.isfinite(signals["variance"]).all(axis=(1, 2))
    if not finite.all():
        yield (
            f"{member.label} became infinite or undefined in row {log.rows[finite.argmin()]}. "
            "Check the model and the units, or lower the gain or simulation.step."
        )
    alarms = alarms_of(member.estimator).items()
    raised = [alarm.in_rows(signals[f"alarm.{name}"].ravel(), log.rows) for name, alarm in alarms]
    if "indefinite" in signals:
        raised.append(
            INDEFINITE.in_rows(np.cumsum(signals["indefinite"].ravel() * finite), log.rows)
        )
    yield from map(str, member.notes(raised))


@np.errstate(all="ignore")
def filtered(
    experiment: Experiment,
    log: Log,
    smoothed: bool,
    carry_on: Callable[[float], bool] = lambda _: True,
) -> LogResult:
    """The experiment must have the log's period. The smoother assumes what the first EKF does."""
    started, setup, refused = time.perf_counter(), experiment.setup, dict(experiment.refused)
    found = replay(setup, experiment.estimators, log.readings, _WANTED, carry_on)
    estimators, notes = {}, list(log.notes)
    for member, signals in zip(experiment.members, found, strict=True):
        estimators[member.label] = _estimate(setup, log, signals)
        notes += _notes(member, log, signals)
    if advice := step_note(experiment, log.readings, found, carry_on):
        notes.append(advice)
    ungated = [estimators[m.label] for m in experiment.members if not m.estimator.screen.gated]
    notes += [*map(str, sensor_notes(setup)), *degree_notes(log, setup.sensors)]
    notes += spike_notes(log, ungated)
    if smoothed:
        label = unique_labels(
            [*(("", name) for name in experiment.scenario.labels), ("smoother", None)]
        )[-1]
        default = Assumptions(setup, ekf.Options(kind="ekf"), 0)
        assumed = next((m.assumed for m in experiment.members if m.design.smoothable), default)
        try:
            estimators[label] = _estimate(setup, log, smooth(assumed, log.readings, carry_on))
        except ScenarioError as error:
            refused[label] = error.problems[0]
    return LogResult(
        experiment.scenario,
        time.perf_counter() - started,
        log.readings.times,
        estimators,
        refused,
        notes,
    )
