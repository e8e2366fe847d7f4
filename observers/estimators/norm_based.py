"""Smith's norm-based observer, in the integrated form x̂ = ζ + ‖qx̃‖^(2/p − 1) qx̃."""

from functools import cache, partial
from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.estimators.base import Reading
from observers.estimators.design import (
    Assumptions,
    Design,
    DesignPoint,
    EstimatorOptions,
    Offer,
    Remedy,
)
from observers.estimators.luenberger import Gain, PlacedPoles, choose_correction, chosen_gain
from observers.estimators.parts import Reporting
from observers.estimators.portraits import ScaledCorrection
from observers.estimators.sampled_gain import SampledGain
from observers.estimators.theorems import LinearLoop, OpenLoopModel, PeakGain, Poles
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
    exports_to_c = True

    p: Annotated[
        Number,
        between(0, 2),
        Option(
            "Norm order",
            "p",
            "2 is the Luenberger observer. Near 0 it ignores the sensor, bias and all.",
            span=(0, 2),
            prominent=True,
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
            prominent=True,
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
    poles: PlacedPoles = None
    gain: Gain = None
    design_point: DesignPoint = None

    def idle(self) -> dict[str, str]:
        unused = () if self.p else ("q", "poles", "gain", "design_point")
        return dict.fromkeys(unused, "at p = 0 the estimate ignores the sensor")

    def remedy(self) -> Remedy | None:
        if (self.p, self.q) == (2, 1):
            return None
        reason = (
            "The estimate leans on a model that runs without the sensor, so the plant must forget "
            "errors by itself, and ‖qx̃‖ must stay below 1."
        )
        return Remedy(reason, "Use p = 2 and q = 1, the Luenberger observer", {"p": 2, "q": 1})

    def design(self, assumed: Assumptions) -> Design:
        correction = choose_correction(assumed, self.design_point, self.gain, self.poles)
        loop = correction.loop
        q_max = cache(partial(_largest_q, loop, self.bias_bound))
        poles = Poles(loop, correction.placed)
        theorems = PeakGain(loop, self.q, self.bias_bound, q_max), OpenLoopModel(loop), poles
        return Design(
            NormBased(loop.H, correction.sampled, self.p, self.q, assumed.plant.angles),
            theorems if loop.is_finite else (),
            loop,
            ScaledCorrection(),
            chosen_gain(loop),
            lambda: _offers(q_max()),
            notes=correction.notes,
        )


def _largest_q(loop: LinearLoop, bias_bound: float | None) -> float | None:
    """Below it a bias within the bound keeps ‖qx̃‖ under 1, on the design model."""
    if not (bias_bound and np.isfinite(loop.closed).all() and is_hurwitz(loop.closed)):
        return None
    gain = sum(integral_gain(loop.closed, loop.H))
    return 1 / (gain * bias_bound) if gain else np.inf


def _offers(q_max: float | None) -> dict[str, Offer]:
    if not q_max or q_max == np.inf:
        return {}
    return {"q": Offer("Set to the certified value", round_down(q_max, 3))}


class NormBased(Reporting):
    """The variable x is the Luenberger observer x₂, and zeta is the open-loop model ζ."""

    def __init__(
        self, H: Array, sampled: SampledGain | None, p: float, q: float, angles: tuple[bool, ...]
    ) -> None:
        numbers = {"H": H, "q": np.array(q), "power": np.array(2 / (p or 2) - 1)}
        if sampled:
            numbers |= sampled.numbers | {"H": sampled.as_rate()}
        self._open_loop, self._angles, self._sampled = p == 0, angles, sampled
        super().__init__(numbers, structure=(self._open_loop, sampled and sampled.structure))

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H, which corrects x₂."""
        return self.s.H

    def start(self, estimate: ca.SX) -> Variables:
        """x₂ = ζ = x̂₀."""
        return {"x": estimate, "zeta": estimate}

    def predict(self, z: Variables, model: Model) -> Variables:
        """x₂' = f(x₂) and ζ' = f(ζ)."""
        return {"x": model.f(z["x"]), "zeta": model.f(z["zeta"])}

    def residual(self, z: Variables, model: Model, y: ca.SX) -> ca.SX:
        """y − h(x₂)."""
        return model.residual(y, model.h(z["x"]))

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """x₂⁺ = x₂ + K(y − h(x₂))."""
        if self._sampled is None:
            return super().correct(z, model, reading)
        residual = reading.of_present(self.residual(z, model, reading.y))
        return {"x": z["x"] + self._sampled.at(self.s, reading) @ residual}

    def _scaled(self, z: Variables) -> ca.SX:
        """qx̃ = q(x₂ − ζ)."""
        return self.s.q * wrapped(z["x"] - z["zeta"], self._angles)

    def estimate(self, z: Variables) -> ca.SX:
        """x̂ = ζ + ‖qx̃‖^(2/p − 1) qx̃, and ζ for p = 0."""
        if self._open_loop:
            return z["zeta"]
        scaled = self._scaled(z)
        return z["zeta"] + ca.norm_2(scaled) ** self.s.power * scaled

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """J − HC at x₂."""
        return model.J(z["x"]) - self.s.H @ model.C(z["x"])

    def signals(self, z: Variables, model: Model) -> Variables:
        """‖qx̃‖, ζ and x₂."""
        return {"norm": ca.norm_2(self._scaled(z)), "open_loop": z["zeta"], "luenberger": z["x"]}
