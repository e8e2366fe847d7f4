"""The observer x̂' = f(x̂,u) + H(y − h(x̂)) with a constant H, which several kinds share."""

from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Complex
from observers.engine.algebra import Variables
from observers.engine.tape import Assembler
from observers.estimators.base import Estimator, Reading
from observers.estimators.parts import Delayed
from observers.estimators.sampled_gain import SampledGain
from observers.estimators.theorems import (
    GaussianClosure,
    LinearLoop,
    LoopMargins,
    Poles,
    Positivity,
    Theorem,
)
from observers.model.plant import Model
from observers.schema.options import Option
from observers.schema.values import Covariance, NotNegative, Number

OBSERVER_EQUATION = r"\dot{\hat x} = f(\hat x, u) + H\,\bigl(y - h(\hat x)\bigr)"

LoopGain = Annotated[
    Number,
    Option(
        "Loop gain",
        "k",
        "Multiplies the residual y − h(x̂), to try the gain margin.",
        span=(0.01, 100),
        log=True,
        prominent=True,
    ),
]
LoopDelay = Annotated[
    NotNegative,
    Option(
        "Loop delay",
        "τ",
        "Delays the residual y − h(x̂), to try the delay margin.",
        span=(0, 2),
        unit="s",
    ),
]

Lyapunov = Annotated[
    Covariance | None,
    Option(
        "Weight of the proof",
        "S",
        "Picks the Lyapunov function of the positivity check. The estimate does not change.",
        "covariance",
        (1e-3, 1e3),
        log=True,
        advanced=True,
        unset="the identity, in units of the box",
    ),
]


class ConstantGain(Delayed):
    """x̂' = f(x̂) + kH·(y − h(x̂))(t − τ).

    A delayed loop integrates its residual in `total`, and during each step applies what that
    integral gained one delay earlier. A delay shorter than the step takes the missing `fresh`
    share from the present residual.
    """

    def __init__(self, loop: LinearLoop) -> None:
        self.delay = loop.delay
        numbers = {"H": loop.gain * loop.H}
        if loop.delay:
            numbers["delay"] = np.array(loop.delay)
        super().__init__(numbers)

    def start(self, estimate: ca.SX) -> Variables:
        """x̂, and with a delay an empty past."""
        if not self.delay:
            return {"x": estimate}
        zeros = ca.SX.zeros(self.s.H.size2())
        return {"x": estimate, "total": zeros, "recalled": zeros, "fresh": ca.SX(0)}

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """kH."""
        return self.s.H

    def recall(self, z: Variables, step: ca.SX, tape: Assembler) -> None:
        """recalled = (total(t + h − τ) − total(t − τ))/h, and fresh = max(1 − τ/h, 0)."""
        gained = tape.recall(z["total"], self.s.delay)
        fresh = ca.fmax(1 - self.s.delay / step, 0)
        tape.assign([(z["recalled"], gained / step), (z["fresh"], fresh)])

    def predict(self, z: Variables, model: Model) -> Variables:
        """x̂' = f(x̂) + kH·recalled."""
        rate = model.f(z["x"])
        return {"x": rate + self.s.H @ z["recalled"] if self.delay else rate}

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """dx̂ = kH·fresh·dv, and d total = dv."""
        if self.delay:
            return {"x": self.s.H @ (z["fresh"] * increment), "total": increment}
        return {"x": self.s.H @ increment}


class SampledConstantGain(Estimator):
    """x̂⁺ = x̂ + kK(y − h(x̂)) at each reading, with a K that was designed for their timing."""

    def __init__(self, sampled: SampledGain, loop_gain: float = 1.0) -> None:
        numbers = {"k": np.array(loop_gain), "H": loop_gain * sampled.as_rate()}
        super().__init__(sampled.numbers | numbers, sampled.structure)
        self._sampled = sampled

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """kK/Δ."""
        return self.s.H

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """x̂⁺ = x̂ + kK(y − h(x̂))."""
        residual = reading.of_present(self.residual(z, model, reading.y))
        return {"x": z["x"] + self.s.k * self._sampled.at(self.s, reading) @ residual}


def loop_theorems(positivity: Positivity, placed: Complex | None = None) -> tuple[Theorem, ...]:
    """All that is known of an observer with one constant gain."""
    loop = positivity.loop
    if not loop.is_finite:
        return (GaussianClosure(),)
    return positivity, LoopMargins(loop), Poles(loop, placed), GaussianClosure()
