"""The parts of state space on which something is proved."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Region:
    """A multiple of the box in the states that are `limited`, and all values of the others."""

    names: tuple[str, ...]
    centre: Array
    reach: Array
    """The box's half-widths."""
    scale: float
    limited: Mask

    @property
    def half_widths(self) -> Array:
        return np.where(self.limited, self.scale * self.reach, np.inf)

    @property
    def is_everything(self) -> bool:
        return bool(np.isinf(self.half_widths).all())

    def within(self, other: "Region") -> "Region":
        """A region that lies in both."""
        if self.is_everything or other.is_everything:
            return other if self.is_everything else self
        scale = min(self.scale, other.scale)
        return Region(self.names, self.centre, self.reach, scale, self.limited | other.limited)

    def sides(self) -> dict[str, tuple[float, float]]:
        """The low and the high end of each state that has them."""
        rows = zip(self.names, self.centre.tolist(), self.half_widths.tolist(), strict=True)
        return {name: (at - half, at + half) for name, at, half in rows if half < np.inf}
