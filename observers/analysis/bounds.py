"""The simulated errors beside what theory predicts, and what it allows."""

from dataclasses import dataclass

import numpy as np

from observers.analysis.cramer_rao import cramer_rao
from observers.analysis.describing import is_predictable, predicted_squares
from observers.arrays import Array
from observers.errors import ScenarioError
from observers.numerics.statistics import deviations, finite_mean
from observers.scenario.experiment import Experiment
from observers.simulation.paths import input_paths
from observers.simulation.result import Result

_BOUND_RUNS = 128


@dataclass(frozen=True, eq=False)
class Bounds:
    """RMS errors in one state, at each of the result's times."""

    simulated: dict[str, Array]
    predicted: dict[str, Array]
    """By the describing function, for the estimators that it covers."""
    cramer_rao: Array | None
    obstacle: str = ""
    """Why there is no Cramér-Rao bound."""


def bounds(experiment: Experiment, result: Result, state: int, samples: int) -> Bounds:
    """`samples` is the number of times that the simulation was asked to keep."""
    setup = experiment.setup
    simulated = {
        label: finite_mean(outcome.error[..., state] ** 2) ** 0.5
        for label, outcome in result.estimators.items()
    }
    predicted = {
        member.label: predicted_squares(setup, member.estimator, samples)[:, state] ** 0.5
        for member in experiment.members
        if is_predictable(setup, member.design)
    }
    states, inputs = result.state[:_BOUND_RUNS], input_paths(result)[:_BOUND_RUNS]
    try:
        least = deviations(cramer_rao(setup, result.time, states, inputs))[:, state]
    except ScenarioError as error:
        return Bounds(simulated, predicted, None, str(error))
    except np.linalg.LinAlgError:
        obstacle = "The bound is beyond floating point for these numbers."
        return Bounds(simulated, predicted, None, obstacle)
    return Bounds(simulated, predicted, least)
