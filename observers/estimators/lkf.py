"""The linear Kalman filter: model and gain both come from one linearisation."""

from dataclasses import dataclass
from typing import Annotated

import casadi as ca
from pydantic import StrictBool

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.estimators.cgekf import DESIGN_EQUATIONS
from observers.estimators.constant_gain import SteadyKalman, loop_theorems
from observers.estimators.design import (
    Assumptions,
    Design,
    DesignPoint,
    EstimatorOptions,
    Linearisation,
)
from observers.estimators.ekf import ExtendedKalman
from observers.estimators.parts import (
    OwnModel,
)
from observers.estimators.theorems import (
    Alternative,
    LinearLoop,
    Positivity,
    RiccatiBounds,
)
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


class _Linearised(OwnModel):
    def linearise_at(self, design: Linearisation) -> None:
        self.numbers |= {"point": design.point, "A0": design.A, "C0": design.C}

    def believed(self, model: Model) -> Model:
        """f(x̄) + A₀(x − x̄) and h(x̄) + C₀(x − x̄)."""
        s = self.s
        return _LinearModel(model.plant, model.parameters, model.u, model.t, s.point, s.A0, s.C0)


class SteadyLinearKalman(_Linearised, SteadyKalman):
    def __init__(
        self, loop: LinearLoop, before: Array, after: Array, sensor: Array, design: Linearisation
    ) -> None:
        """`before` and `after` are the covariances around a reading."""
        super().__init__(loop, after, sensor)
        self.numbers["spread"] = design.C @ before @ design.C.T
        self.linearise_at(design)

    def innovation(self, z: Variables, model: Model, y: ca.SX) -> tuple[ca.SX, ca.SX]:
        """y − h(x̂), and C₀Σ⁻C₀ᵀ with the covariance just before a reading."""
        return self.residual(z, model, y), self.s.spread


class LinearKalman(_Linearised, ExtendedKalman):
    def __init__(self, assumed: Assumptions, design: Linearisation) -> None:
        super().__init__(assumed)
        self.linearise_at(design)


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

    def design(self, assumed: Assumptions) -> Design:
        design = assumed.linearise(self.design_point)
        if not self.steady:
            return Design(LinearKalman(assumed, design), (RiccatiBounds(linearised=True),))
        A, C, period = design.A, design.C, assumed.setup.sensors.period
        process = design.D @ assumed.process @ design.D.T
        if period:
            H, after = sampled_kalman_design(A, C, process, assumed.sensor, period)
            transition, noise = discretise(A, process, period)
            before = transition @ after @ transition.T + noise
        else:
            H, after = kalman_design(A, C, process, assumed.sensor)
            before = after
        loop = LinearLoop(A, C, H, covariance=after)
        return Design(
            SteadyLinearKalman(loop, before, after, assumed.sensor, design),
            loop_theorems(Positivity(loop, movable=True, on_the_true_model=self._as_cgekf())),
            loop,
            tied_to_period=True,
        )

    def _as_cgekf(self) -> Alternative:
        shared = {"label", "colour", "process", "sensor", "design_point"}
        options = self.model_dump(include=shared, exclude_none=True)
        return Alternative("Make it a constant-gain EKF", options | {"kind": "cgekf"})
