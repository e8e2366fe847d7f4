"""The lessons. Each is a TOML file in this folder, and `docs/lessons.md` gives the format."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from observers import presets
from observers.errors import refusal
from observers.scenario.scenario import Scenario
from observers.schema.options import Section


class Question(Section):
    text: str
    options: list[str]
    answer: int
    explanation: str


class Goal(Section):
    text: str
    measure: str
    below: float | None = None
    above: float | None = None

    def is_met(self, value: float) -> bool:
        return (self.below is None or value < self.below) and (
            self.above is None or value > self.above
        )


class Challenge(Section):
    goals: list[Goal]
    solution: dict[str, Any]
    hint: str
    moral: str


class Fact(Section):
    """A number in the text, and how a test reproduces it."""

    says: str
    measure: str
    given: dict[str, Any] = {}


class Step(Section):
    title: str
    text: str
    preset: str | None = None
    set: dict[str, Any] = {}
    look: dict[str, str] = {}
    show: list[str] = []
    question: Question | None = None
    challenge: Challenge | None = None
    facts: list[Fact] = []


class Lesson(Section):
    title: str
    summary: str
    steps: list[Step]


@cache
def every_lesson() -> dict[str, Lesson]:
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {
        file.stem.partition("-")[2]: Lesson.model_validate(
            tomllib.loads(file.read_text(encoding="utf-8"))
        )
        for file in files
    }


@dataclass(frozen=True)
class Place:
    name: str
    index: int

    @property
    def lesson(self) -> Lesson:
        return every_lesson()[self.name]

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.index]

    @property
    def scenario(self) -> Scenario:
        """A step starts from its preset, or else from the start of the step before."""
        step = self.step
        before = (
            Scenario.from_dict(presets.document(step.preset))
            if step.preset
            else Place(self.name, self.index - 1).scenario
        )
        return before.replace(step.set | {"title": self.lesson.title})


def find(choices: Mapping[str, Any]) -> Place | None:
    """Steps are counted from 1 in links."""
    name, step = str(choices.get("lesson")), str(choices.get("step") or 1)
    if (
        name in every_lesson()
        and step.isdecimal()
        and 0 < int(step) <= len(every_lesson()[name].steps)
    ):
        return Place(name, int(step) - 1)
    return None


def scenario_at(choices: Any) -> Scenario:
    if not isinstance(choices, dict) or not (place := find(choices)):
        raise refusal("", "There is no such lesson or step.")
    return place.scenario
