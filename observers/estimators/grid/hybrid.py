"""Krener's hybrid estimator: a local observer in each well of the grid's energy."""

import copy
import functools
from collections.abc import Callable

import casadi as ca

from observers.engine.algebra import Variables, solve
from observers.estimators import collector
from observers.estimators.base import Estimator, Reading
from observers.estimators.design import Assumptions, Design
from observers.estimators.grid import estimator as grid
from observers.estimators.minimum_energy import MinimumEnergy
from observers.estimators.parts import (
    OwnPrediction,
    Reporting,
    Stiff,
)
from observers.model.plant import Model

OBSERVERS = 4
_LOCAL = ("x", "P", "q", "Phi", "Q")


class Hybrid(grid.Grid, OwnPrediction, Stiff, Reporting):
    """Each local observer is a minimum-energy one, whose P and q every grid update resets.

    A slot with an infinite q is vacant.
    """

    slots = OBSERVERS
    symmetric = frozenset(f"P{k}" for k in range(OBSERVERS))

    def _each(
        self, z: Variables, change: Callable[[MinimumEnergy, Variables], Variables]
    ) -> Variables:
        changed: Variables = {}
        local = copy.copy(self.local)
        local.s = self.s
        for k in range(OBSERVERS):
            own = {name: z[f"{name}{k}"] for name in _LOCAL if f"{name}{k}" in z}
            changed |= {f"{name}{k}": value for name, value in change(local, own).items()}
        return changed

    def _fading(self, q: ca.SX) -> ca.SX:
        """−αq."""
        return -self.s.alpha * ca.fmin(q, 1e100)

    def begin_prediction(self, z: Variables) -> Variables:
        """Φᵢ = I and Qᵢ = 0."""
        return z | self._each(z, MinimumEnergy.begin_prediction)

    def predict(self, z: Variables, model: Model) -> Variables:
        """Each local observer predicts, and qᵢ' = −αqᵢ."""
        rates = self._each(
            z, lambda local, own: local.predict(own, model) | {"q": self._fading(own["q"])}
        )
        return self.gathering(z, model) | rates

    def end_prediction(self, z: Variables) -> Variables:
        """Pᵢ = ΦᵢPᵢΦᵢᵀ + Qᵢ."""
        return z | self._each(z, MinimumEnergy.end_prediction)

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """Each local observer flows, and qᵢ' = −αqᵢ + ½‖y − h(x̂ᵢ)‖² in the norm of Θ⁻¹."""

        def rates(local: MinimumEnergy, own: Variables) -> Variables:
            residual = local.residual(own, model, y)
            energy = ca.bilin(self.s.Theta_inverse, residual, residual) / 2
            return local.flow(own, model, y) | {"q": self._fading(own["q"]) + energy}

        return self.gathering(z, model) | collector.flow(z, model, y) | self._each(z, rates)

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """dx̂ᵢ = Hᵢ dv, and dqᵢ = (h(x̂) − h(x̂ᵢ))ᵀΘ⁻¹dv."""

        def jumps(local: MinimumEnergy, own: Variables) -> Variables:
            # Only differences of q matter, so the noise's own square is left out.
            apart = local.residual(own, model, model.h(self.estimate(z)))
            energy = ca.bilin(self.s.Theta_inverse, apart, increment)
            return local.respond(own, model, increment) | {"q": energy}

        return collector.respond(increment) | self._each(z, jumps)

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """Each local observer corrects, and qᵢ gains half its NIS."""

        def corrected(local: MinimumEnergy, own: Variables) -> Variables:
            residual, spread = local.innovation(own, model, reading.y)
            variance = reading.variance(self.s.Theta, spread)
            residual = reading.of_present(residual)
            return local.correct(own, model, reading) | {
                "q": own["q"] + ca.dot(residual, solve(variance, residual)) / 2
            }

        return collector.correct(z, model, reading) | self._each(z, corrected)

    def stiffness(self, z: Variables, model: Model) -> ca.SX:
        """The largest tr(HᵢCᵢ), or a negative one."""
        rates = self._each(z, lambda local, own: {"rate": local.stiffness(own, model)}).values()
        return functools.reduce(
            lambda a, b: ca.if_else(b < 0, b, ca.if_else(a < 0, a, ca.fmax(a, b))), rates
        )

    def _of_leader(self, z: Variables, name: str) -> ca.SX:
        least, value = ca.SX(ca.inf), z[f"{name}0"]
        for k in range(OBSERVERS):
            leads = z[f"q{k}"] < least
            least, value = (
                ca.if_else(leads, z[f"q{k}"], least),
                ca.if_else(leads, z[f"{name}{k}"], value),
            )
        return value

    def estimate(self, z: Variables) -> ca.SX:
        """The x̂ᵢ of least qᵢ."""
        return self._of_leader(z, "x")

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """The Pᵢ of least qᵢ."""
        return self._of_leader(z, "P")

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """J − HC of the leading observer."""
        return Estimator.loop(self, z, model)

    def signals(self, z: Variables, model: Model) -> Variables:
        """A row per local observer: qᵢ − min q, and then x̂ᵢ."""
        columns = [
            ca.vertcat(z[f"q{k}"] - self._of_leader(z, "q"), z[f"x{k}"]) for k in range(OBSERVERS)
        ]
        return {"observers": ca.horzcat(*columns).T}


class Options(grid.Options):
    title = "Hybrid observer"
    summary = (
        "Runs a local observer in each well of a coarse grid, and reports the one of least energy."
    )
    equations = (
        grid.ENERGY_EQUATION,
        r"\dot{\hat x}_i = f(\hat x_i, u) + Q_{xx}^{-1} C^{\top} \Theta^{-1} \bigl(y - "
        r"h(\hat x_i)\bigr)",
        r"\dot q_i = -\alpha q_i + \tfrac12 \lVert y - h(\hat x_i) \rVert^2_{\Theta^{-1}}",
    )

    def design(self, assumed: Assumptions) -> Design:
        return Hybrid(assumed, self).described()
