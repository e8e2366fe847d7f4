"""State estimators on a compiled Monte Carlo engine.

The names in `__all__` are the public API. Every submodule is private and may change.
"""

from observers.errors import Problem, ScenarioError
from observers.filtering.result import LogEstimate, LogResult
from observers.logs.files import filter_log, tune
from observers.presets import names as preset_names
from observers.scenario.files import link, load, save
from observers.scenario.scenario import Scenario
from observers.simulation.result import ControllerResult, EstimatorResult, Result
from observers.simulation.simulate import run

__all__ = [
    "ControllerResult",
    "EstimatorResult",
    "LogEstimate",
    "LogResult",
    "Problem",
    "Result",
    "Scenario",
    "ScenarioError",
    "filter_log",
    "link",
    "load",
    "preset_names",
    "run",
    "save",
    "tune",
]
