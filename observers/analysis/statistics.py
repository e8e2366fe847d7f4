"""Statistics across runs, in which a failed run is NaN."""

from collections.abc import Sequence

import numpy as np

from observers.arrays import Array

_Z_95 = 1.959963984540054


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """A 95% confidence interval for a proportion, which stays sensible at 0 and 1."""
    spread = _Z_95 * np.sqrt(successes * (1 - successes / trials) + _Z_95**2 / 4)
    centre, scale = successes + _Z_95**2 / 2, trials + _Z_95**2
    low = 0.0 if successes == 0 else float((centre - spread) / scale)
    return low, 1.0 if successes == trials else float((centre + spread) / scale)


def quantiles(values: Array, levels: Sequence[float]) -> Array:
    """Quantiles along the first axis over the finite values; many times faster than NumPy's."""
    finite = np.isfinite(values)
    ordered = np.sort(np.moveaxis(np.where(finite, values, np.nan), 0, -1))
    last = np.maximum(finite.sum(axis=0) - 1, 0)[..., None]
    position = last * np.asarray(levels)
    below = position.astype(int)
    low = np.take_along_axis(ordered, below, -1)
    high = np.take_along_axis(ordered, np.minimum(below + 1, last), -1)
    return np.moveaxis(low + (position - below) * (high - low), -1, 0)
