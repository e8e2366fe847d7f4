"""Leaves out the controls that a link hides, or that a lesson's step does not need."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from layouts.controls.model import Control, Group
from observers import lessons


def _without(groups: tuple[Group, ...], hidden: Collection[str]) -> tuple[Group, ...]:
    return tuple(
        replace(
            group,
            controls=tuple(c for c in group.controls if c.key not in hidden),
            groups=_without(group.groups, hidden),
        )
        for group in groups
        if group.key not in hidden
    )


def _owned(group: Group, control: Control) -> Control:
    title = f"{control.title} of {group.title}" if group.kind == "estimator" else control.title
    return replace(
        control,
        title=title,
        shapes=tuple(s for s in control.shapes if (s.offer and not s.op) or not control.entries),
    )


def chosen(groups: tuple[Group, ...], choices: Mapping[str, str]) -> tuple[Group, ...]:
    if (place := lessons.find(choices)) is None:
        return _without(groups, choices.get("hide", "").split(","))
    every = {
        c.key: _owned(fold, c) for group in groups for fold in group.walk() for c in fold.controls
    }
    shown = tuple(every[key] for key in place.step.show if key in every)
    return (
        Group(
            "lesson",
            "Controls for this step",
            shown,
            text="" if shown else "None yet: watch, and predict.",
            open=True,
        ),
    )
