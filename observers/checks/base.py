"""What a check reports, and the evidence that its card draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from observers.arrays import Array, Complex
from observers.formatting import number, strict_json
from observers.proofs.domain import Domain
from observers.proofs.search import MAX_BOXES
from observers.scenario.experiment import Member
from observers.scenario.scenario import Scenario

Verdict = Literal["proved", "violated", "sampled", "undecided", "not-applicable"]

OUT_OF_BUDGET = (
    f"No violation was found, but the budget of {MAX_BOXES:,} sub-boxes did not suffice for "
    "a proof."
)


@dataclass(frozen=True, eq=False)
class Case:
    """One estimator of a scenario, and the states over which it is judged."""

    scenario: Scenario
    domain: Domain
    member: Member


@dataclass(frozen=True)
class Action:
    """Changes to the scenario that a button makes."""

    text: str
    changes: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Field:
    """A quantity that should be positive, over a slice of the box through `through`."""

    name: str
    axes: tuple[int, ...]
    """The one or two states that vary."""
    values: Array
    """Shape (up, across), evenly spread over the box."""
    through: Array
    witness: Array | None = None
    scale: float | None = None
    """The multiple of the box that is proved."""


@dataclass(frozen=True, eq=False)
class Curves:
    """Named lines, with named levels that they should stay under."""

    across: str
    x: Array
    lines: Mapping[str, Array]
    levels: Mapping[str, float] = field(default_factory=dict)
    log: bool = False


@dataclass(frozen=True, eq=False)
class Spectrum:
    poles: Complex
    open_loop: Complex


@dataclass(frozen=True, eq=False)
class Nyquist:
    channels: Sequence[Complex]
    """The loop's complex response at rising frequencies."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Points on the boundary of a region of states."""

    points: Array


Evidence = Field | Curves | Spectrum | Nyquist | Outline


@dataclass(frozen=True, eq=False)
class Starts:
    """The certified starts: those with (x − centre)ᵀ weight (x − centre) < level."""

    centre: Array
    weight: Array
    level: float


@dataclass(frozen=True, eq=False)
class Check:
    id: str
    estimator: str | None
    verdict: Verdict
    message: str
    values: Mapping[str, Any]
    """What `observer-lab check --json` prints."""
    condition: str = ""
    """The inequality, in the current numbers."""
    advice: str = ""
    table: Sequence[Sequence[str]] = ()
    evidence: Sequence[Evidence] = ()
    actions: Sequence[Action] = ()
    starts: Starts | None = None
    search: int | None = None
    """The estimator for which a search may find a better design."""

    def to_dict(self) -> dict[str, Any]:
        keys = ("id", "estimator", "verdict", "message")
        return {key: getattr(self, key) for key in keys} | {
            "values": strict_json(dict(self.values))
        }


def shown(value: float | None, digits: int = 3) -> str:
    return number(value, digits).replace("-", "−").replace("inf", "∞")


def place(domain: Domain, point: Array) -> str:
    """A point of the domain as users name it."""
    state = np.where(
        np.abs(domain.states(point)) < 1e-9 * domain.reach[:-1], 0, domain.states(point)
    )
    text = ", ".join(map(shown, state))
    moment = f" and t = {shown(float(domain.time(point)))} s" if domain.curved[-1] else ""
    return f"x = {text if domain.n == 1 else f'({text})'}{moment}"


def field_of(
    name: str,
    domain: Domain,
    value: Callable[[Array], Array],
    through: Array,
    violated: bool,
    scale: float | None = None,
) -> Field:
    """The slice follows the states along which the plant is nonlinear."""
    axes = tuple(sorted(np.argsort(~domain.curved[:-1], kind="stable")[:2].tolist()))
    grids = np.meshgrid(*(np.linspace(-1, 1, count) for count in (97, 49)[: len(axes)]))
    points = np.tile(through, (*np.atleast_2d(grids[0]).shape, 1))
    for axis, grid in zip(axes, grids, strict=True):
        points[..., axis] = grid
    state = domain.states(through)
    return Field(name, axes, value(points), state, state if violated else None, scale)
