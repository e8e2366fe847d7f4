"""The linear Kalman filter: model and gain both come from one linearisation."""

from dataclasses import dataclass
from typing import Annotated

import casadi as ca
from pydantic import StrictBool

from observers.estimators.cgekf import DESIGN_EQUATIONS
from observers.estimators.constant_gain import loop_theorems
from observers.estimators.design import (
    Assumptions,
    Design,
    DesignPoint,
    EstimatorOptions,
    Linearisation,
)
from observers.estimators.ekf import ExtendedKalman
from observers.estimators.gain_notes import frozen_gain_notes, unstable_loop_notes
from observers.estimators.parts import (
    OwnModel,
)
from observers.estimators.steady import SampledSteadyKalman, SteadyKalman, sampled_kalman_gain
from observers.estimators.theorems import (
    Alternative,
    LinearLoop,
    Positivity,
    RiccatiBounds,
)
from observers.model.plant import Model, nonlinear_in
from observers.numerics.linear import kalman_design
from observers.schema.options import Option


@dataclass(frozen=True, eq=False)
class _LinearModel(Model):
    """Linear in the state. Inputs and time act as they do at the design point."""

    point: ca.SX
    A0: ca.SX
    C0: ca.SX

    def f(self, x: ca.SX) -> ca.SX:
        return super().f(self.point) + self.A0 @ (x - self.point)

    def h(self, x: ca.SX) -> ca.SX:
        return super().h(self.point) + self.C0 @ (x - self.point)

    def J(self, x: ca.SX) -> ca.SX:
        return self.A0

    def C(self, x: ca.SX) -> ca.SX:
        return self.C0

    def D(self, x: ca.SX) -> ca.SX:
        return super().D(self.point)


class _Linearised(OwnModel):
    def linearise_at(self, design: Linearisation) -> None:
        self.numbers |= {"point": design.point, "A0": design.A, "C0": design.C}

    def believed(self, model: Model) -> Model:
        """f(x̄) + A₀(x − x̄) and h(x̄) + C₀(x − x̄), where A₀ and C₀ follow the inputs and time."""
        s = self.s
        A, C = s.A0, s.C0
        if nonlinear_in(model.plant)[-1]:
            A, C = model.J(s.point), model.C(s.point)
        return _LinearModel(model.plant, model.parameters, model.u, model.t, s.point, A, C)


class SteadyLinearKalman(_Linearised, SteadyKalman):
    """For continuous sensors."""


class SampledLinearKalman(_Linearised, SampledSteadyKalman):
    """With the steady discrete gain."""


class LinearKalman(_Linearised, ExtendedKalman):
    """With the gain of its own Riccati equation."""


class Options(EstimatorOptions):
    title = "Linear Kalman filter"
    summary = "Treats the plant as linear: optimal if it is, and biased far from the design point."
    equations = (r"\dot{\hat x} = A_0 \hat x + B u + H\,(y - C_0 \hat x)", *DESIGN_EQUATIONS)
    assumes = ("process", "sensor", "covariance")
    exports_to_c = True

    steady: Annotated[
        StrictBool,
        Option(
            "Steady gain", "", "Off integrates the Riccati equation, starting from P₀.", "switch"
        ),
    ] = True
    design_point: DesignPoint = None

    def latex(self) -> tuple[str, ...]:
        if self.steady:
            return self.equations
        return (*self.equations[:2], self.equations[2].replace("0 =", r"\dot\Sigma =", 1))

    def idle(self) -> dict[str, str]:
        return {"covariance": "a steady gain does not start from it"} if self.steady else {}

    def design(self, assumed: Assumptions) -> Design:
        design = assumed.linearise(self.design_point)
        estimator: _Linearised
        if not self.steady:
            estimator = LinearKalman(assumed)
            estimator.linearise_at(design)
            return Design(estimator, (RiccatiBounds(linearised=True),))
        A, C = design.A, design.C
        process = design.D @ assumed.process @ design.D.T
        H, covariance = kalman_design(A, C, process, assumed.sensor)
        loop = LinearLoop(A, C, H, covariance=covariance)
        notes = frozen_gain_notes(assumed, design.point, "JCD", "Use it with steady = false")
        if assumed.setup.sensors.sampled:
            sampled = sampled_kalman_gain(assumed, A, C, process)
            estimator = SampledLinearKalman(assumed, sampled)
            notes += unstable_loop_notes(sampled, loop)
        else:
            estimator = SteadyLinearKalman(loop, assumed.sensor)
        estimator.linearise_at(design)
        return Design(
            estimator,
            loop_theorems(Positivity(loop, movable=True, on_the_true_model=self._as_cgekf())),
            loop,
            tied_to_period=True,
            notes=notes,
        )

    def _as_cgekf(self) -> Alternative:
        shared = {"label", "colour", "process", "sensor", "covariance", "gate", "design_point"}
        options = self.model_dump(include=shared, exclude_none=True)
        return Alternative("Make it a constant-gain EKF", options | {"kind": "cgekf"})
