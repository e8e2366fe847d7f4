"""The numbers that a lesson asks for or states, from the real simulation and checks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from observers.analysis.attraction import attraction
from observers.checks import run_checks
from observers.checks.base import Check
from observers.errors import ScenarioError
from observers.lessons import Goal, Place
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.schema.keys import assign, lookup
from observers.simulation.result import Result
from observers.simulation.simulate import run


class Measures:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def _result(self) -> Result:
        return run(self.scenario, keep=1, samples=801)

    @cached_property
    def _checks(self) -> list[Check]:
        return run_checks(Experiment.of(self.scenario))

    def __getitem__(self, measure: str) -> float:
        """NaN if what it needs has no design."""
        try:
            return float(self._value(*measure.split(" ")))
        except (ScenarioError, KeyError, TypeError):
            return np.nan

    def _value(self, kind: str, *words: str) -> float:
        if kind == "setting":
            return float(lookup(self.scenario.model_dump(), words[0]))
        if kind == "check":
            check = {c.id: c for c in self._checks}[words[0]]
            return float(check.values[words[1]])
        if kind == "stabilised":
            experiment = Experiment.of(self.scenario)
            found = (
                attraction(experiment.loop.regulator, experiment.setup, (0, 1)).stabilised
                if experiment.loop
                else {}
            )
            return float(100 * found[max(found, default=0)].mean())
        if kind in ("cost", "state_feedback_cost"):
            return float(getattr(self._result.controller, kind))
        outcome = self._result.estimators[words[0]]
        if kind in ("lost", "nees"):
            return 100 * outcome.lost if kind == "lost" else outcome.nees or np.nan
        k = self.scenario.plant.states.index(words[1])
        if kind == "peak":
            return float(np.abs(outcome.error[0, self._result.time >= float(words[2]), k]).max())
        return float(
            {"rmse": outcome.rmse, "median": outcome.median_rmse, "square": outcome.rmse**2}[kind][
                k
            ]
        )


def is_fair(place: Place, scenario: Scenario) -> bool:
    """Whether it differs from the step's start only in what the step lets users change."""
    documents = [own.to_dict() for own in (scenario, place.scenario)]
    try:
        for document in documents:
            for key in (*place.step.show, "title"):
                assign(document, key, None)
    except ScenarioError:
        return False
    return documents[0] == documents[1]


@dataclass(frozen=True)
class Score:
    goal: Goal
    value: float
    met: bool


@dataclass(frozen=True)
class Attempt:
    """How a scenario does in a step's challenge. An unfair one is not scored."""

    fair: bool
    scores: list[Score]

    @property
    def met(self) -> bool:
        return self.fair and all(score.met for score in self.scores)


def attempt(place: Place, scenario: Scenario) -> Attempt:
    if not is_fair(place, scenario):
        return Attempt(False, [])
    measures, scores = Measures(scenario), []
    for goal in place.step.challenge.goals if place.step.challenge else ():
        value = measures[goal.measure]
        scores.append(Score(goal, value, goal.is_met(value)))
    return Attempt(True, scores)
