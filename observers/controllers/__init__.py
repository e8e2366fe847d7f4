"""The controllers, one per file. Private."""

from observers.controllers import lqr, sdre, series
from observers.controllers.base import Regulator
from observers.controllers.problem import ControlProblem
from observers.model.setup import Setup

_DESIGNS = {"lqr": lqr.design, "sdre": sdre.design, "series": series.design}


def design(setup: Setup) -> Regulator:
    """Raises `ScenarioError` if the scenario's controller does not exist."""
    problem = ControlProblem.of(setup)
    return _DESIGNS[problem.kind](problem)
