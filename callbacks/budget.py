"""How much work and memory one request may ask for."""

import math
from collections.abc import Sequence

from callbacks.limits import Limits
from observers.analysis.sweep import Axis, scenarios_at_the_ends
from observers.errors import refusal
from observers.filtering.replay import Readings, step_counts
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.simulate import step_count

LIMITS = Limits.from_environment()
_OFFLINE = "or give the link to the command observer-lab"


def _effort(experiment: Experiment) -> float:
    """In steps of an EKF. A particle or a node costs far less than one."""
    return max(sum(max(e.effort / 4, 1) for e in experiment.estimators), 1)


def require_affordable(experiment: Experiment) -> None:
    steps = step_count(experiment.scenario)
    if steps > LIMITS.steps:
        message = f"The page takes up to {LIMITS.steps:,} steps, and this makes {steps:,.0f}."
        raise refusal(
            "simulation.step", f"{message} Use a longer step or a shorter duration, {_OFFLINE} run."
        )
    most = int(min(LIMITS.runs, LIMITS.work / steps / _effort(experiment)))
    if not most:
        raise refusal(
            "simulation.duration",
            "One run is more work than the page takes. Shorten it, or use fewer particles or "
            f"nodes, {_OFFLINE} run.",
        )
    if experiment.scenario.simulation.runs > most:
        message = f"The page takes up to {most:,} runs of this length with these estimators."
        raise refusal("simulation.runs", f"{message} Ask for fewer, {_OFFLINE} run.")


def require_affordable_map(scenario: Scenario, axes: Sequence[Axis]) -> None:
    if not scenario.estimators:
        raise refusal("", "A map needs an estimator.")
    ends = list(map(Experiment.of, scenarios_at_the_ends(scenario, axes)))
    for experiment in ends:
        require_affordable(experiment)
    points = math.prod(len(axis.values) for axis in axes)
    work = (
        points * scenario.simulation.runs * max(step_count(e.scenario) * _effort(e) for e in ends)
    )
    if work > LIMITS.work:
        ranges = " ".join(
            f"--vary {a.key}={a.values[0]:g}:{a.values[-1]:g}:{len(a.values)}{':log' * a.log}"
            for a in axes
        )
        raise refusal(
            "",
            f"This map is {work / LIMITS.work:.3g} times the work that the page takes. Choose "
            f"fewer points or runs, {_OFFLINE} sweep {ranges}",
        )


def require_affordable_log(experiment: Experiment, readings: Readings) -> None:
    plant, steps = (
        experiment.setup.plant,
        step_counts(readings, experiment.scenario.simulation.step).sum(),
    )
    if steps > LIMITS.steps and steps > len(readings.times):
        raise refusal(
            "simulation.step",
            f"makes {steps:,.0f} steps on this log, and the page takes {LIMITS.steps:,}. Use a "
            f"longer step, {_OFFLINE} filter.",
        )
    numbers = len(readings.times) * (
        len(experiment.members) * (2 * plant.n + 2 * plant.p) + 3 * plant.n**2
    )
    if (
        steps > LIMITS.steps
        or numbers > 20 * LIMITS.steps
        or steps * _effort(experiment) > LIMITS.work
    ):
        raise refusal(
            "",
            f"This log is too long for the page with these estimators. Remove some, {_OFFLINE} "
            "filter.",
        )
