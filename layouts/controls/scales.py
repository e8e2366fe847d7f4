"""The ranges of sliders. A typed value is never out of reach."""

import math

from layouts.controls.model import Scale


def _round_up(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return next(k * power for k in (1, 2, 5, 10) if k * power >= size)


def covering(scale: Scale, value: object) -> Scale:
    if not isinstance(value, int | float) or scale.low <= value <= scale.high:
        return scale
    if scale.log and value * scale.low <= 0:
        return scale
    end = value if scale.log or not value else math.copysign(_round_up(abs(value)), value)
    return Scale(min(scale.low, end), max(scale.high, end), scale.log, scale.whole)


def around(value: float, signed: bool = False) -> Scale:
    """A range for a number of which nothing is known but its size."""
    end = _round_up(max(2 * abs(value), 1e-300)) if value else 1.0
    return Scale(-end if signed or value <= 0 else 0, end if signed or value >= 0 else 0)
