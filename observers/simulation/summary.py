"""Reduces the finished blocks of a simulation to a `Result`."""

from collections.abc import Iterator, Sequence

import numpy as np

from observers.arrays import Array, Mask
from observers.controllers.base import Regulator
from observers.engine.schedule import SCORE
from observers.estimators.notes import Alarm, Note
from observers.estimators.parts import Confined
from observers.estimators.screening import sensor_notes
from observers.estimators.stepping import alarms_of
from observers.model.setup import Setup
from observers.numerics.statistics import quantiles, wilson_interval
from observers.scenario.experiment import Member
from observers.simulation.result import ControllerResult, EstimatorResult, Result
from observers.simulation.step_advice import step_notes
from observers.simulation.study import BlockResult, Simulation

Registers = dict[str, Array]
_LEFT_THE_BOX = Alarm("the state left the box, and the lattice ends there", "Widen plant.box.")


def _joined(parts: Sequence[Registers]) -> Registers:
    parts = [part for part in parts if part]
    if len(parts) <= 1:
        return parts[0] if parts else {}
    return {name: np.concatenate([p[name] for p in parts if name in p]) for name in parts[0]}


def _under(registers: Registers, prefix: str) -> Registers:
    return {k.removeprefix(prefix): v for k, v in registers.items() if k.startswith(prefix)}


def _probes(final: Registers, owner: str) -> Registers:
    return {name: values.ravel() for name, values in _under(final, f"{owner}probe.").items()}


def _not_finite(values: Array) -> Mask:
    return np.asarray(~np.isfinite(values).all(axis=(1, 2)))


@np.errstate(all="ignore")
def summarise(simulation: Simulation, blocks: Sequence[BlockResult], seconds: float) -> Result:
    experiment, scored = simulation.experiment, simulation.schedule.count(SCORE)
    setup = experiment.setup
    final, paths = _joined([b.final for b in blocks]), _joined([b.paths for b in blocks])
    plant_failed = _not_finite(final["x"])
    detailed = simulation.kept_paths.detailed
    notes = list(_plant_notes(setup, final, plant_failed)) if detailed else []
    estimators = {}
    for slot, member in enumerate(experiment.members):
        own = _under(final, f"{slot}.")
        failed = _not_finite(own["estimate"])
        estimators[member.label] = _statistics(
            setup,
            {name: total / scored for name, total in _under(own, "score.").items()},
            failed | plant_failed,
            _under(paths, f"{slot}."),
            _under(blocks[0].first, f"{slot}."),
        )
        if not detailed:
            continue
        notes += _estimator_notes(setup, member, own, failed & ~plant_failed)
        alarms = alarms_of(member.estimator).items()
        raised = [alarm.in_runs(own[f"alarm.{name}"]) for name, alarm in alarms]
        if isinstance(member.estimator, Confined) and not any(raised):
            raised.append(_LEFT_THE_BOX.in_runs(final["plant.probe.outside"]))
        notes += member.notes(raised)
    time = simulation.schedule.recorded_times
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
    setup: Setup, means: Registers, failed: Mask, paths: Registers, first: Registers
) -> EstimatorResult:
    squares = np.where(failed[:, None], np.nan, means["error"][..., 0])
    run_rmse, survivors = np.sqrt(squares), np.count_nonzero(~failed)
    lost = failed | (run_rmse > setup.lost_above).any(axis=1)
    return EstimatorResult(
        rmse=np.sqrt(squares[~failed].sum(axis=0) / survivors),
        median_rmse=quantiles(np.minimum(run_rmse, 1e300), [0.5])[0],
        lost=float(lost.mean()),
        lost_interval=wilson_interval(int(lost.sum()), len(lost)),
        failed=int(failed.sum()),
        nees=float(means["nees"][~failed].sum() / survivors) if "nees" in means else None,
        run_rmse=run_rmse,
        run_lost=lost,
        run_failed=failed,
        _paths=paths,
        _final=first,
    )


def _plant_notes(setup: Setup, final: Registers, failed: Mask) -> Iterator[Note]:
    yield from sensor_notes(setup)
    linear = setup.at(setup.state)["J"]
    yield from step_notes(setup, None, _probes(final, "plant."), failed, linear)
    if failed.any():
        yield Note(
            f"The plant itself became infinite or undefined in {failed.sum()} of {len(failed)} "
            "runs. They count as failed for every estimator."
        )


def _estimator_notes(
    setup: Setup, member: Member, final: Registers, failed: Mask
) -> Iterator[Note]:
    estimator, linear = member.estimator, None
    if member.design.loop and not setup.sensors.sampled:
        linear = member.design.loop.closed
    probes = _probes(final, "")
    if isinstance(estimator, Confined):
        # An observer born in a shallow well is stiff for a moment, and the grid then resets it.
        probes.pop("resampled", None)
    yield from step_notes(setup, member.label, probes, failed, linear)
    if failed.any():
        message = f"The estimate became infinite or undefined in {failed.sum()} of {len(failed)}"
        yield Note(f"{message} runs. They count as lost, and not in the errors.", member.label)
