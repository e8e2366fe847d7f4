"""What an estimator provides: options, a numerical design, and equations on CasADi symbols."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

import casadi as ca

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.companion import Companion, Site
from observers.engine.tape import Assembler
from observers.model.plant import Model


@dataclass(frozen=True, eq=False)
class Reading:
    """One sample of the sensors."""

    y: ca.SX
    present: ca.SX
    """Per sensor, 1 if it was read and 0 if not; y is then 0."""
    period: ca.SX
    """Δ: the sample's variance is Θ/Δ."""
    interval: ca.SX
    """Per sensor, the time that this sample stands for; 0 if it was not read."""


class Estimator(ABC):
    """A designed estimator.

    The equations see the design only through `self.s`, which has a symbol for each entry of
    `numbers`. So one tape serves every design with the same `structure`, and a slider rebuilds
    nothing. Methods take the variables `z` and return those that change.
    """

    symmetric: ClassVar[frozenset[str]] = frozenset()
    """The variables that are symmetric matrices."""

    confined: ClassVar[bool] = False
    """Whether it can only find a state that is in the box."""

    s: SimpleNamespace
    effort = 1.0
    """Roughly what a step costs, in steps of an EKF."""

    def __init__(self, numbers: dict[str, Array], structure: Hashable = ()) -> None:
        self.numbers = numbers
        self.structure = structure

    @property
    def delay(self) -> float:
        """How far back, in seconds, the estimator recalls its variables."""
        return 0.0

    def chosen(self) -> dict[str, Any]:
        """The values that the design gave to options left unset."""
        return {}

    def offers(self) -> dict[str, tuple[str, Any]]:
        """By option, a value worth a button, with the button's text."""
        return {}

    def believed(self, model: Model) -> Model:
        """The model that the other methods are given."""
        return model

    def start(self, estimate: ca.SX) -> Variables:
        """Every variable with its first value."""
        return {"x": estimate}

    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:  # noqa: B027
        """Assign what is held during a step. It also runs before each sample is used."""

    def before_step(self, z: Variables, step: ca.SX, tape: Assembler) -> None:  # noqa: B027
        """Like `prepare`, but exactly once for each step."""

    @abstractmethod
    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """Time derivatives, given a continuous noise-free measurement."""

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """What a step's increment of sensor noise adds to the variables."""
        return {"x": self.gain(z, model) @ increment}

    def begin_prediction(self, z: Variables) -> Variables:
        """The variables on which `predict` works during one step."""
        return z

    def predict(self, z: Variables, model: Model) -> Variables:
        """Time derivatives between samples."""
        return {"x": model.f(z["x"])}

    def end_prediction(self, z: Variables) -> Variables:
        """The ordinary variables again, after a step of `predict`."""
        return z

    def residual(self, z: Variables, model: Model, y: ca.SX) -> ca.SX:
        return model.residual(y, model.h(self.estimate(z)))

    def innovation(self, z: Variables, model: Model, y: ca.SX) -> tuple[ca.SX, ca.SX | None]:
        """The residual, and the part of its covariance that comes from the estimate's."""
        C, P = model.C(self.estimate(z)), self.covariance(z, model)
        return self.residual(z, model, y), None if P is None else C @ P @ C.T

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """New values after a sample. By default its residual acts for the time it stands for."""
        increment = reading.interval * self.residual(z, model, reading.y)
        return {name: z[name] + jump for name, jump in self.respond(z, model, increment).items()}

    def stiffness(self, z: Variables, model: Model) -> ca.SX | None:
        """The rate at which a continuous sensor acts, for estimators with an exact `correct`.

        A step longer than its inverse is taken as a prediction and one sample.
        """
        return None

    def handover(self, z: Variables, model: Model) -> Variables:
        """What the `companion` is told before each of its updates."""
        return {}

    def companion(self, site: Site) -> Companion | None:
        """A kernel that changes the variables between steps."""
        return None

    def estimate(self, z: Variables) -> ca.SX:
        return z["x"]

    @abstractmethod
    def gain(self, z: Variables, model: Model) -> ca.SX:
        """The continuous-time gain, n×p."""

    def covariance(self, z: Variables, model: Model) -> ca.SX | None:
        return None

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """The Jacobian of the error dynamics, which limits the step."""
        x = self.estimate(z)
        return model.J(x) - self.gain(z, model) @ model.C(x)

    def signals(self, z: Variables, model: Model) -> Variables:
        """Anything else worth recording."""
        return {}

    def remarks(self, final: dict[str, Array]) -> list[str]:
        """What users should be told, given the last `signals` of every run (runs first)."""
        return []
