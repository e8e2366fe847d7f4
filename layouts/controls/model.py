"""Controls as data. Their `repr` is their structure; the other fields change without a redraw."""

from collections.abc import Iterator, Sequence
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
class Star:
    """The button that adds a control to the key controls, or takes it away."""

    on: bool
    changes: Changes = field(repr=False)


@dataclass(frozen=True)
class Shortcut:
    """Marks the copy of a control that stands among the key controls."""

    entry: int | None
    """The one input that it shows, if not all."""


@dataclass(frozen=True)
class Owner:
    """The estimator to which a control belongs."""

    label: str
    colour: int | None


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
    instead_of: str = ""
    """The key whose place it takes."""
    owner: Owner | None = None
    """Set where the control stands outside the fold of its estimator."""
    star: Star | None = None
    shortcut: Shortcut | None = None

    @property
    def id(self) -> str:
        return f"{self.key}.{self.part}" if self.part else self.key

    @property
    def element_id(self) -> str:
        """Unlike `id`, it tells a shortcut from its original."""
        if self.shortcut is None:
            return self.id
        return f"key-{self.id}" + ("" if self.shortcut.entry is None else f".{self.shortcut.entry}")

    def sliders(self) -> dict[str, int]:
        """The place of each entry that has a slider, by the dotted key of its number."""
        return {
            ".".join([self.key, *map(str, entry.path)]): index
            for index, entry in enumerate(self.entries)
            if entry.scale
        }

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
    kind: Literal["section", "key", "plant", "estimators", "estimator", "more"] = "section"
    text: str = ""
    subtitle: str = ""
    preset: str | None = None
    colour: int | None = None
    open: bool = field(repr=False, default=False)
    stars: Sequence[str] = ()
    """The names of the key controls, on which every star's edit depends."""

    def walk(self) -> Iterator["Group"]:
        yield self
        for group in self.groups:
            yield from group.walk()

    def owned(self, owner: Owner | None = None) -> Iterator[tuple[Owner | None, Control]]:
        """Every control within, with its estimator."""
        if self.kind == "estimator":
            owner = Owner(self.title, self.colour)
        yield from ((owner, control) for control in self.controls)
        for group in self.groups:
            yield from group.owned(owner)
