"""Starts a new estimator on settings that suit the plant, which a short trial decides."""

from typing import Any

import numpy as np

from callbacks.budget import require_affordable
from observers.errors import ScenarioError
from observers.estimators.design import EstimatorOptions
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.result import MANY_LOST
from observers.simulation.simulate import finish, step_count
from observers.simulation.study import KeptPaths, Simulation

_RUNS, _MOST_STEPS = 32, 20_000


def _candidates(scenario: Scenario, options: EstimatorOptions) -> list[dict[str, Any]]:
    """From the defaults on, each further from them."""
    remedy = options.remedy()
    candidates: list[dict[str, Any]] = [{}, remedy.options] if remedy else [{}]
    start = Setup.of(scenario).estimate
    if "design_point" in type(options).model_fields and start.any():
        candidates += [each | {"design_point": start.tolist()} for each in candidates]
    return candidates


def _lost(scenario: Scenario, entry: dict[str, Any]) -> float:
    """The share of runs that this estimator loses on its own. All, if it has no design."""
    runs = min(scenario.simulation.runs, _RUNS)
    changes: dict[str, Any] = {"estimators": [entry], "simulation.runs": runs}
    if scenario.controller:
        changes["controller.feedback"] = "state"
    try:
        experiment = Experiment.of(scenario.replace(changes))
        experiment.require_an_estimator()
        require_affordable(experiment)
        result = finish(Simulation(experiment, KeptPaths(range(1), 2)))
    except ScenarioError:
        return 1.0
    return next(iter(result.estimators.values())).lost


@np.errstate(all="ignore")
def with_the_last_suited(scenario: Scenario) -> Scenario:
    """The last estimator keeps its defaults, unless they lose many runs and others do not."""
    options, index = scenario.estimators[-1], len(scenario.estimators) - 1
    candidates = _candidates(scenario, options)
    if len(candidates) > 1 and step_count(scenario) <= _MOST_STEPS:
        for own in candidates:
            if _lost(scenario, {"kind": options.kind} | own) <= MANY_LOST:
                return scenario.replace({f"estimators.{index}.{k}": v for k, v in own.items()})
    return scenario
