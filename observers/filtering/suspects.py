"""Finds the readings of a log that no estimator should have believed."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from observers.arrays import Array
from observers.filtering.replay import Log
from observers.filtering.result import LogEstimate
from observers.model.sensors import Sensors

_FAR = 6.5
"""In standard deviations. A right filter meets one such reading in ten billion."""
_FAR_WITHOUT_A_MODEL = 10.0
_SUDDEN, _BEFORE, _NAMED = 3.0, 3, 3
_MEDIAN_TO_DEVIATION = 1.4826


def _usual_size(values: Array) -> float:
    return _MEDIAN_TO_DEVIATION * float(np.median(np.abs(values)))


def _spikes(readings: Array, innovation: Array, deviation: Array) -> Array:
    """Per reading of one sensor: if it is a spike, how many times the usual innovation it is off.

    A wrong start or model gives large innovations too, but they do not come out of the blue.
    """
    if np.isfinite(deviation).all():
        scores = np.abs(innovation) / deviation
        scores, far = scores / max(_usual_size(scores), 1.0), _FAR
    else:
        steps = np.abs(np.diff(readings))
        resolution = steps[steps > 0].min(initial=np.inf)
        scores = np.abs(innovation) / max(_usual_size(innovation), resolution)
        far = _FAR_WITHOUT_A_MODEL
    earlier = sliding_window_view(np.append(np.zeros(_BEFORE), scores[:-1]), _BEFORE).max(axis=1)
    earlier[0] = np.inf
    return np.where((scores > far) & (scores > _SUDDEN * earlier), scores, 0.0)


def spike_notes(log: Log, ungated: Sequence[LogEstimate]) -> Iterator[str]:
    """Each sensor is judged by the estimator that predicts it best."""
    for k, readings in enumerate(log.readings.outputs.T):
        judges = [e for e in ungated if np.isfinite(e.innovation[:, k]).sum() > _BEFORE]
        if not judges:
            continue
        best = min(judges, key=lambda e: np.nanmedian(np.abs(e.innovation[:, k])))
        known = np.isfinite(best.innovation[:, k])
        scores = _spikes(readings[known], best.innovation[known, k], best.innovation_std[known, k])
        if not (count := np.count_nonzero(scores)):
            continue
        worst = np.argsort(-scores)[: min(count, _NAMED)]
        rows = ", ".join(f"row {row}" for row in sorted(log.rows[known][worst]))
        more = f" and {count - _NAMED:,} more" if count > _NAMED else ""
        size = f"{'up to ' if count > 1 else ''}{scores.max():,.0f}"
        yield (
            f"In {rows}{more}, y{k + 1} is {size} times as far from its prediction as is usual, "
            "and a spike spoils the estimates after it. To skip such readings, set gate = 5 for "
            "an estimator with a covariance, or empty the cell."
        )


def degree_notes(log: Log, sensors: Sensors) -> Iterator[str]:
    """An angle in radians neither jumps by 360, nor often by more than half a turn either way."""
    for k in np.flatnonzero(sensors.angles):
        readings = log.readings.outputs[:, k]
        readings = readings[~np.isnan(readings)]
        if len(readings) < 2 or not 4 * np.pi < np.abs(readings).max() <= 360:
            continue
        steps = np.abs(np.diff(readings))
        if steps.max() > 300 or np.mean((steps > np.pi) & (np.abs(steps - 2 * np.pi) > 1)) > 0.05:
            yield (
                f"y{k + 1} is an angle in radians, but its readings look like degrees. Scale its "
                "column by pi/180."
            )
