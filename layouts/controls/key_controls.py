"""The few controls that stand first. Each is a short copy of one further down."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from layouts.controls.model import Control, Group, Shortcut, Star
from observers.scenario.scenario import Scenario
from observers.schema.keys import lookup
from observers.schema.options import declared_options

KEY = "page.controls"
_MOST_OF_ESTIMATORS = 4


def _strongest(key: str, baseline: Any) -> str:
    """Of a diagonal, the entry that was largest when the scenario was opened."""
    opened = lookup(baseline, key)
    return f"{key}.{opened.index(max(opened))}" if isinstance(opened, list) else key


def names(scenario: Scenario, baseline: Any) -> list[str]:
    """Those that the scenario gives, or else the estimators' main options and the noise."""
    if scenario.page.controls is not None:
        return scenario.page.controls
    own = [
        f"estimators.{index}.{name}"
        for index, options in enumerate(scenario.estimators)
        for name, option in declared_options(type(options))
        if option.prominent
    ]
    sensor = "sensor" if scenario.noise.sensor_variance is None else "sensor_variance"
    noise = [_strongest(f"noise.{name}", baseline) for name in ("process", sensor)]
    if lookup(baseline, "world.noise_scale") == 0:
        noise.append("world.noise_scale")
    return [*own[:_MOST_OF_ESTIMATORS], *noise]


def _is_of(name: str, control: Control) -> bool:
    """A name outlives a change of form, as from a diagonal to a number or from poles to a gain."""
    ids = filter(None, (control.id, control.instead_of))
    return any(f"{name}.".startswith(f"{own}.") for own in ids)


def _shortcuts(groups: Sequence[Group], chosen: list[str]) -> Iterator[Control]:
    owned = [pair for group in groups for pair in group.owned()]
    for name in dict.fromkeys(chosen):
        for owner, control in owned:
            if _is_of(name, control):
                entry = control.sliders().get(name) if len(control.entries) > 1 else None
                yield replace(
                    control,
                    shapes=() if control.entries else control.shapes,
                    star=Star(True, {KEY: [other for other in chosen if other != name]}),
                    shortcut=Shortcut(entry),
                    owner=owner,
                )
                break


def _starred(group: Group, chosen: list[str]) -> Group:
    def star(control: Control) -> Star:
        others = [name for name in chosen if not _is_of(name, control)]
        on = others != chosen
        return Star(on, {KEY: others if on else [*chosen, control.id]})

    return replace(
        group,
        controls=tuple(replace(control, star=star(control)) for control in group.controls),
        groups=tuple(_starred(inner, chosen) for inner in group.groups),
    )


def with_key_controls(groups: Sequence[Group], chosen: list[str]) -> tuple[Group, ...]:
    """The key controls, and then the groups with a star on each control that adds or removes it."""
    shortcuts = tuple({c.element_id: c for c in _shortcuts(groups, chosen)}.values())
    text = "" if shortcuts else "Press the star of any control to keep it here."
    first = Group("page", "Key controls", shortcuts, kind="key", text=text, open=True, stars=chosen)
    return (first, *(_starred(group, chosen) for group in groups))
