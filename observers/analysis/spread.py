"""How the errors and the starts spread over the runs, and how the estimators compare."""

from dataclasses import dataclass

from observers.analysis.cost import nanoseconds_per_step
from observers.arrays import Array
from observers.engine.schedule import spread_indices
from observers.model.setup import Setup
from observers.numerics.statistics import quantiles, rms_interval
from observers.scenario.experiment import Experiment
from observers.simulation.paths import dispersed_errors, start_offsets
from observers.simulation.result import Result

_DISPERSION_TIMES = 201


@dataclass(frozen=True, eq=False)
class Spread:
    """Quantiles of one state's error over the kept runs, at each time."""

    median: Array
    middle_half: tuple[Array, Array]
    middle_90: tuple[Array, Array]
    """The 5% and 95% quantiles."""


@dataclass(frozen=True, eq=False)
class Dispersion:
    """Between which values 90% of the errors in one state lie, by each estimator's label."""

    runs: int
    time: Array
    edges: dict[str, tuple[Array, Array]]


@dataclass(frozen=True)
class Comparison:
    rmse_interval: tuple[float, float]
    """The 95% confidence interval of the RMS error in one state."""
    nanoseconds: float
    """What a step of one run costs on this machine."""


def spreads(result: Result, state: int) -> dict[str, Spread]:
    found = {}
    for label, outcome in result.estimators.items():
        levels = quantiles(outcome.error[..., state], (0.05, 0.25, 0.5, 0.75, 0.95))
        found[label] = Spread(levels[2], (levels[1], levels[3]), (levels[0], levels[4]))
    return found


def dispersion(result: Result, state: int) -> Dispersion:
    """Of the runs that `KeptPaths.dispersed` asks for, which may be none."""
    runs, edges = 0, {}
    shown = spread_indices(len(result.time), _DISPERSION_TIMES)
    for label, outcome in result.estimators.items():
        if (errors := dispersed_errors(outcome)) is not None:
            low, high = quantiles(errors[:, shown, state], (0.05, 0.95))
            runs, edges[label] = len(errors), (low, high)
    return Dispersion(runs, result.time[shown], edges)


def comparisons(experiment: Experiment, result: Result, state: int) -> dict[str, Comparison]:
    return {
        member.label: Comparison(
            rms_interval(result.estimators[member.label].run_rmse[:, state]),
            nanoseconds_per_step(experiment, member),
        )
        for member in experiment.members
    }


def starting_estimates(setup: Setup, result: Result) -> Array:
    """Shape (runs, states). If the true start is drawn, each is moved with it to `setup.state`."""
    return setup.state + start_offsets(result)
