"""Whether the innovations on a log are white, and as large as the filters expect."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.filtering.replay import Readings
from observers.filtering.result import LogResult, known_mean
from observers.numerics.statistics import autocorrelation, chi_square_band

_LAGS = 30


@dataclass(frozen=True, eq=False)
class Whiteness:
    """Of one sensor's innovations, each divided by its expected deviation."""

    lags: Array
    """In readings, from 1."""
    autocorrelations: dict[str, Array]
    limit: float
    """Those of white noise stay within ± this at 95% of the lags."""


@dataclass(frozen=True, eq=False)
class RunningNis:
    """NIS per sensor that was read, and averaged, since single values scatter over decades."""

    width: int
    """The number of rows in each mean."""
    means: dict[str, Array]
    band: tuple[float, float]
    """Where the mean of an honest filter stays 95% of the time."""


@dataclass(frozen=True)
class LogScore:
    """One estimator over the whole log."""

    nis: float
    """The mean; NaN without a covariance."""
    rmse: dict[str, float]
    """For each state that has a truth column."""


def whiteness(result: LogResult, sensor: int) -> Whiteness:
    found, count = {}, 1
    for label, outcome in result.estimators.items():
        expected = np.nan_to_num(outcome.innovation_std[:, sensor], nan=1)
        whitened = outcome.innovation[:, sensor] / expected
        count = max(count, int(np.isfinite(whitened).sum()))
        found[label] = autocorrelation(whitened, _LAGS)
    return Whiteness(np.arange(1.0, _LAGS + 1), found, 1.96 / count**0.5)


def running_nis(result: LogResult, readings: Readings, rows: int) -> RunningNis:
    """Averaged so that a stretch of this many rows has about a hundred independent means."""
    read = np.count_nonzero(~np.isnan(readings.outputs), axis=1)
    width = int(np.clip(rows // 100, 1, 200))

    def summed(values: Array) -> Array:
        return np.convolve(values, np.ones(width), "same")

    counts = summed(read.astype(float))
    means = {
        label: summed(np.where(read > 0, outcome.nis, 0)) / counts
        for label, outcome in result.estimators.items()
    }
    return RunningNis(width, means, chi_square_band(1, max(float(np.median(counts)), 1)))


def log_scores(result: LogResult) -> dict[str, LogScore]:
    return {
        label: LogScore(known_mean(outcome.nis), outcome.rmse)
        for label, outcome in result.estimators.items()
    }
