"""The scenario: one typed description of an experiment, shared by files, links and the page."""

import copy
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, SerializeAsAny, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from observers import presets
from observers.errors import Problem, ScenarioError, quoted, refusal, suggestion
from observers.estimators import KINDS
from observers.estimators.design import EstimatorOptions
from observers.schema.keys import assign
from observers.schema.options import Section
from observers.schema.sections import (
    Caption,
    ControllerSection,
    LogSection,
    NoiseSection,
    PageSection,
    PlantSection,
    SimulationSection,
    StartSection,
    WorldSection,
)
from observers.schema.validation import inconsistencies
from observers.schema.values import read_number

FORMAT_VERSION = 1
MAX_ESTIMATORS = 12


class Scenario(Section):
    """A validated experiment. Make one with `load` or `Scenario.from_dict`."""

    version: int = FORMAT_VERSION
    title: Caption = ""
    plant: PlantSection
    noise: NoiseSection = NoiseSection()
    start: StartSection = StartSection()
    world: WorldSection = WorldSection()
    simulation: SimulationSection = SimulationSection()
    estimators: Annotated[
        list[SerializeAsAny[EstimatorOptions]], Field(max_length=MAX_ESTIMATORS)
    ] = []
    controller: ControllerSection | None = None
    log: LogSection | None = None
    page: PageSection = PageSection()

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Validate the tables of a scenario file. Raises `ScenarioError`."""
        if not isinstance(data, Mapping):
            raise refusal("", "A scenario must be a table of settings.")
        version = data.get("version", FORMAT_VERSION)
        if isinstance(version, str):
            raise refusal("version", "must be a number, without quotes")
        if version != FORMAT_VERSION:
            message = f"this release reads version {FORMAT_VERSION}, not {quoted(version)}"
            raise refusal("version", f"{message}; a newer file needs a newer Observer Lab")
        try:
            return cls.model_validate(presets.expand(data))
        except ValidationError as error:
            raise ScenarioError(*_problems(error)) from None

    def to_dict(self) -> dict[str, Any]:
        """The settings that were given, with any preset written out, ready for TOML or JSON."""
        return {"version": self.version, **self.model_dump(exclude_unset=True, exclude_none=True)}

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other values at dotted keys, such as `estimators.0.poles`. None unsets."""
        data = self.to_dict()
        for key, value in changes.items():
            assign(data, key, copy.deepcopy(value))
        if "simulation.duration" in changes and "simulation.score_from" not in changes:
            _unset_a_scored_time_beyond_the_end(data.get("simulation", {}))
        return self.from_dict(data)

    @property
    def labels(self) -> list[str]:
        """The estimators' labels, in order."""
        return unique_labels([(options.kind, options.label) for options in self.estimators])

    @field_validator("estimators", mode="before")
    @classmethod
    def _read_each_kind(cls, entries: Any) -> Any:
        if isinstance(entries, tuple):
            entries = list(entries)
        if not isinstance(entries, list):
            raise refusal("estimators", "must be a list, as [[estimators]] tables make")
        if len(entries) > MAX_ESTIMATORS:
            message = f"has {len(entries)} entries, and the limit is {MAX_ESTIMATORS}. Remove some"
            raise refusal("estimators", message)
        options, problems = [], []
        for index, entry in enumerate(entries):
            key = f"estimators.{index}"
            kind = entry.get("kind") if isinstance(entry, dict) else None
            if not isinstance(kind, str) or kind not in KINDS:
                fault = "is missing" if kind is None else f"unknown kind {quoted(kind)}"
                problems.append(Problem(f"{key}.kind", f"{fault}. {suggestion(kind, KINDS)}"))
                continue
            try:
                options.append(KINDS[kind].model_validate(entry))
            except ValidationError as error:
                problems += _problems(error, key)
        if problems:
            raise ScenarioError(*problems)
        return options

    @field_validator("page")
    @classmethod
    def _require_known_keys(cls, page: PageSection) -> PageSection:
        """A key may name what this scenario lacks, since estimators and parameters come and go."""
        for name, keys in page.lists.items():
            for key in keys:
                general = re.sub(r"^estimators\.[0-9]+\.", "estimators.0.", key)
                depth = 3 if general.startswith("estimators.") else 2
                if ".".join(general.split(".")[:depth]) not in _settings():
                    advice = suggestion(general, _settings())
                    raise refusal(name, f"unknown key {quoted(key)}. {advice}")
        return page

    @model_validator(mode="after")
    def _require_consistency(self) -> Self:
        if problems := list(inconsistencies(self, self.estimators, self.labels)):
            raise ScenarioError(*problems)
        return self


def _unset_a_scored_time_beyond_the_end(simulation: dict[str, Any]) -> None:
    """A preset that scores from some time on can still be run for less than that."""
    with suppress(KeyError, ValueError):
        if read_number(simulation["duration"]) <= read_number(simulation["score_from"]):
            del simulation["score_from"]


@cache
def _settings() -> list[str]:
    tables: list[tuple[str, type[Section]]] = [
        ("plant", PlantSection),
        ("noise", NoiseSection),
        ("start", StartSection),
        ("world", WorldSection),
        ("simulation", SimulationSection),
        ("controller", ControllerSection),
        *(("estimators.0", kind) for kind in KINDS.values()),
    ]
    return sorted({f"{table}.{name}" for table, type_ in tables for name in type_.model_fields})


def unique_labels(kinds_and_labels: list[tuple[str, str | None]]) -> list[str]:
    """An estimator with no label is called by its kind, numbered from the second on."""
    taken = {label for _, label in kinds_and_labels}
    labels = []
    for kind, label in kinds_and_labels:
        if not label:
            candidates = [kind, *(f"{kind}-{number}" for number in range(2, len(taken) + 3))]
            label = next(candidate for candidate in candidates if candidate not in taken)
            taken.add(label)
        labels.append(label)
    return labels


def _problems(error: ValidationError, *prefix: str) -> list[Problem]:
    problems: list[Problem] = []
    for detail in error.errors():
        context = detail.get("ctx", {})
        if isinstance(context.get("error"), ScenarioError):
            problems += context["error"].problems
            continue
        path = [*prefix, *(str(part) for part in detail["loc"] if part != "[key]")]
        if detail["type"] == "unknown_key":
            path.append(context["key"])
        problems.append(Problem(".".join(path), _message(detail)))
    return problems


def _message(detail: ErrorDetails) -> str:
    context = detail.get("ctx", {})
    match detail["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "is missing"
        case "literal_error":
            return f"must be {context['expected']}, not {quoted(detail['input'])}"
        case "model_type" | "dict_type":
            return "must be a table of settings"
        case "list_type":
            return "must be a list, in square brackets"
        case "too_short":
            return "needs at least one entry"
        case "too_long":
            return f"may have at most {context['max_length']} entries"
    return detail["msg"].replace("Input should", "must").replace("String should", "must")
