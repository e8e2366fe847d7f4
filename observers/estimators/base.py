"""The core of every estimator: its equations on CasADi symbols. `parts` has what is optional."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import ClassVar

import casadi as ca

from observers.arrays import Array
from observers.engine.algebra import Variables, mask_missing, present_rows
from observers.estimators.screening import Screen
from observers.model.plant import Model


@dataclass(frozen=True, eq=False)
class Reading:
    """One sample of the sensors. Vectors have an entry per sensor."""

    y: ca.SX
    present: ca.SX
    """1 if the sensor was read and 0 if not; y is then 0."""
    period: ca.SX
    """Δ, a scalar."""
    interval: ca.SX
    """The time that this sample stands for; 0 if the sensor was not read."""

    def of_present(self, matrix: ca.SX) -> ca.SX:
        """With a row per sensor, and zeros where that was not read, even if it is undefined."""
        return present_rows(matrix, self.present)

    def only(self, admitted: ca.SX) -> "Reading":
        """As if the other sensors had not been read."""
        return Reading(
            present_rows(self.y, admitted), admitted, self.period, self.interval * admitted
        )

    def variance(self, intensity: ca.SX, spread: ca.SX | None = None) -> ca.SX:
        """Θ/Δ, plus any spread of what is expected, with absent sensors made independent."""
        noise = intensity / self.period
        return mask_missing(noise if spread is None else spread + noise, self.present)


class Estimator(ABC):
    """As it stands, the observer x̂' = f(x̂) + H(y − h(x̂)), whose gain a subclass gives.

    The equations see the design only through `self.s`, which has a symbol for each entry of
    `numbers`. So one tape serves every design with the same `structure`, and a slider rebuilds
    nothing. Methods take the variables `z`, and return those that change.
    """

    symmetric: ClassVar[frozenset[str]] = frozenset()
    """The variables that are symmetric matrices."""

    s: SimpleNamespace
    screen = Screen()
    effort = 1.0
    """Roughly what a step costs, in steps of an EKF."""

    def __init__(self, numbers: dict[str, Array], structure: Hashable = ()) -> None:
        self.numbers = numbers
        self.structure = structure

    def start(self, estimate: ca.SX) -> Variables:
        """z(0): every variable with its first value."""
        return {"x": estimate}

    def estimate(self, z: Variables) -> ca.SX:
        """x̂, of shape (n, 1)."""
        return z["x"]

    @abstractmethod
    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H, the continuous-time gain, of shape (n, p)."""

    def residual(self, z: Variables, model: Model, y: ca.SX) -> ca.SX:
        """y − h(x̂), with angles wrapped."""
        return model.residual(y, model.h(self.estimate(z)))

    def predict(self, z: Variables, model: Model) -> Variables:
        """ż while no sensor is heard: x̂' = f(x̂)."""
        return {"x": model.f(z["x"])}

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """What an increment dv of the integrated residual adds to z: dx̂ = H dv."""
        return {"x": self.gain(z, model) @ increment}

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """ż under a continuous sensor without noise: x̂' = f(x̂) + H(y − h(x̂))."""
        rates = self.predict(z, model)
        for name, rate in self.respond(z, model, self.residual(z, model, y)).items():
            rates[name] = rates[name] + rate if name in rates else rate
        return rates

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """z after a sample, which acts for the time τ it stands for: x̂⁺ = x̂ + Hτ(y − h(x̂))."""
        increment = reading.interval * reading.of_present(self.residual(z, model, reading.y))
        return {name: z[name] + jump for name, jump in self.respond(z, model, increment).items()}

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """J − HC, the Jacobian of the error's dynamics, which limits the step."""
        x = self.estimate(z)
        return model.J(x) - self.gain(z, model) @ model.C(x)
