"""A scenario with its estimators designed. One that has no design does not stop the others."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from observers import controllers
from observers.controllers.feedback import ClosedLoop
from observers.errors import Problem, ScenarioError, quoted, refusal
from observers.estimators.base import Estimator
from observers.estimators.design import Assumptions, Design, design_of
from observers.estimators.notes import Note
from observers.model.sensors import Timing
from observers.model.setup import Setup
from observers.numerics.linear import DesignError
from observers.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Member:
    label: str
    assumed: Assumptions
    design: Design

    @property
    def estimator(self) -> Estimator:
        return self.design.estimator

    @property
    def index(self) -> int:
        """Its place in the scenario's list."""
        return self.assumed.index

    @property
    def colour(self) -> int:
        chosen = self.assumed.options.colour
        return self.index if chosen is None else chosen

    def notes(self, raised: Iterable[Note | None]) -> list[Note]:
        """Those of its design and those raised while it ran, under its label."""
        notes = (*self.design.notes, *raised)
        return [replace(note, estimator=self.label) for note in notes if note]


@dataclass(frozen=True, eq=False)
class Experiment:
    scenario: Scenario
    setup: Setup
    members: list[Member]
    refused: dict[str, Problem]
    loop: ClosedLoop | None = None
    controller_refused: Problem | None = None

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """To be simulated, with its controller."""
        experiment = cls._designed(scenario, Setup.of(scenario))
        if scenario.controller is None:
            return experiment
        try:
            loop = _close(experiment.setup, scenario.controller.feedback, experiment.members)
        except ScenarioError as error:
            return replace(experiment, controller_refused=error.problems[0])
        return replace(experiment, loop=loop)

    @classmethod
    def for_readings(cls, scenario: Scenario, timing: Timing) -> Self:
        """To be run on readings from outside, whose inputs no controller can change."""
        return cls._designed(scenario, Setup.of(scenario, timing))

    @classmethod
    def _designed(cls, scenario: Scenario, setup: Setup) -> Self:
        members, refused = [], {}
        for index, label in enumerate(scenario.labels):
            assumed = Assumptions(setup, scenario.estimators[index], index)
            try:
                with np.errstate(all="ignore"):
                    members.append(Member(label, assumed, design_of(assumed)))
            except ScenarioError as error:
                refused[label] = error.problems[0]
            except DesignError as error:
                refused[label] = Problem(assumed.key(), str(error))
            except np.linalg.LinAlgError:
                message = "the design is beyond floating point; bring the numbers closer to 1"
                refused[label] = Problem(assumed.key(), message)
        return cls(scenario, setup, members, refused)

    @property
    def estimators(self) -> list[Estimator]:
        return [member.estimator for member in self.members]

    @property
    def feeder(self) -> Member | None:
        """The estimator that feeds the controller, if one does."""
        if self.loop is None or self.loop.source is None:
            return None
        return self.members[self.loop.source]

    def require_an_estimator(self) -> None:
        if self.refused and not self.members:
            raise ScenarioError(*dict.fromkeys(self.refused.values()))

    def require_the_controller(self) -> None:
        """Without it the plant would take another path, and every number would be another's."""
        if self.controller_refused:
            raise ScenarioError(self.controller_refused, *dict.fromkeys(self.refused.values()))

    def with_runs(self, runs: int) -> Self:
        """The same designs for another number of runs."""
        simulation = self.scenario.simulation.model_copy(update={"runs": runs})
        scenario = self.scenario.model_copy(update={"simulation": simulation})
        return replace(self, scenario=scenario, setup=replace(self.setup, simulation=simulation))


@np.errstate(all="ignore")
def _close(setup: Setup, feedback: str, members: list[Member]) -> ClosedLoop:
    labels = [member.label for member in members]
    if feedback != "state" and feedback not in labels:
        raise refusal(
            "controller.feedback", f"{quoted(feedback)} has no design. Mend it, or use 'state'"
        )
    try:
        regulator = controllers.design(setup)
    except np.linalg.LinAlgError:
        raise refusal(
            "controller", "the design is beyond floating point; bring the numbers closer to 1"
        ) from None
    return ClosedLoop(regulator, None if feedback == "state" else labels.index(feedback))
