"""Tells a failure of the integration apart from a failure of an estimator.

Cheap probes raise a suspicion, and a comparison with a finer step confirms or clears it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from observers.arrays import Array, Mask
from observers.engine.integrators import amplification
from observers.estimators.notes import Note
from observers.estimators.parts import Stiff, WithCompanion
from observers.formatting import round_down
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment, Member
from observers.schema.sections import MAX_STEPS
from observers.simulation.refinement import PARTS, Comparison, compare_with_finer
from observers.simulation.study import KeptPaths, Progress, Simulation
from observers.simulation.timeline import MOST_HALVINGS

# Loads, which are step × rate. At the first, the noise's variance is inflated by a third.
# Advice aims for the second.
_COARSE, _FINE = 0.3, 0.15
_VIOLENT_START = 100
_PILOT_STEPS, _MOST_PILOTS = 2000, 8

Probes = dict[str, Array]


@dataclass(frozen=True)
class _Suspicion:
    message: str
    advised: float
    field: str = "simulation.step"
    failure_load: float = 0.0
    """The greatest load in runs that failed, if those are the reason."""


def step_notes(
    simulation: Simulation,
    plant_probes: Probes,
    plant_failed: Mask,
    probes: Sequence[Probes],
    failed: Sequence[Mask],
) -> Iterator[Note]:
    """Advice for the plant, and for each estimator."""
    experiment = simulation.experiment

    @cache
    def compared(
        slot: int | None, failed_runs: tuple[int, ...], start_only: bool
    ) -> tuple[Comparison, int]:
        alone = Simulation(_with_only(experiment, slot), simulation.kept_paths)
        last = len(alone.experiment.members) - 1
        return compare_with_finer(alone, np.array(failed_runs, np.int32), start_only), last

    subjects = [
        (None, plant_probes, plant_failed),
        *zip(range(len(probes)), probes, failed, strict=True),
    ]
    for slot, own, own_failed in subjects:
        member = None if slot is None else experiment.members[slot]
        suspicion = _suspicion(experiment.setup, member, own, own_failed)
        if suspicion:
            # A kernel only integrates the plant's equations, and may have noise of its own.
            judged = None if member and isinstance(member.estimator, WithCompanion) else slot
            start_only = suspicion.field == "simulation.first_step"
            comparison, place = compared(judged, tuple(np.flatnonzero(own_failed)), start_only)
            if _confirmed(suspicion, comparison, None if judged is None else place):
                yield _advice(experiment, slot, suspicion)
                continue
        if pumping := _pumping(experiment.setup, member):
            yield _advice(experiment, slot, pumping)


def _with_only(experiment: Experiment, slot: int | None) -> Experiment:
    """The estimator that feeds the controller, if any, and last the one in this slot, if any."""
    wanted = [experiment.feeder, None if slot is None else experiment.members[slot]]
    loop = (
        replace(experiment.loop, source=0)
        if experiment.loop and experiment.feeder
        else experiment.loop
    )
    return replace(experiment, members=list(dict.fromkeys(filter(None, wanted))), loop=loop)


def _typical_load(probes: Probes) -> float:
    """That of the first step, in a run that was over too soon to show another."""
    later = probes["count"] - 1
    return float(np.median(np.where(later > 0, probes["load"] / later, probes["first_load"])))


def _settled_rate(member: Member) -> float:
    """How fast the filter would settle to be at the start. Coarse steps can keep its gain lower."""
    setup = member.assumed.setup
    if setup.sensors.sampled or isinstance(member.estimator, WithCompanion):
        return 0.0
    at = setup.at(setup.state)
    J, C, D = at["J"], at["C"], at["D"]
    sensed, process = C.T @ member.assumed.sensor_inverse @ C, D @ member.assumed.process @ D.T
    hamiltonian = np.block([[-J.T, sensed], [process, J]])
    return (
        float(abs(np.linalg.eigvals(hamiltonian)).max()) if np.isfinite(hamiltonian).all() else 0.0
    )


def _suspicion(
    setup: Setup, member: Member | None, probes: Probes, failed: Mask
) -> _Suspicion | None:
    simulation = setup.simulation
    step = setup.sensors.longest_step(simulation.step)
    first_step = min(simulation.first_step or step, step)
    subject = "this gain" if member else "the plant"
    load, first = _typical_load(probes), float(probes["first_load"].max())
    peaks = probes["peak_load"]
    if member and isinstance(member.estimator, Stiff):
        load = max(load, step * _settled_rate(member))
    else:
        peaks = np.maximum(peaks, probes["first_load"])
    if (peak := float(peaks[failed[: len(peaks)]].max(initial=0))) > 1:
        message = (
            f"The step is too coarse for {subject}: runs that failed met time constants of "
            f"{step / peak:.2g} s, so the integration may be what failed."
        )
        return _Suspicion(message, step * _FINE / peak, failure_load=peak)
    if load > _COARSE:
        message = f"The step is too coarse for {subject}. What you see is partly integration error."
        return _Suspicion(message, step * _FINE / load)
    resampled = np.mean(probes.get("resampled", np.zeros(1)) > 0) > 0.2
    # A kernel's local observers are stiff for a moment when they are born, and it then resets them.
    resampled &= not (member and isinstance(member.estimator, WithCompanion))
    if first > _VIOLENT_START or (resampled and _has_curved_sensor(setup)):
        message = "The step is too coarse for moments of high gain, and that changes the result."
        finest = step / 2**MOST_HALVINGS
        if first > 1 and first_step > finest:
            advised = max(first_step * _FINE / first, finest)
            return _Suspicion(message, advised, "simulation.first_step")
        return _Suspicion(message, step / 5)
    if np.any(probes.get("indefinite", 0)):
        message = "The step is too coarse: the integration made the covariance indefinite."
        return _Suspicion(message, step / 5)
    return None


def _confirmed(suspicion: _Suspicion, comparison: Comparison, slot: int | None) -> bool:
    coarse, fine = comparison.failures("x" if slot is None else f"{slot}.error")
    # The failure came later than the comparison looks, or its step is not fine enough either.
    if suspicion.failure_load and (not coarse or (fine and suspicion.failure_load > PARTS)):
        return True
    return comparison.changes_plant() if slot is None else comparison.changes_estimator(slot)


def _advice(experiment: Experiment, slot: int | None, suspicion: _Suspicion) -> Note:
    setup = experiment.setup
    label = None if slot is None else experiment.members[slot].label
    step = _round_down(
        min(suspicion.advised, setup.sensors.longest_step(setup.simulation.step) / 2)
    )
    if suspicion.field != "simulation.step":
        return Note(suspicion.message, label, suspicion.field, step)
    if slot is not None and isinstance(experiment.members[slot].estimator, Stiff):
        step = _resolving(_with_only(experiment, slot), step)
    if setup.simulation.duration / step > MAX_STEPS:
        longest = round_down(step * MAX_STEPS, 1)
        advice = f"It takes a step of {step:g}, and so a duration of at most {longest:g}."
        return Note(f"{suspicion.message} {advice}", label)
    return Note(suspicion.message, label, suspicion.field, step)


def _resolving(experiment: Experiment, step: float) -> float:
    """A step taken as one sample hides how fast the filter is, so short runs try finer ones."""
    for _ in range(_MOST_PILOTS):
        duration = min(_PILOT_STEPS * step, experiment.setup.simulation.duration)
        section = experiment.setup.simulation.model_copy(
            update={
                "step": step,
                "duration": duration,
                "runs": 1,
                "first_step": None,
                "score_from": None,
            }
        )
        short = replace(experiment, setup=replace(experiment.setup, simulation=section))
        block = Simulation(short, KeptPaths(range(0), 2, ())).run_block(0, Progress())
        assert block is not None
        prefix = f"{len(experiment.members) - 1}.probe."
        load = _typical_load({k.removeprefix(prefix): v for k, v in block.final.items()})
        if load <= _FINE:
            break
        step = _round_down(step * _FINE / load)
    return step


def _round_down(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(k for k in (5, 2, 1) if k * power <= value * (1 + 1e-9)) * power:.1g}")


def _has_curved_sensor(setup: Setup) -> bool:
    """With linear sensors one sample is nearly exact; otherwise it changes the statistics."""
    slopes = setup.at(setup.scattered(4))["C"]
    return not np.allclose(slopes, slopes[0], rtol=1e-9, atol=0)


def _pumping(setup: Setup, member: Member | None) -> _Suspicion | None:
    """Whether the integrator grows modes that do not grow. That is known without a comparison."""
    if member is None:
        matrix = setup.at(setup.state)["J"]
    elif member.design.loop and not setup.sensors.sampled:
        matrix = member.design.loop.closed
    else:
        return None
    if not np.isfinite(matrix).all():
        return None
    simulation = setup.simulation
    step, modes = setup.sensors.longest_step(simulation.step), np.linalg.eigvals(matrix)
    factors = [amplification(simulation.method, step * m) for m in modes if m.real <= 1e-9 * abs(m)]
    growth = math.log(max([1.0, *factors])) * simulation.duration / step
    if growth <= 0.3:
        return None
    message = (
        f"The step is too coarse for {'this gain' if member else 'the plant'}: these steps pump "
        "energy into an oscillation that should not grow."
    )
    return _Suspicion(message, step * 0.1 / growth)
