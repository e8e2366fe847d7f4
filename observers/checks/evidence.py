"""What a card draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from observers.arrays import Array, Complex
from observers.proofs.domain import Domain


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
class Placement:
    """The poles that a user may move, and the key of the scenario that sets them."""

    key: str
    poles: Complex


@dataclass(frozen=True, eq=False)
class Spectrum:
    poles: Complex
    open_loop: Complex
    placement: Placement | None = None


@dataclass(frozen=True, eq=False)
class Nyquist:
    channels: Sequence[Complex]
    """The loop's complex response at rising frequencies."""


@dataclass(frozen=True, eq=False)
class Outline:
    """Points on the boundary of a region of states."""

    points: Array


Evidence = Field | Curves | Spectrum | Nyquist | Outline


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
