"""Gathers readings and inputs on the tape, for a kernel that uses them every so often."""

import casadi as ca

from observers.engine.algebra import Variables, inverse_or_zero, mask_missing, solve
from observers.estimators.base import Reading
from observers.model.plant import Model

GATHERED = ("clock", "samples", "input", "read_input", "sum", "noise", "weight", "first", "second")
"""Totals since the last update, which the kernel sets to zero: the time and the samples, u over
each of them, y and its noise, and per sensor the powers 0, 1 and 2 of the clock, which say when it
was read. A continuous sensor's noise is kept apart, since over a short time it can exceed a turn.
"""


def start(inputs: int, sensors: int) -> Variables:
    sizes = (1, 1, inputs, inputs, *[sensors] * 5)
    return {name: ca.SX.zeros(size) for name, size in zip(GATHERED, sizes, strict=True)}


def predict(model: Model) -> Variables:
    return {"clock": ca.SX(1), "input": model.u}


def _gathered(z: Variables, model: Model, y: ca.SX, weight: ca.SX) -> Variables:
    """An angle is taken on the turn of the mean so far, so that the mean means something."""
    clock = z["clock"]
    if any(model.plant.angle_outputs):
        mean = ca.if_else(z["weight"] > 0, z["sum"] * _inverse(z["weight"]), y)
        y = mean + model.residual(y, mean)
    return {
        "sum": y * weight,
        "weight": weight,
        "first": weight * clock,
        "second": weight * clock**2,
    }


def flow(z: Variables, model: Model, y: ca.SX) -> Variables:
    return predict(model) | _gathered(z, model, y, ca.SX.ones(y.numel()))


def respond(increment: ca.SX) -> Variables:
    return {"noise": increment}


def correct(z: Variables, model: Model, reading: Reading) -> Variables:
    added = _gathered(z, model, reading.y, reading.present * reading.period)
    added |= {"samples": ca.SX(1), "read_input": model.u}
    return {name: z[name] + value for name, value in added.items()}


def _mean(total: ca.SX, amount: ca.SX, otherwise: ca.SX) -> ca.SX:
    return ca.if_else(amount > 0, total / amount, otherwise) if total.numel() else otherwise


def _inverse(vector: ca.SX) -> ca.SX:
    return ca.vertcat(*map(inverse_or_zero, ca.vertsplit(vector)))


def summary(z: Variables, model: Model, sensor: ca.SX) -> Variables:
    """The mean reading with its information, and the moments of its time as a share of the span.

    `u` drives the plant over the span, and `read_u` is what the sensors saw of it.
    """
    per_weight, per_time = _inverse(z["weight"]), inverse_or_zero(z["clock"])
    root = ca.diag(ca.sqrt(z["weight"]))
    u = _mean(z["input"], z["clock"], model.u)
    return {
        "span": z["clock"],
        "end": model.t,
        "u": u,
        "read_u": _mean(z["read_input"], z["samples"], u),
        "y": z["sum"] * per_weight,
        "noise": z["noise"] * per_weight,
        "information": root @ solve(mask_missing(sensor, z["weight"] > 0), root),
        "first": z["first"] * per_weight * per_time,
        "second": z["second"] * per_weight * per_time**2,
    }
