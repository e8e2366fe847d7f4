"""The SDRE filter of Çimen, McCaffrey, Harrison and Banks: a Riccati equation at every estimate."""

from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.tape import Assembler
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.notes import Alarm
from observers.estimators.parts import (
    Alarming,
    Prepared,
    Uncertain,
)
from observers.estimators.theorems import (
    Factorisation,
)
from observers.model.factors import factor, factors_at, near_zero
from observers.model.plant import Model
from observers.numerics.linear import DesignError, UndetectableError, kalman_design
from observers.schema.options import Option
from observers.schema.values import Number

_HELD = Alarm(
    "the Riccati equation had no stabilising solution at some estimate, and the last gain was held",
    "Another blend may avoid that.",
)


class StateDependentRiccati(Uncertain, Prepared, Alarming):
    """The equation is solved at the start of each step, and its gain is held during the step."""

    symmetric = frozenset({"P"})

    def __init__(self, assumed: Assumptions, blend: float) -> None:
        H, P = _first_solution(assumed, blend)
        self.alarms = {"held": _HELD}
        super().__init__(
            {
                "W": assumed.process,
                "Theta": assumed.sensor,
                "Theta_inverse": assumed.sensor_inverse,
                "blend": np.array(blend),
                "small": near_zero(assumed.setup.box),
                "H0": H,
                "P0": P,
            }
        )

    def start(self, estimate: ca.SX) -> Variables:
        """x̂, and a solution to hold until there is one at x̂."""
        return {"x": estimate, "P": self.s.P0, "H": self.s.H0, "held": ca.SX(0)}

    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:
        """0 = FP + PFᵀ − PGᵀΘ⁻¹GP + Ξ at x̂, and H = PGᵀΘ⁻¹."""
        x, s = z["x"], self.s
        F = factor(model, model.plant.dynamics, x, s.small, s.blend)
        G = tape.temporary(factor(model, model.plant.outputs, x, s.small, s.blend))
        P, solved = tape.riccati(F, G.T @ s.Theta_inverse @ G, model.process(x, s.W), z["P"])
        H = ca.if_else(solved, P @ G.T @ s.Theta_inverse, z["H"])
        still_running = ca.norm_1(x) < np.inf
        tape.assign(
            [(z["P"], P), (z["H"], H), (z["held"], z["held"] + (1 - solved) * still_running)]
        )

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H, as it was last solved for."""
        return z["H"]

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """P, as it was last solved for."""
        return z["P"]

    def counters(self, z: Variables) -> Variables:
        """How often there was no solution."""
        return {"held": z["held"]}


def _first_solution(assumed: Assumptions, blend: float) -> tuple[Array, Array]:
    """A gain to hold until there is a solution: that of the start, or of a point in the box."""
    setup = assumed.setup
    points = np.vstack([setup.estimate, np.zeros(assumed.plant.n), setup.scattered(6)])
    reason = (
        "the factors F(x) and G(x) need the plant at points where some states are zero, and it is "
        "undefined there. Shift the states so that it is defined at the origin, or use the EKF"
    )
    for F, G, D in zip(*factors_at(setup, points, blend), setup.at(points)["D"], strict=True):
        if all(np.isfinite(matrix).all() for matrix in (F, G, D)):
            try:
                return kalman_design(F, G, D @ assumed.process @ D.T, assumed.sensor)
            except UndetectableError as error:
                reason = str(UndetectableError(error.modes, instead="try a blend"))
            except DesignError as error:
                reason = str(error)
    raise DesignError(reason)


class Options(EstimatorOptions):
    title = "SDRE filter"
    summary = "Writes the plant as F(x)x and solves a steady Riccati equation at every estimate."
    equations = (
        r"\dot{\hat x} = f(\hat x, u) + P\, G^{\top} \Theta^{-1} \bigl(y - h(\hat x)\bigr)",
        r"0 = F P + P F^{\top} - P\, G^{\top} \Theta^{-1} G P + \Xi",
        r"f(x) - f(0) = F(x)\,x, \quad h(x) - h(0) = G(x)\,x",
    )

    blend: Annotated[
        Number,
        Option(
            "Blend",
            "β",
            "Picks other factors F and G of the same plant, by adding rows that vanish on x.",
            span=(-2, 2),
        ),
    ] = 0

    def design(self, assumed: Assumptions) -> Design:
        return Design(StateDependentRiccati(assumed, self.blend), (Factorisation(self.blend),))
