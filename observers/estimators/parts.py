"""What an estimator may have beyond the core. It opts into a part by deriving from it."""

from abc import abstractmethod
from collections.abc import Mapping

import casadi as ca

from observers.engine.algebra import Variables
from observers.engine.companion import Companion, Site
from observers.engine.tape import Assembler
from observers.estimators.base import Estimator
from observers.estimators.notes import Alarm
from observers.model.plant import Model


class Uncertain(Estimator):
    """Says how far off it expects to be, and so has bands, NEES and NIS."""

    @abstractmethod
    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """P, of shape (n, n)."""

    @abstractmethod
    def sensor_noise(self) -> ca.SX:
        """Θ, the intensity that it assumes, of shape (p, p)."""

    def innovation(self, z: Variables, model: Model, y: ca.SX) -> tuple[ca.SX, ca.SX]:
        """y − h(x̂), and CPCᵀ: the part of its covariance that comes from the estimate's."""
        C = model.C(self.estimate(z))
        return self.residual(z, model, y), C @ self.covariance(z, model) @ C.T


class OwnModel(Estimator):
    """Runs on something other than the plant's equations."""

    @abstractmethod
    def believed(self, model: Model) -> Model:
        """The model that its other methods are given."""


class OwnPrediction(Estimator):
    """Between samples, integrates other variables than those it keeps."""

    @abstractmethod
    def begin_prediction(self, z: Variables) -> Variables:
        """The variables on which `predict` works during one step."""

    @abstractmethod
    def end_prediction(self, z: Variables) -> Variables:
        """The ordinary variables again, after that step."""


class Stiff(Estimator):
    """Has an exact `correct`, which can stand in for a step of `flow` that would be unstable."""

    @abstractmethod
    def stiffness(self, z: Variables, model: Model) -> ca.SX:
        """tr(HC), the rate at which a continuous sensor acts.

        A step longer than its inverse is taken as a prediction and one sample.
        """


class Prepared(Estimator):
    """Computes something once per step, and holds it during the step."""

    @abstractmethod
    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:
        """Assign what is held. It also runs before each sample is used."""


class Delayed(Estimator):
    """Recalls its own past."""

    delay: float
    """How far back, in seconds."""

    @abstractmethod
    def recall(self, z: Variables, step: ca.SX, tape: Assembler) -> None:
        """Assign what the coming step takes from the past. It runs exactly once for each step."""


class WithCompanion(Estimator):
    """Has a compiled kernel, for work that is not straight-line code."""

    @abstractmethod
    def companion(self, site: Site) -> Companion:
        """The kernel, which changes the variables between steps."""

    @abstractmethod
    def handover(self, z: Variables, model: Model) -> Variables:
        """What the kernel is told before each of its updates."""


class Confined(Estimator):
    """Can only find a state that is in the box."""


class Alarming(Estimator):
    """Can tell when something has gone wrong, which users then read in a note."""

    alarms: Mapping[str, Alarm]
    """By name."""

    @abstractmethod
    def counters(self, z: Variables) -> Variables:
        """For each alarm, a scalar that starts at 0 and rises when it happens."""


class Reporting(Estimator):
    """Has more to show than its estimate."""

    @abstractmethod
    def signals(self, z: Variables, model: Model) -> Variables:
        """What is recorded along each run."""
