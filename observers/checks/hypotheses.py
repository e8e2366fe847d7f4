"""What the theorems assume. Each function names the hypothesis that is missing, or returns ''."""

import numpy as np

from observers.arrays import Array
from observers.checks.base import place
from observers.model.setup import Setup
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.search import obstacle
from observers.schema.expressions import Expression


def continuous_sensing(setup: Setup) -> str:
    return (
        "The theorem needs continuous sensors, and these are sampled."
        if setup.sensors.sampled
        else ""
    )


def true_model(setup: Setup) -> str:
    if np.array_equal(setup.parameters, setup.true_parameters):
        return ""
    return "The theorem needs the true model, and a true parameter differs from the assumed one."


def wrapping_scale(setup: Setup) -> float:
    """The multiple of the box from which on the residual of an angle can wrap."""
    plant = setup.plant
    sensed = [
        h.terms[0].text for h, on in zip(plant.outputs, plant.angle_outputs, strict=True) if on
    ]
    widths = [float(np.ptp(setup.box[plant.states.index(name)])) for name in sensed]
    return min((np.pi / width for width in widths), default=np.inf)


def no_wrapping(setup: Setup) -> str:
    if wrapping_scale(setup) > 1:
        return ""
    return "The residual of a measured angle can wrap in this box. Make that side narrower than π."


def no_jump(domain: Domain) -> str:
    def regular(boxes: Interval) -> Array:
        return np.where(np.isnan(domain.jacobians(boxes).low).any(axis=(1, 2)), np.nan, 1.0)

    _, point = obstacle(regular, domain.abrupt)
    if point is None:
        return ""
    return (
        "The theorem needs a plant with no jump or pole, and there may be one at "
        f"{place(domain, point)}."
    )


def _is_zero(signal: Expression) -> bool:
    return not signal.names and signal.evaluate({}) == 0


def has_signal(setup: Setup) -> bool:
    return not all(map(_is_zero, setup.inputs))


def has_input(setup: Setup) -> bool:
    return has_signal(setup) or bool(setup.controls)


def has_disturbance(setup: Setup) -> bool:
    signals = dict(zip(setup.plant.inputs, setup.inputs, strict=True))
    return not all(_is_zero(signals[name]) for name in setup.disturbances)


def has_noise(setup: Setup) -> bool:
    noises = (setup.process, setup.sensors.noise)
    return setup.world.noise_scale > 0 and any(m is not None and m.any() for m in noises)


def start_is_drawn(setup: Setup) -> bool:
    scattered = setup.world.noise_scale > 0 and setup.covariance.any()
    return bool(scattered and setup.start.draw != "none")
