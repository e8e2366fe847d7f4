"""The SDRE filter of Çimen, McCaffrey, Harrison and Banks: a Riccati equation at every estimate."""

from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine import algebra
from observers.engine.algebra import Variables, solve, symmetric
from observers.engine.tape import Assembler
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.notes import Alarm
from observers.estimators.parts import (
    Alarming,
    Prepared,
    Uncertain,
)
from observers.estimators.steady import CarriedCovariance, after_reading
from observers.estimators.theorems import (
    Factorisation,
)
from observers.model.factors import factor, factors_at, near_zero
from observers.model.plant import Model
from observers.numerics.linear import (
    DesignError,
    UndetectableError,
    information,
    kalman_design,
    power_of_two,
    riccati_units,
)
from observers.schema.options import Option
from observers.schema.values import Number

_HELD = Alarm(
    "the Riccati equation had no stabilising solution at some estimate, and the last gain was held",
    "Another blend may avoid that.",
)


class _Solving(Prepared, Alarming):
    """The equation is solved at the start of each step, and its gain is held during the step."""

    def begin_from(self, assumed: Assumptions, blend: float) -> None:
        H, Sigma, units = _first_solution(assumed, blend)
        self.alarms = {"held": _HELD}
        self.numbers |= {
            "W": assumed.process,
            "Theta": assumed.sensor,
            "Theta_inverse": assumed.sensor_inverse,
            "blend": np.array(blend),
            "small": near_zero(assumed.setup.box),
            "H0": H,
            "Sigma0": Sigma,
            "units": units,
        }

    def start(self, estimate: ca.SX) -> Variables:
        """Also a solution to hold until there is one at x̂. Σ is kept in the kernel's units."""
        held = {"Sigma": self.s.Sigma0 / self._squares(), "H": self.s.H0, "held": ca.SX(0)}
        return super().start(estimate) | held

    def _squares(self) -> ca.SX:
        return self.s.units @ self.s.units.T

    def _F(self, z: Variables, model: Model) -> ca.SX:
        return factor(model, model.plant.dynamics, z["x"], self.s.small, self.s.blend)

    def _G(self, z: Variables, model: Model) -> ca.SX:
        return factor(model, model.plant.outputs, z["x"], self.s.small, self.s.blend)

    def _solved(self, z: Variables, model: Model, tape: Assembler) -> Variables:
        x, s, squares = z["x"], self.s, self._squares()
        G = tape.temporary(self._G(z, model))
        Sigma, solved = tape.riccati(
            self._F(z, model) * ((1 / s.units) @ s.units.T),
            (G.T @ s.Theta_inverse @ G) * squares,
            model.process(x, s.W) * (1 / squares),
            z["Sigma"],
        )
        H = ca.if_else(solved, (Sigma * squares) @ G.T @ s.Theta_inverse, z["H"])
        still_running = ca.norm_1(x) < np.inf
        return {"Sigma": Sigma, "H": H, "held": z["held"] + (1 - solved) * still_running}

    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:
        """0 = FΣ + ΣFᵀ − ΣGᵀΘ⁻¹GΣ + Ξ at x̂, and H = ΣGᵀΘ⁻¹."""
        tape.assign((z[name], value) for name, value in self._solved(z, model, tape).items())

    def counters(self, z: Variables) -> Variables:
        """How often there was no solution."""
        return {"held": z["held"]}


