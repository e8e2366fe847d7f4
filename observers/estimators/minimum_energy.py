"""The observer of Baras, Bensoussan and James, with Krener's forgetting and H∞ terms.

Without those two it has the EKF's equations, and so it shares the EKF's code.
"""

from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, symmetric
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.ekf import FILTER_EQUATION, ExtendedKalman
from observers.estimators.theorems import (
    RiccatiBounds,
)
from observers.formatting import round_up
from observers.model.plant import Model, function_values
from observers.numerics.attenuation import filter_exists, least_feasible
from observers.schema.expressions import Expression, parse
from observers.schema.options import Option
from observers.schema.values import Formulas, NotNegative, Positive


class EnergyOptions(EstimatorOptions):
    """What the estimators that minimise an energy share."""

    assumes = ("process", "sensor", "covariance")

    forgetting: Annotated[
        NotNegative,
        Option(
            "Forgetting",
            "α",
            "The rate at which old readings lose weight.",
            span=(0, 5),
            unit="1/s",
        ),
    ] = 0
    gamma: Annotated[
        Positive | None,
        Option(
            "Attenuation",
            "γ",
            "Bounds the worst gain from disturbances to the target's error. Less is bolder.",
            span=(0.05, 100),
            log=True,
            unset="none",
        ),
    ] = None
    target: Annotated[
        Formulas | None,
        Option(
            "Target",
            "k(x)",
            "What γ protects, one expression per line.",
            "functions",
            advanced=True,
            unset="the states",
        ),
    ] = None

    def targets(self, assumed: Assumptions) -> tuple[Expression, ...]:
        """Empty if there is no γ."""
        plant = assumed.plant
        texts = (self.target or plant.states) if self.gamma else ()
        return tuple(parse(text, (*plant.states, *plant.parameters)) for text in texts)


class Options(EnergyOptions):
    title = "Minimum-energy observer"
    summary = "Explains the readings by the least disturbance. With α = 0 and no γ it is the EKF."
    equations = (
        FILTER_EQUATION,
        r"\dot P = \alpha P + J P + P J^{\top} + \Xi"
        r" - P\,(C^{\top} \Theta^{-1} C - \gamma^{-2} K^{\top} K)\,P",
    )
    exports_to_c = True

    def idle(self) -> dict[str, str]:
        return {"target": "no attenuation γ is set"} if self.gamma is None else {}

    def design(self, assumed: Assumptions) -> Design:
        given = {"forgetting": self.forgetting, "gamma": self.gamma}
        bounds = RiccatiBounds(extra_terms=tuple(name for name, value in given.items() if value))
        return Design(MinimumEnergy(assumed, self), (bounds,))


class MinimumEnergy(ExtendedKalman):
    def __init__(self, assumed: Assumptions, options: EnergyOptions) -> None:
        super().__init__(assumed)
        self.structure = self.targets = options.targets(assumed)
        self.numbers["alpha"] = np.array(options.forgetting)
        self.numbers["boldness"] = np.array(options.gamma**-2 if options.gamma else 0.0)
        if options.gamma:
            _require_feasible(assumed, options, options.gamma)

    def spreading(self, x: ca.SX, model: Model) -> ca.SX:
        """J + α/2."""
        return model.J(x) + self.s.alpha / 2 * ca.SX.eye(x.numel())

    def _emboldening(self, x: ca.SX, P: ca.SX, model: Model) -> ca.SX:
        """γ⁻²PKᵀKP, where K is the Jacobian of the targets."""
        KP = model.jacobian(self.targets, x) @ P
        return symmetric(self.s.boldness * (KP.T @ KP))

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """The EKF's, with αP + γ⁻²PKᵀKP added to Ṗ."""
        rates = super().flow(z, model, y)
        if self.targets:
            rates["P"] += self._emboldening(z["x"], z["P"], model)
        return rates

    def predict(self, z: Variables, model: Model) -> Variables:
        """The EKF's, with γ⁻²PKᵀKP added to Q'."""
        rates = super().predict(z, model)
        if self.targets:
            rates["Q"] += self._emboldening(z["x"], self.end_prediction(z)["P"], model)
        return rates


def _require_feasible(assumed: Assumptions, options: EnergyOptions, gamma: float) -> None:
    """Judged at the start, or at the first other point where any γ works."""
    setup, n = assumed.setup, assumed.plant.n
    targets = function_values(assumed.plant, options.targets(assumed))
    for point in (setup.estimate, np.zeros(n), *setup.scattered(4)):
        at, K = setup.at(point), targets(x=point, parameters=setup.parameters)["slopes"]
        A = at["J"] + options.forgetting / 2 * np.eye(n)
        sensed, process = (
            at["C"].T @ assumed.sensor_inverse @ at["C"],
            at["D"] @ assumed.process @ at["D"].T,
        )

        def exists(
            level: float,
            A: Array = A,
            sensed: Array = sensed,
            K: Array = K,
            process: Array = process,
        ) -> bool:
            information = sensed - K.T @ K / level**2
            return filter_exists(
                A, information, process, assumed.covariance, setup.simulation.duration
            )

        if exists(gamma):
            return
        if limit := least_feasible(exists, gamma):
            raise assumed.refusal(
                "gamma",
                f"is infeasible: the Riccati equation escapes to infinity for γ below about "
                f"{limit:.3g}. Use {round_up(1.2 * limit):g} or more",
            )
