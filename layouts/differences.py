"""The settings in which two scenarios differ, in the page's words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from layouts.formats import figure_of
from layouts.naming import Names, symbol
from observers.scenario.scenario import Scenario
from observers.schema.options import Section, declared_options

_TABLES = ("plant", "noise", "start", "world", "simulation", "controller")
_ONLY_FOR_SHOW = {
    "name",
    "description",
    "labels",
    "units",
    "ranges",
    "animation",
    "colour",
    "label",
}


class Difference(NamedTuple):
    setting: str
    before: str
    after: str


def _written(value: Any, digits: int) -> str:
    if isinstance(value, list | tuple):
        entries = [_written(entry, digits) for entry in value]
        return entries[0] if len(entries) == 1 else f"[{', '.join(entries)}]"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return figure_of(value, digits)
    return "default" if value is None else str(value)


def _difference(setting: str, before: Any, after: Any) -> Iterator[Difference]:
    """With as many digits as it takes to see it."""
    for digits in (4, 8, 17):
        if (texts := (_written(before, digits), _written(after, digits)))[0] != texts[1]:
            yield Difference(setting, *texts)
            return


def _in_table(owner: str, then: Section | None, now: Section | None) -> Iterator[Difference]:
    if then is None or now is None:
        yield from _difference(owner, then is not None, now is not None)
        return
    options = dict(declared_options(type(now)))
    old, new = (table.model_dump(exclude=_ONLY_FOR_SHOW) for table in (then, now))
    for key, after in new.items():
        before, title = old[key], key.replace("_", " ")
        if key in options:
            title = f"{options[key].title} {options[key].symbol}".strip()
        if isinstance(before, dict) and isinstance(after, dict):
            for name in before | after:
                setting = f"{owner} {title.removesuffix('s')} {symbol(name)}"
                yield from _difference(setting.strip(), before.get(name), after.get(name))
        else:
            yield from _difference(f"{owner} {title}".strip(), before, after)


def differences(then: Scenario, now: Scenario) -> Iterator[Difference]:
    if then.plant.states != now.plant.states:
        names = (Names.of(s.plant).plant.name or ", ".join(s.plant.states) for s in (then, now))
        yield Difference("Plant", *names)
        return
    for table in _TABLES:
        owner = f"{table}:" if table in ("world", "controller") else ""
        yield from _in_table(owner, getattr(then, table), getattr(now, table))
    old, new = (dict(zip(s.labels, s.estimators, strict=True)) for s in (then, now))
    for label in old | new:
        before, after = old.get(label), new.get(label)
        if before and after and before.kind != after.kind:
            yield Difference(f"{label}:", before.kind, after.kind)
        else:
            yield from _in_table(f"{label}:", before, after)