class StateDependentRiccati(_Solving, Uncertain):
    """For continuous sensors."""

    symmetric = frozenset({"Sigma"})

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H, as it was last solved for."""
        return z["H"]

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """Σ, as it was last solved for."""
        return z["Sigma"] * self._squares()


class SampledStateDependentRiccati(_Solving, CarriedCovariance):
    """The gain comes from M, which is Σ as the waits and the readings have changed it.

    M follows the Kalman filter of F and G, and is stretched along whenever Σ moves. So it stays
    at Σ as Δ → 0, and on a linear plant it settles at the steady discrete solution.
    """

    symmetric = frozenset({"Sigma", "M", "P"})

    def start(self, estimate: ca.SX) -> Variables:
        """Also M = Σ."""
        return super().start(estimate) | {"M": self.s.Sigma0}

    def _solved(self, z: Variables, model: Model, tape: Assembler) -> Variables:
        solved, squares = super()._solved(z, model, tape), self._squares()
        stretch = _stretch(z["Sigma"], solved["Sigma"])
        return solved | {"M": symmetric(stretch @ (z["M"] / squares) @ stretch.T) * squares}

    def begin_prediction(self, z: Variables) -> Variables:
        """Also Φ = I and Q = 0 for M."""
        begun = super().begin_prediction(z)
        return begun | {"M_Phi": begun["Phi"], "M_Q": begun["Q"]}

    def predict(self, z: Variables, model: Model) -> Variables:
        """Also Φ' = FΦ and Q' = FQ + QFᵀ + Ξ for M."""
        F = self._F(z, model)
        FQ, noise = F @ z["M_Q"], model.process(z["x"], self.s.W)
        own = {"M_Phi": F @ z["M_Phi"], "M_Q": symmetric(FQ + FQ.T + noise)}
        return super().predict(z, model) | own

    def end_prediction(self, z: Variables) -> Variables:
        """Also M = ΦMΦᵀ + Q."""
        M = symmetric(z["M_Phi"] @ z["M"] @ z["M_Phi"].T + z["M_Q"])
        return super().end_prediction(z) | {"M": M}

    def reading_gain(self, z: Variables, model: Model, reading: Reading) -> ca.SX:
        """K = MGᵀ(GMGᵀ + R)⁻¹."""
        G = reading.of_present(self._G(z, model))
        return solve(G @ z["M"] @ G.T + reading.variance(self.s.Theta), G @ z["M"]).T

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """Also M⁺ = (I − KG)M(I − KG)ᵀ + KRKᵀ."""
        K, G = self.reading_gain(z, model, reading), reading.of_present(self._G(z, model))
        M = after_reading(z["M"], K, G, reading.variance(self.s.Theta))
        return super().correct(z, model, reading) | {"M": M}

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """MGᵀΘ⁻¹, which just after a reading is K/Δ."""
        return z["M"] @ self._G(z, model).T @ self.s.Theta_inverse


def _stretch(old: ca.SX, new: ca.SX) -> ca.SX:
    """The triangular T with T·old·Tᵀ = new, and the identity where neither has any variance."""
    floor = 1e-12 * ca.SX.eye(old.size1())
    (old_lower, old_pivots), (new_lower, new_pivots) = (
        algebra.factor(matrix + floor) for matrix in (old, new)
    )
    ratios = ca.if_else((old_pivots > 0) * (new_pivots > 0), new_pivots / old_pivots, 1)
    return new_lower @ ca.diag(ca.sqrt(ratios)) @ ca.solve(old_lower, ca.SX.eye(old.size1()))


def _first_solution(assumed: Assumptions, blend: float) -> tuple[Array, Array, Array]:
    """H and Σ at the start, or at a point in the box; and units in which that Σ is about 1."""
    setup = assumed.setup
    points = np.vstack([setup.estimate, np.zeros(assumed.plant.n), setup.scattered(6)])
    reason = (
        "the factors F(x) and G(x) need the plant at points where some states are zero, and it is "
        "undefined there. Shift the states so that it is defined at the origin, or use the EKF"
    )
    for F, G, D in zip(*factors_at(setup, points, blend), setup.at(points)["D"], strict=True):
        if all(np.isfinite(matrix).all() for matrix in (F, G, D)):
            try:
                process = D @ assumed.process @ D.T
                H, Sigma = kalman_design(F, G, process, assumed.sensor)
                units = riccati_units(F, information(G, assumed.sensor), process)
                spread = np.sqrt(np.abs(np.diag(Sigma)))
                return H, Sigma, power_of_two(np.where(spread > 1e-7 * units, spread, units))
            except UndetectableError as error:
                reason = str(UndetectableError(error.modes, instead="try a blend"))
            except DesignError as error:
                reason = str(error)
    raise DesignError(reason)


class Options(EstimatorOptions):
    title = "SDRE filter"
    summary = "Writes the plant as F(x)x and solves a steady Riccati equation at every estimate."
    assumes = ("process", "sensor", "covariance")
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
        sampled = assumed.setup.sensors.sampled
        estimator = SampledStateDependentRiccati(assumed) if sampled else StateDependentRiccati({})
        estimator.begin_from(assumed, self.blend)
        return Design(estimator, (Factorisation(self.blend),))
