"""Gathers readings and inputs on the tape, for a kernel that uses them every so often."""

import casadi as ca

from observers.engine.algebra import Variables, inverse_or_zero, mask_missing, solve
from observers.estimators.base import Reading
from observers.model.plant import Model

GATHERED = ("clock", "input", "sum", "weight", "first", "second")
"""Integrals since the last update, which the kernel sets to zero: of 1, u and y, and per sensor of
the powers 0, 1 and 2 of the clock, which say when it was read."""


def start(inputs: int, sensors: int) -> Variables:
    sizes = (1, inputs, *[sensors] * 4)
    return {name: ca.SX.zeros(size) for name, size in zip(GATHERED, sizes, strict=True)}


def predict(model: Model) -> Variables:
    return {"clock": ca.SX(1), "input": model.u}


def _gathered(z: Variables, y: ca.SX, weight: ca.SX) -> Variables:
    clock = z["clock"]
    return {
        "sum": y * weight,
        "weight": weight,
        "first": weight * clock,
        "second": weight * clock**2,
    }


def flow(z: Variables, model: Model, y: ca.SX) -> Variables:
    return predict(model) | _gathered(z, y, ca.SX.ones(y.numel()))


def correct(z: Variables, model: Model, reading: Reading) -> Variables:
    """An angle is taken on the turn of the first reading, so that the mean means something."""
    first = ca.if_else(z["weight"] > 0, z["sum"] * _inverse(z["weight"]), reading.y)
    y = first + model.residual(reading.y, first) if any(model.plant.angle_outputs) else reading.y
    return {k: z[k] + v for k, v in _gathered(z, y, reading.present * reading.period).items()}


def _inverse(vector: ca.SX) -> ca.SX:
    return ca.vertcat(*map(inverse_or_zero, ca.vertsplit(vector)))


def summary(z: Variables, model: Model, sensor: ca.SX) -> Variables:
    """The mean reading with its information, and the moments of its time as a share of the span."""
    per_weight, per_time = _inverse(z["weight"]), inverse_or_zero(z["clock"])
    root = ca.diag(ca.sqrt(z["weight"]))
    return {
        "span": z["clock"],
        "end": model.t,
        "u": ca.if_else(z["clock"] > 0, z["input"] * per_time, model.u)
        if model.plant.m
        else model.u,
        "y": z["sum"] * per_weight,
        "information": root @ solve(mask_missing(sensor, z["weight"] > 0), root),
        "first": z["first"] * per_weight * per_time,
        "second": z["second"] * per_weight * per_time**2,
    }
