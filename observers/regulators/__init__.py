"""The controllers, one per file. Private."""

from observers.model.setup import Setup
from observers.regulators import lqr, sdre, series
from observers.regulators.base import Regulator
from observers.regulators.problem import Problem

_DESIGNS = {"lqr": lqr.design, "sdre": sdre.design, "series": series.design}


def design(setup: Setup) -> Regulator:
    """Raises `ScenarioError` if the scenario's controller does not exist."""
    problem = Problem.of(setup)
    return _DESIGNS[problem.kind](problem)
