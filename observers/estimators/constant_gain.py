"""The observer x̂' = f(x̂,u) + H(y − h(x̂)) with a constant H, which several kinds share."""

from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.tape import Assembler
from observers.estimators.base import Estimator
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
        unset="the identity",
    ),
]


class ConstantGain(Estimator):
    """Keeps its design model (A, C), its gain H and any design covariance for the checks.

    A delayed loop integrates its residual in `total`, and during each step applies what that
    integral gained one delay earlier. A delay shorter than the step takes the missing `fresh`
    share from the present residual.
    """

    lyapunov: Array | None = None
    """The S of the positivity check, if the user gives one."""
    is_linearisation = True
    """Whether A and C are the plant's own Jacobians at some point."""

    def __init__(
        self,
        A: Array,
        C: Array,
        H: Array,
        covariance: Array | None = None,
        process: Array | None = None,
        loop_gain: float = 1.0,
        loop_delay: float = 0.0,
    ) -> None:
        self.A, self.C, self.H = A, C, H
        self.design_covariance, self.design_process = covariance, process
        self.loop_gain, self.loop_delay = loop_gain, loop_delay
        numbers = {"H": loop_gain * H}
        if covariance is not None:
            numbers["Sigma"] = covariance
        if loop_delay:
            numbers["delay"] = np.array(loop_delay)
        super().__init__(numbers)

    @property
    def delay(self) -> float:
        return self.loop_delay

    def start(self, estimate: ca.SX) -> Variables:
        if not self.delay:
            return {"x": estimate}
        zeros = ca.SX.zeros(len(self.C))
        return {"x": estimate, "total": zeros, "recalled": zeros, "fresh": ca.SX(0)}

    def before_step(self, z: Variables, step: ca.SX, tape: Assembler) -> None:
        if self.delay:
            gained = tape.recall(z["total"], self.s.delay)
            fresh = ca.fmax(1 - self.s.delay / step, 0)
            tape.assign([(z["recalled"], gained / step), (z["fresh"], fresh)])

    def predict(self, z: Variables, model: Model) -> Variables:
        rate = model.f(z["x"])
        return {"x": rate + self.s.H @ z["recalled"] if self.delay else rate}

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        rates = self.respond(z, model, self.residual(z, model, y))
        return rates | {"x": self.predict(z, model)["x"] + rates["x"]}

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        if self.delay:
            return {"x": self.s.H @ (z["fresh"] * increment), "total": increment}
        return {"x": self.s.H @ increment}

    def gain(self, z: Variables, model: Model) -> ca.SX:
        return self.s.H

    def covariance(self, z: Variables, model: Model) -> ca.SX | None:
        return None if self.design_covariance is None else self.s.Sigma
