"""The controllers, one per file. Private."""

from observers.regulators import lqr, sdre, series
from observers.regulators.base import Regulator
from observers.regulators.problem import Problem
from observers.setting import Setting

_DESIGNS = {"lqr": lqr.design, "sdre": sdre.design, "series": series.design}


def design(setting: Setting) -> Regulator:
    """Raises `ScenarioError` if the scenario's controller does not exist."""
    problem = Problem.of(setting)
    return _DESIGNS[problem.kind](problem)
