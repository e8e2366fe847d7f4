"""The extended Kalman filter, in Kalman-Bucy form or with sampled sensors."""

import casadi as ca

from observers.arrays import Array
from observers.engine.algebra import Variables, solve, symmetric
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.parts import (
    OwnPrediction,
    Stiff,
    Uncertain,
)
from observers.estimators.theorems import (
    RiccatiBounds,
)
from observers.model.plant import Model

FILTER_EQUATION = (
    r"\dot{\hat x} = f(\hat x, u) + P\, C^{\top} \Theta^{-1} \bigl(y - h(\hat x)\bigr)"
)


def noise_numbers(process: Array, sensor: Array) -> dict[str, Array]:
    """The noise levels as they stand in an `ExtendedKalman`, for a fit that varies them."""
    return {"W": process, "Theta": sensor}


class ExtendedKalman(Uncertain, OwnPrediction, Stiff):
    """Between samples, P advances as ΦPΦᵀ + Q, which stays semidefinite at any step."""

    symmetric = frozenset({"P"})

    def __init__(self, assumed: Assumptions) -> None:
        super().__init__(
            {
                **noise_numbers(assumed.process, assumed.sensor),
                "Theta_inverse": assumed.sensor_inverse,
                "P0": assumed.covariance,
            }
        )

    def start(self, estimate: ca.SX) -> Variables:
        """x̂ and P = P₀."""
        return {"x": estimate, "P": self.s.P0}

    def spreading(self, x: ca.SX, model: Model) -> ca.SX:
        """J, the matrix through which the covariance grows."""
        return model.J(x)

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """x̂' = f + H(y − h), and Ṗ = JP + PJᵀ + Ξ − HCP."""
        x, P, H = z["x"], z["P"], self.gain(z, model)
        JP = self.spreading(x, model) @ P
        return {
            "x": model.f(x) + H @ self.residual(z, model, y),
            "P": symmetric(JP + JP.T + model.process(x, self.s.W) - H @ (P @ model.C(x).T).T),
        }

    def begin_prediction(self, z: Variables) -> Variables:
        """Φ = I and Q = 0."""
        n = z["x"].numel()
        return z | {"Phi": ca.SX.eye(n), "Q": ca.SX.zeros(n, n)}

    def predict(self, z: Variables, model: Model) -> Variables:
        """x̂' = f, Φ' = JΦ, and Q' = JQ + QJᵀ + Ξ."""
        x = z["x"]
        J = self.spreading(x, model)
        JQ = J @ z["Q"]
        noise = model.process(x, self.s.W)
        return {"x": model.f(x), "Phi": J @ z["Phi"], "Q": symmetric(JQ + JQ.T + noise)}

    def end_prediction(self, z: Variables) -> Variables:
        """P = ΦPΦᵀ + Q."""
        return {"x": z["x"], "P": symmetric(z["Phi"] @ z["P"] @ z["Phi"].T + z["Q"])}

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """K = PCᵀ(CPCᵀ + R)⁻¹, x̂⁺ = x̂ + K(y − h), and P⁺ = (I − KC)P(I − KC)ᵀ + KRKᵀ."""
        x, P = z["x"], z["P"]
        C = reading.of_present(model.C(x))
        R = reading.variance(self.s.Theta)
        K = solve(C @ P @ C.T + R, C @ P).T
        rest = ca.SX.eye(x.numel()) - K @ C
        return {
            "x": x + K @ reading.of_present(self.residual(z, model, reading.y)),
            "P": symmetric(rest @ P @ rest.T + K @ R @ K.T),
        }

    def stiffness(self, z: Variables, model: Model) -> ca.SX:
        """tr(HC)."""
        return ca.dot(self.gain(z, model), model.C(z["x"]).T)

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H = PCᵀΘ⁻¹."""
        return z["P"] @ model.C(z["x"]).T @ self.s.Theta_inverse

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """P."""
        return z["P"]


class Options(EstimatorOptions):
    title = "Extended Kalman filter"
    summary = "Linearises along its own estimate and carries a covariance P that sets the gain."
    equations = (
        FILTER_EQUATION,
        r"\dot P = J P + P J^{\top} + \Xi - P\, C^{\top} \Theta^{-1} C P",
    )
    assumes = ("process", "sensor", "covariance")
    exports_to_c = True

    def design(self, assumed: Assumptions) -> Design:
        return Design(ExtendedKalman(assumed), (RiccatiBounds(),), smoothable=True)
