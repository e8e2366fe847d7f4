"""Reduces the finished blocks of a simulation to a `Result`."""

from collections.abc import Iterator, Sequence

import numpy as np

from observers.arrays import Array, Mask
from observers.controllers.base import Regulator
from observers.engine.schedule import SCORE
from observers.estimators.notes import INDEFINITE, Alarm, Note
from observers.estimators.parts import Confined
from observers.estimators.screening import sensor_notes
from observers.estimators.stepping import alarms_of
from observers.numerics.statistics import quantiles, wilson_interval
from observers.scenario.experiment import Member
from observers.simulation.result import ControllerResult, EstimatorResult, Result
from observers.simulation.step_advice import step_notes
from observers.simulation.study import BlockResult, Simulation
from observers.simulation.thresholds import lost_thresholds

Registers = dict[str, Array]
_LEFT_THE_BOX = Alarm("the state left the box, and the lattice ends there", "Widen plant.box.")


def _joined(parts: Sequence[Registers]) -> Registers:
    parts = [part for part in parts if part]
    if len(parts) <= 1:
        return parts[0] if parts else {}
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: np.concatenate([p[name] for p in parts if name in p]) for name in names}


def _under(registers: Registers, prefix: str) -> Registers:
    return {k.removeprefix(prefix): v for k, v in registers.items() if k.startswith(prefix)}


def _probes(final: Registers, owner: str) -> Registers:
    return {name: values.ravel() for name, values in _under(final, f"{owner}probe.").items()}


def _not_finite(values: Array) -> Mask:
    return np.asarray(~np.isfinite(values).all(axis=(1, 2)))


@np.errstate(all="ignore")
def summarise(simulation: Simulation, blocks: Sequence[BlockResult], seconds: float) -> Result:
    experiment, kept = simulation.experiment, simulation.kept_paths
    final, paths = _joined([b.final for b in blocks]), _joined([b.paths for b in blocks])
    time = simulation.schedule.recorded_times
    plant_failed = _not_finite(final["x"])
    owns = [_under(final, f"{slot}.") for slot in range(len(experiment.members))]
    failures = [_failed(own) | plant_failed for own in owns]
    scored = simulation.schedule.count(SCORE)
    means = [{k: total / scored for k, total in _under(own, "score.").items()} for own in owns]
    limits = experiment.setup.lost_above
    # The default is costly, and never lower than these.
    if any((m["error"][..., 0] > limits**2).any() for m in means):
        limits = lost_thresholds(experiment)
    estimators = {}
    for slot, member in enumerate(experiment.members):
        own_paths = _under(paths, f"{slot}.")
        _end_at_failures(own_paths, time, owns[slot]["failure"].ravel(), kept.runs.start)
        first = _under(blocks[0].first, f"{slot}.")
        estimators[member.label] = _statistics(
            limits, means[slot], owns[slot]["peak.square"], failures[slot], own_paths, first
        )
    notes: list[Note] = []
    if kept.detailed:
        notes += sensor_notes(experiment.setup)
        probes = [_probes(own, "") for own in owns]
        own_failures = [failed & ~plant_failed for failed in failures]
        notes += step_notes(
            simulation, _probes(final, "plant."), plant_failed, probes, own_failures
        )
        if plant_failed.any():
            message = (
                f"The plant itself became infinite or undefined in {plant_failed.sum()} of "
                f"{len(plant_failed)} runs. They count as failed for every estimator."
            )
            notes.append(Note(message))
        for member, own, failed in zip(experiment.members, owns, own_failures, strict=True):
            notes += member.notes(_raised(member, own, failed, final["plant.probe.outside"]))
    controller = _controller(experiment.loop.regulator, final) if experiment.loop else None
    return Result(
        experiment.scenario,
        seconds,
        time,
        estimators,
        experiment.refused,
        notes,
        paths,
        final,
        controller,
    )


def _failed(own: Registers) -> Mask:
    undefined_score = np.isnan(own["score.error"]).any(axis=(1, 2))
    return np.asarray(np.isfinite(own["failure"].ravel()) | undefined_score)


def _end_at_failures(paths: Registers, time: Array, failures: Array, first_kept: int) -> None:
    """A kernel may give numbers again after a failure, but they are not to be trusted."""
    first_runs = dict.fromkeys(
        ("estimate", "error", "gain", "covariance", "nees", "nis"), first_kept
    )
    for name, first in (first_runs | {"error.dispersed": 0}).items():
        if name in paths:
            paths[name][time > failures[first : first + len(paths[name]), None]] = np.nan


def _controller(regulator: Regulator, final: Registers) -> ControllerResult:
    costs = (final["cost"], final.get("twin.ideal.cost", final["cost"]))
    means = (float(cost[np.isfinite(cost)].sum() / np.isfinite(cost).sum()) for cost in costs)
    feedback = zip(
        regulator.problem.controls, map(regulator.terms, regulator.feedback), strict=False
    )
    return ControllerResult(
        regulator.gain, regulator.terms(regulator.value), dict(feedback), *means
    )


def _statistics(
    lost_above: Array,
    means: Registers,
    peak_squares: Array,
    failed: Mask,
    paths: Registers,
    first: Registers,
) -> EstimatorResult:
    squares = np.where(failed[:, None], np.nan, means["error"][..., 0])
    run_rmse, survivors = np.sqrt(squares), np.count_nonzero(~failed)
    lost = failed | (run_rmse > lost_above).any(axis=1)
    return EstimatorResult(
        rmse=np.sqrt(squares[~failed].sum(axis=0) / survivors),
        median_rmse=_median(run_rmse),
        peak=_median(np.where(failed[:, None], np.nan, np.sqrt(peak_squares[..., 0]))),
        lost=float(lost.mean()),
        lost_interval=wilson_interval(int(lost.sum()), len(lost)),
        failed=int(failed.sum()),
        nees=_defined_mean(means["nees"][~failed]) if "nees" in means else None,
        run_rmse=run_rmse,
        run_lost=lost,
        run_failed=failed,
        _paths=paths,
        _final=first,
    )


def _median(by_run: Array) -> Array:
    return np.asarray(quantiles(np.minimum(by_run, 1e300), [0.5])[0])


def _defined_mean(values: Array) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.sum() / defined.size)


def _raised(member: Member, own: Registers, failed: Mask, outside: Array) -> Iterator[Note | None]:
    if failed.any():
        message = f"The estimate became infinite or undefined in {failed.sum()} of {len(failed)}"
        yield Note(f"{message} runs. They count as lost, and not in the errors.")
    if "score.nees" in own:
        indefinite = np.isnan(own["score.nees"].ravel())
        probed = own["probe.indefinite"].ravel() > 0
        indefinite[: len(probed)] |= probed
        yield INDEFINITE.in_runs(np.where(_failed(own), 0.0, indefinite))
    alarms = alarms_of(member.estimator).items()
    sounded = [alarm.in_runs(own[f"alarm.{name}"]) for name, alarm in alarms]
    yield from sounded
    if isinstance(member.estimator, Confined) and not any(sounded):
        yield _LEFT_THE_BOX.in_runs(outside)
