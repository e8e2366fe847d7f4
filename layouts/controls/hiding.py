"""Leaves out the controls that a link hides, or that a lesson's step does not need."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from layouts.controls.key_controls import with_key_controls
from layouts.controls.model import Control, Group, Owner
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


def _owned(owner: Owner | None, control: Control) -> Control:
    return replace(
        control,
        owner=owner,
        shapes=tuple(s for s in control.shapes if (s.offer and not s.op) or not control.entries),
    )


def chosen(
    own: tuple[Group, ...], groups: tuple[Group, ...], key: list[str], choices: Mapping[str, str]
) -> tuple[Group, ...]:
    """`own` are a view's folds, and `key` names the key controls."""
    if (place := lessons.find(choices)) is None:
        hidden = choices.get("hide", "").split(",")
        kept = _without(groups, hidden)
        if kept and "page" not in hidden:
            kept = with_key_controls(kept, key)
        return (*_without(own, hidden), *kept)
    every = {c.key: _owned(owner, c) for group in (*own, *groups) for owner, c in group.owned()}
    shown = tuple(every[name] for name in place.step.show if name in every)
    return (
        Group(
            "lesson",
            "Controls for this step",
            shown,
            kind="key",
            text="" if shown else "None yet: watch, and predict.",
            open=True,
        ),
    )
