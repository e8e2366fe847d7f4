"""Applies the user's edits. One that is refused stays with its control; the others take effect."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from callbacks.adding import with_the_last_suited
from callbacks.wish import Edit, Wish
from layouts.controls import bias
from layouts.naming import Names
from observers import lessons, presets
from observers.errors import Problem, ScenarioError, refusal
from observers.estimators.design import COLOURS
from observers.scenario import links
from observers.scenario.files import read_document
from observers.scenario.remodelling import estimating_bias, estimating_parameter
from observers.scenario.scenario import Scenario


@dataclass(frozen=True)
class Refusal:
    edit: Edit
    problems: tuple[Problem, ...]


@dataclass
class Draft:
    scenario: Scenario
    baseline: dict[str, Any]
    refusals: list[Refusal] = field(default_factory=list)

    @classmethod
    def after(cls, wish: Wish) -> Self:
        scenario = Scenario.from_dict(wish.scenario or presets.document(presets.OPENING))
        opened = Scenario.from_dict(wish.baseline) if wish.baseline else scenario
        draft = cls(scenario, opened.to_dict())
        for edit in wish.edits:
            draft.attempt(edit)
        # A later edit may have made room for an earlier one.
        if draft.refusals and draft.scenario is not scenario:
            waiting, draft.refusals = draft.refusals, []
            for refused in waiting:
                draft.attempt(refused.edit)
        return draft

    def attempt(self, edit: Edit) -> None:
        try:
            self.scenario = _OPERATIONS[edit.op](self.scenario, edit.value)
        except ScenarioError as error:
            self.refusals.append(Refusal(edit, error.problems))
            return
        if edit.op in (
            "preset",
            "link",
            "file",
            "scenario",
            "step",
            "estimate-parameter",
            "estimate-bias",
        ):
            self.baseline, self.refusals = self.scenario.to_dict(), []
        elif edit.op == "restore":
            self.refusals = []
        elif edit.op == "remove":
            moved = (_after_removal(refused, edit.value) for refused in self.refusals)
            self.refusals = list(filter(None, moved))


def _moved(key: str, removed: int) -> str | None:
    """A key moves up with its estimator, or goes with it."""
    table, _, rest = key.partition(".")
    index, *option = rest.split(".")
    if table != "estimators" or not index.isdecimal() or int(index) < removed:
        return key
    return None if int(index) == removed else ".".join([table, str(int(index) - 1), *option])


def _after_removal(refused: Refusal, removed: int) -> Refusal | None:
    control = _moved(refused.edit.control, removed)
    if control == refused.edit.control:
        return refused
    if control is None:
        return None
    changes = {_moved(key, removed) or key: value for key, value in refused.edit.value.items()}
    return Refusal(Edit(op="set", value=changes, control=control), refused.problems)


def _set(scenario: Scenario, changes: Any) -> Scenario:
    if not isinstance(changes, dict):
        raise refusal("", "The request is malformed.")
    changes = dict(changes)
    for key, value in changes.items():
        if key == bias.KEY and isinstance(value, list):
            changes[key] = [bias.expression(fault) for fault in value]
    if "controller" in changes or "controller.feedback" in changes:
        return scenario.replace(changes)
    return _keeping_the_feedback(scenario, changes, lambda index: index)


def _keeping_the_feedback(
    scenario: Scenario, changes: dict[str, Any], moved: Callable[[int], int | None]
) -> Scenario:
    """The controller stays with its estimator when labels change, or else takes the true state."""
    fed_by = scenario.controller.feedback if scenario.controller else "state"
    if fed_by == "state" or not any(key.startswith("estimators") for key in changes):
        return scenario.replace(changes)
    changed = scenario.replace(changes | {"controller.feedback": "state"})
    index = moved(scenario.labels.index(fed_by))
    if index is None or index >= len(changed.labels):
        return changed
    return changed.replace({"controller.feedback": changed.labels[index]})


def _with_fixed_colours(scenario: Scenario) -> list[dict[str, Any]]:
    entries = scenario.to_dict().get("estimators", [])
    return [{"colour": index} | entry for index, entry in enumerate(entries)]


def _add(scenario: Scenario, kind: Any) -> Scenario:
    entries = _with_fixed_colours(scenario)
    free = set(range(COLOURS)) - {entry["colour"] for entry in entries}
    added = {"kind": kind, "colour": min(free, default=0)}
    return with_the_last_suited(scenario.replace({"estimators": [*entries, added]}))


def _remove(scenario: Scenario, index: Any) -> Scenario:
    if not isinstance(index, int):
        raise refusal("", "The request is malformed.")
    entries = _with_fixed_colours(scenario)
    changes: dict[str, Any] = {"estimators": [e for i, e in enumerate(entries) if i != index]}
    for name, keys in scenario.page.lists.items() if 0 <= index < len(entries) else ():
        changes[name] = [moved for key in keys if (moved := _moved(key, index))]
    return _keeping_the_feedback(
        scenario, changes, lambda k: None if k == index else k - (k > index)
    )


def _open_file(_: Scenario, content: Any) -> Scenario:
    if not isinstance(content, str) or not re.fullmatch("(?:[0-9a-f]{2})*", content):
        raise refusal("", "The request is malformed.")
    return Scenario.from_dict(read_document(bytes.fromhex(content)))


def _with_borrowed_names(scenario: Scenario) -> Scenario:
    """Once its equations change, a plant can no longer borrow a preset's names."""
    return scenario.replace(
        {"plant": Names.of(scenario.plant).plant.model_dump(exclude_defaults=True)}
    )


_OPERATIONS: dict[str, Callable[[Scenario, Any], Scenario]] = {
    "file": _open_file,
    "scenario": lambda _, document: Scenario.from_dict(document),
    "restore": lambda _, document: Scenario.from_dict(document),
    "step": lambda _, place: lessons.scenario_at(place),
    "estimate-parameter": lambda s, name: estimating_parameter(_with_borrowed_names(s), name),
    "estimate-bias": lambda s, sensor: estimating_bias(_with_borrowed_names(s), sensor),
    "set": _set,
    "add": _add,
    "remove": _remove,
    "preset": lambda _, name: Scenario.from_dict(presets.document(name)),
    "link": lambda _, link: Scenario.from_dict(links.decode(str(link))),
}
