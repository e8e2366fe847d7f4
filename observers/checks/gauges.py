"""How much room a condition has, as a number without units."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Complex
from observers.checks.wording import floor, shown


@dataclass(frozen=True)
class Gauge:
    """More is better, and there is no room left at the threshold."""

    measure: str
    """Its entry in the glossary."""
    text: str
    value: float
    threshold: float
    span: tuple[float, float]
    """The values that its bar shows."""


def proved_multiple(scale: float) -> Gauge:
    text = f"holds in {floor(scale)} × the box"
    if scale == np.inf:
        text = "holds everywhere"
    elif scale < 1e-6:
        text = "holds in no box"
    return Gauge("proved-multiple", text, scale, 1, (0, 2))


def least_damping(poles: Complex) -> Gauge:
    sizes = np.abs(poles)
    damping = float(np.min(-poles.real / np.where(sizes > 0, sizes, 1)))
    return Gauge("damping", f"least damping {shown(round(damping, 9), 2)}", damping, 0, (-1, 1))


def covered_share(share: float) -> Gauge:
    text = "from every start" if share == np.inf else f"from {shown(share, 2)} × the box"
    return Gauge("covered-share", text, share, 0, (0, 1))
