"""The distribution of the errors over the kept runs, at each moment."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.numerics.statistics import finite_mean
from observers.simulation.result import Result

_BINS = 31
_RADIUS_95 = 2.4477
"""√χ²₂(0.95)."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """Ellipses hold 95% of a Gaussian about zero, and have the shape (times, points, 2)."""

    histogram: Array
    """The share of the runs in each bin, of shape (times, bins)."""
    ellipses: Array
    """From the errors' second moments."""
    believed_ellipses: Array | None
    """From the estimator's mean covariance, if it has one."""


@dataclass(frozen=True, eq=False)
class Distributions:
    reach: dict[int, float]
    """By state, a size that holds nearly all errors once the start is forgotten."""
    edges: Array
    """Of the bins, which span the reach on both sides."""
    estimators: dict[str, Distribution]


def distributions(result: Result, state: int, plane: tuple[int, int]) -> Distributions:
    """Histograms of one state's error, and ellipses in the plane of two."""
    reach = {k: _reach(result, k) for k in {state, *plane}}
    edges, axes = np.linspace(-1, 1, _BINS + 1) * reach[state], list(plane)
    estimators = {}
    for label, outcome in result.estimators.items():
        below = (outcome.error[..., state, None] < edges).mean(axis=0)
        errors = outcome.error[..., axes]
        moments = finite_mean(errors[..., None] * errors[..., None, :])
        believed = None
        if outcome.covariance is not None:
            believed = _ellipses(finite_mean(outcome.covariance[..., axes, :][..., axes]))
        estimators[label] = Distribution(np.diff(below), _ellipses(moments), believed)
    return Distributions(reach, edges, estimators)


def _reach(result: Result, state: int) -> float:
    first = len(result.time) // 10
    sizes = (np.abs(outcome.error[:, first:, state]) for outcome in result.estimators.values())
    medians = (float(np.median(own[np.isfinite(own)])) for own in sizes if np.isfinite(own).any())
    return 7 * max(medians, default=0) or 1.0


def _ellipses(covariances: Array) -> Array:
    values, vectors = np.linalg.eigh(np.nan_to_num(covariances, posinf=0, neginf=0))
    angles = np.linspace(0, 2 * np.pi, 37)
    half_axes = _RADIUS_95 * vectors * np.sqrt(np.maximum(values, 0))[:, None]
    return np.asarray((half_axes @ [np.cos(angles), np.sin(angles)]).mT)
