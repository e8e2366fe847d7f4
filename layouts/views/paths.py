"""One run's paths, made ready to draw."""

import numpy as np

from observers.arrays import Array, Mask
from observers.simulation.result import EstimatorResult


def beside_truth(state: Array, outcome: EstimatorResult, angles: Mask) -> Array:
    """The estimate, with each angle on the turn nearest to the true one."""
    return np.where(angles, state - outcome.error[0], outcome.estimate[0])


def broken_at_wraps(values: Array, errors: Array) -> Array:
    """A gap where a wrapped error passes ±π, in place of a line across the plot."""
    jumps = np.abs(np.diff(errors, axis=-1, prepend=errors[..., :1])) > np.pi
    return np.where(jumps, np.nan, values)
