"""A scenario with its estimators designed. One that has no design does not stop the others."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from observers.errors import Problem, ScenarioError
from observers.estimators.assumptions import Assumptions
from observers.estimators.base import Estimator
from observers.linear import DesignError
from observers.scenario import Scenario
from observers.setting import Setting


@dataclass(frozen=True, eq=False)
class Member:
    label: str
    assumed: Assumptions
    estimator: Estimator

    @property
    def index(self) -> int:
        """Its place in the scenario's list."""
        return self.assumed.index

    @property
    def colour(self) -> int:
        chosen = self.assumed.options.colour
        return self.index if chosen is None else chosen


@dataclass(frozen=True, eq=False)
class Experiment:
    setting: Setting
    members: list[Member]
    refused: dict[str, Problem]

    @classmethod
    def of(cls, scenario: Scenario, sample_period: float | None = None) -> Self:
        setting = Setting.of(scenario, sample_period)
        members, refused = [], {}
        for index, label in enumerate(scenario.labels):
            assumed = Assumptions(setting, scenario.estimators[index], index)
            try:
                with np.errstate(all="ignore"):
                    members.append(Member(label, assumed, assumed.options.design(assumed)))
            except ScenarioError as error:
                refused[label] = error.problems[0]
            except DesignError as error:
                refused[label] = Problem(assumed.key(), str(error))
            except np.linalg.LinAlgError:
                message = "the design is beyond floating point; bring the numbers closer to 1"
                refused[label] = Problem(assumed.key(), message)
        return cls(setting, members, refused)

    @property
    def scenario(self) -> Scenario:
        return self.setting.scenario

    @property
    def estimators(self) -> list[Estimator]:
        return [member.estimator for member in self.members]

    def require_an_estimator(self) -> None:
        if self.refused and not self.members:
            raise ScenarioError(*dict.fromkeys(self.refused.values()))

    def with_runs(self, runs: int) -> Self:
        """The same designs for another number of runs."""
        simulation = self.scenario.simulation.model_copy(update={"runs": runs})
        scenario = self.scenario.model_copy(update={"simulation": simulation})
        return replace(self, setting=replace(self.setting, scenario=scenario))
