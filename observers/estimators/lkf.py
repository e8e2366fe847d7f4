"""The linear Kalman filter: model and gain both come from one linearisation."""

from dataclasses import dataclass
from typing import Annotated

import casadi as ca
from pydantic import StrictBool

from observers.engine.algebra import Variables
from observers.estimators.base import Estimator
from observers.estimators.cgekf import DESIGN_EQUATIONS
from observers.estimators.constant_gain import ConstantGain
from observers.estimators.design import Assumptions, DesignPoint, EstimatorOptions, Linearisation
from observers.estimators.ekf import ExtendedKalman
from observers.model.plant import Model
from observers.numerics.linear import discretise, kalman_design, sampled_kalman_design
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


class _Linearised(Estimator):
    def linearise_at(self, design: Linearisation) -> None:
        self.numbers |= {"point": design.point, "A0": design.A, "C0": design.C}

    def believed(self, model: Model) -> Model:
        s = self.s
        return _LinearModel(model.plant, model.parameters, model.u, model.t, s.point, s.A0, s.C0)


class SteadyLinearKalman(_Linearised, ConstantGain):
    def innovation(self, z: Variables, model: Model, y: ca.SX) -> tuple[ca.SX, ca.SX]:
        return self.residual(z, model, y), self.s.spread


class LinearKalman(_Linearised, ExtendedKalman):
    pass


class Options(EstimatorOptions):
    title = "Linear Kalman filter"
    summary = "Treats the plant as linear: optimal if it is, and biased far from the design point."
    equations = (r"\dot{\hat x} = A_0 \hat x + B u + H\,(y - C_0 \hat x)", *DESIGN_EQUATIONS)
    assumes = ("process", "sensor", "covariance")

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

    def design(self, assumed: Assumptions) -> Estimator:
        design = assumed.linearise(self.design_point)
        estimator = _steady(assumed, design) if self.steady else LinearKalman(assumed)
        estimator.linearise_at(design)
        return estimator


def _steady(assumed: Assumptions, design: Linearisation) -> SteadyLinearKalman:
    process, period = design.D @ assumed.process @ design.D.T, assumed.setup.sensors.period
    if period:
        H, covariance = sampled_kalman_design(design.A, design.C, process, assumed.sensor, period)
    else:
        H, covariance = kalman_design(design.A, design.C, process, assumed.sensor)
    estimator = SteadyLinearKalman(design.A, design.C, H, covariance, process)
    before = covariance
    if period:
        transition, noise = discretise(design.A, process, period)
        before = transition @ covariance @ transition.T + noise
    estimator.numbers |= {"Theta": assumed.sensor, "spread": design.C @ before @ design.C.T}
    return estimator
