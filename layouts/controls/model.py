"""Controls as data. Their `repr` is their structure; the other fields change without a redraw."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from layouts.protocol import Changes, ControlState, SliderScale


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False
    whole: bool = False

    def state(self) -> SliderScale:
        return {"low": self.low, "high": self.high, "log": self.log, "whole": self.whole}


@dataclass(frozen=True)
class Entry:
    """One input. `path` leads to its part of the control's value."""

    kind: Literal["number", "text", "lines", "choice", "switch"]
    path: tuple[int | str, ...] = ()
    label: str = ""
    placeholder: str = ""
    choices: tuple[str, ...] = ()
    scale: Scale | None = field(repr=False, default=None)


@dataclass(frozen=True)
class Shape:
    """Another way to give the same setting, such as a diagonal in place of a number."""

    name: str
    active: bool
    changes: Changes = field(repr=False)
    offer: bool = False
    """Whether it is a plain button, which sets a computed value."""
    op: str = ""
    """The edit that it makes with `changes["value"]`, if it is no plain setting."""


def estimating(what: str, which: str | int) -> Shape:
    return Shape("Estimate it", False, {"value": which}, offer=True, op=f"estimate-{what}")


@dataclass(frozen=True)
class Control:
    key: str
    title: str
    symbol: str
    help: str
    entries: tuple[Entry, ...]
    value: Any = field(repr=False)
    unit: str = ""
    shapes: tuple[Shape, ...] = ()
    part: str = ""
    """Tells apart several controls for one key."""
    optional: bool = False
    """Whether an empty box unsets the key."""
    resettable: bool = True
    inherited: bool = field(repr=False, default=False)
    """Whether the value shown is a default, which follows other settings."""
    reset: Changes | None = field(repr=False, default=None)

    @property
    def id(self) -> str:
        return f"{self.key}.{self.part}" if self.part else self.key

    def state(self) -> ControlState:
        return {
            "key": self.key,
            "value": self.value,
            "optional": self.optional,
            "inherited": self.inherited,
            "reset": self.reset,
            "shapes": [shape.changes for shape in self.shapes],
            "scales": [entry.scale.state() if entry.scale else None for entry in self.entries],
        }


@dataclass(frozen=True)
class Group:
    """A fold of the column. Messages about keys that start with `key` can be shown in it."""

    key: str
    title: str
    controls: tuple[Control, ...] = ()
    groups: tuple["Group", ...] = ()
    kind: Literal["section", "plant", "estimators", "estimator", "more"] = "section"
    text: str = ""
    subtitle: str = ""
    preset: str | None = None
    colour: int | None = None
    open: bool = field(repr=False, default=False)

    def walk(self) -> Iterator["Group"]:
        yield self
        for group in self.groups:
            yield from group.walk()
