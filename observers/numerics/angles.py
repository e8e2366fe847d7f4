"""States of which some are angles."""

import numpy as np

from observers.arrays import Array, Mask


def on_the_circle(states: Array, angles: Mask) -> Array:
    """With each angle, along the last axis, between −π and π."""
    return np.where(angles, (states + np.pi) % (2 * np.pi) - np.pi, states)
