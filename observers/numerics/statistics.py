"""Statistics across runs, in which a failed run is NaN."""

from collections.abc import Sequence

import numpy as np
import scipy.special
from numpy.typing import NDArray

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


def chi_square_band(degrees: float, count: float) -> tuple[float, float]:
    """Where the mean of `count` independent chi-square values lies with 95% probability."""
    low, high = scipy.special.chdtri(degrees * count, [0.975, 0.025]) / count
    return float(low), float(high)


def autocorrelation(values: Array, lags: int) -> Array:
    """At 1 to `lags` readings, about zero, which is what the mean of innovations should be."""
    known = values[np.isfinite(values)]
    return np.array(
        [known[lag:] @ known[:-lag] if lag < len(known) else np.nan for lag in range(1, lags + 1)]
    ) / (known @ known)


def thinned(values: Array, most: int) -> NDArray[np.intp]:
    """About `most` indices, among them both ends and the extremes of every stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-2 * len(values) // most)
    rows = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    ends = (np.where(np.isnan(rows), np.inf, sign * rows).argmin(axis=1) for sign in (1, -1))
    return np.unique(
        np.concatenate(
            [[0, len(values) - 1], *(end + width * np.arange(len(rows)) for end in ends)]
        )
    )


def rms_interval(run_rmse: Array) -> tuple[float, float]:
    """A 95% interval for the RMS over runs, from the scatter of the log of their mean square."""
    squares = run_rmse[np.isfinite(run_rmse)] ** 2
    if len(squares) < 2 or not squares.any():
        return np.nan, np.nan
    spread = (
        scipy.special.stdtrit(len(squares) - 1, 0.975)
        * (squares / squares.mean()).std(ddof=1)
        / len(squares) ** 0.5
    )
    low, high = np.sqrt(squares.mean() * np.exp([-spread, spread]))
    return float(low), float(high)


def finite_mean(values: Array) -> Array:
    """Along the first axis."""
    finite = np.isfinite(values)
    return np.asarray(np.where(finite, values, 0).sum(axis=0) / finite.sum(axis=0))


def deviations(covariance: Array) -> Array:
    """The standard deviations, from covariances on the last two axes."""
    return np.asarray(np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0)))


def consistency_verdict(means: Array, degrees: int, runs: int) -> str:
    """In words, where the means over runs of NEES or NIS lie against their band."""
    (low, high), known = chi_square_band(degrees, runs), means[~np.isnan(means)]
    if not known.size:
        return "unknown"
    above, below = np.mean(known > high), np.mean(known < low)
    if above + below <= 0.2:
        return "consistent"
    return "overconfident" if above > below else "too cautious"
