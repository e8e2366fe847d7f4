"""Smith's norm-based observer, in the integrated form x̂ = ζ + ‖qx̃‖^(2/p − 1) qx̃."""

from functools import cached_property
from typing import Annotated, Any

import casadi as ca
import numpy as np

from observers.engine.algebra import Variables
from observers.estimators.base import Estimator
from observers.estimators.constant_gain import ConstantGain
from observers.estimators.design import Assumptions, DesignPoint, EstimatorOptions
from observers.estimators.luenberger import Gain, Poles, choose_gain
from observers.formatting import round_down
from observers.model.plant import Model, wrapped
from observers.numerics.margins import is_hurwitz
from observers.numerics.peak_gain import integral_gain
from observers.schema.options import Option
from observers.schema.values import Number, Positive, between


class Options(EstimatorOptions):
    title = "Norm-based observer"
    summary = "Shrinks a Luenberger observer's correction, and with it the effect of a sensor bias."
    equations = (
        r"\dot x_2 = f(x_2, u) + H\,\bigl(y - h(x_2)\bigr)",
        r"\dot\zeta = f(\zeta, u), \quad \tilde x = x_2 - \zeta",
        r"\hat x = \zeta + \lVert q \tilde x \rVert^{2/p - 1}\, q \tilde x",
    )
    assumes = ()

    p: Annotated[
        Number,
        between(0, 2),
        Option(
            "Norm order",
            "p",
            "2 is the Luenberger observer. Near 0 it ignores the sensor, bias and all.",
            span=(0, 2),
        ),
    ] = 1
    q: Annotated[
        Positive,
        Option(
            "Error scale",
            "q",
            "Must keep ‖qx̃‖ below 1, or a small p magnifies the error.",
            span=(0.01, 100),
            log=True,
        ),
    ] = 1
    bias_bound: Annotated[
        Positive | None,
        Option(
            "Bias bound",
            "b̄",
            "The largest bias expected, from which q is certified.",
            span=(1e-3, 10),
            log=True,
            unset="none",
        ),
    ] = None
    poles: Poles = None
    gain: Gain = None
    design_point: DesignPoint = None

    def design(self, assumed: Assumptions) -> Estimator:
        return NormBased(assumed, self)


class NormBased(ConstantGain):
    def __init__(self, assumed: Assumptions, options: Options) -> None:
        design = assumed.linearise(
            options.design_point, needed="JC" if options.gain is None else ""
        )
        super().__init__(
            design.A, design.C, choose_gain(assumed, design, options.gain, options.poles)
        )
        self.options, self.angles = options, assumed.plant.angles
        self.structure = options.p == 0
        self.numbers |= {"q": np.array(options.q), "power": np.array(2 / (options.p or 2) - 1)}

    @cached_property
    def q_max(self) -> float | None:
        """Below it a bias within the bound keeps ‖qx̃‖ under 1, on the design model."""
        closed = self.A - self.H @ self.C
        if not (self.options.bias_bound and np.isfinite(closed).all() and is_hurwitz(closed)):
            return None
        gain = sum(integral_gain(closed, self.H))
        return 1 / (gain * self.options.bias_bound) if gain else np.inf

    def offers(self) -> dict[str, tuple[str, Any]]:
        if not self.q_max or self.q_max == np.inf:
            return {}
        return {"q": ("Set to the certified value", round_down(self.q_max, 3))}

    def start(self, estimate: ca.SX) -> Variables:
        return {"x": estimate, "zeta": estimate}

    def predict(self, z: Variables, model: Model) -> Variables:
        return {"x": model.f(z["x"]), "zeta": model.f(z["zeta"])}

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        return self.predict(z, model) | super().flow(z, model, y)

    def residual(self, z: Variables, model: Model, y: ca.SX) -> ca.SX:
        return model.residual(y, model.h(z["x"]))

    def _scaled(self, z: Variables) -> ca.SX:
        return self.s.q * wrapped(z["x"] - z["zeta"], self.angles)

    def estimate(self, z: Variables) -> ca.SX:
        if self.options.p == 0:
            return z["zeta"]
        scaled = self._scaled(z)
        return z["zeta"] + ca.norm_2(scaled) ** self.s.power * scaled

    def loop(self, z: Variables, model: Model) -> ca.SX:
        return model.J(z["x"]) - self.s.H @ model.C(z["x"])

    def signals(self, z: Variables, model: Model) -> Variables:
        return {"norm": ca.norm_2(self._scaled(z)), "open_loop": z["zeta"], "luenberger": z["x"]}
