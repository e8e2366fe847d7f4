"""The unscented Kalman filter, in Kalman-Bucy form or with sampled sensors.

Its sigma points are Julier's with κ = max(3 − n, 0). No weight is negative, so every covariance
is a sum of squares.
"""

import casadi as ca

from observers.engine.algebra import Variables, column, factor, solve, symmetric
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.ekf import ExtendedKalman
from observers.model.plant import Function, Model


def _deviations(P: ca.SX) -> ca.SX:
    """The sigma points minus their mean, as columns; the first is zero."""
    n = P.size1()
    lower, pivots = factor(P)
    root = lower @ ca.diag(ca.sqrt(max(n, 3) * ca.fmax(pivots, 0)))
    return ca.horzcat(ca.SX(n, 1), root, -root)


def _weights(n: int) -> ca.DM:
    return ca.DM([1 - n / max(n, 3)] + [0.5 / max(n, 3)] * 2 * n)


def _mapped(function: Function, points: ca.SX) -> ca.SX:
    return ca.horzcat(*map(function, ca.horzsplit(points)))


def _centred(values: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The weighted mean of the columns, and their deviations from it."""
    mean = values @ _weights(values.size2() // 2)
    return mean, values - ca.repmat(mean, 1, values.size2())


def _moment(a: ca.SX, b: ca.SX) -> ca.SX:
    return a @ ca.diag(_weights(a.size2() // 2)) @ b.T


class UnscentedKalman(ExtendedKalman):
    def _through(self, function: Function, z: Variables) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The state's deviations, and the mean and the deviations of the function."""
        spread = _deviations(z["P"])
        return spread, *_centred(_mapped(function, ca.repmat(z["x"], 1, spread.size2()) + spread))

    def _sensed(self, z: Variables, model: Model) -> tuple[ca.SX, ca.SX, ca.SX]:
        """`_through` h. A bearing is taken on the turn of h(x̂), which makes its mean circular."""
        centre, has_a_cut = model.h(z["x"]), model.plant.outputs_with_a_cut

        def unwrapped(x: ca.SX) -> ca.SX:
            y = model.h(x)
            nearest = centre + model.residual(y, centre)
            return column([nearest[k] if cut else y[k] for k, cut in enumerate(has_a_cut)])

        return self._through(unwrapped, z)

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """x̂' = Ef + H(y − Eh), and Ṗ = cov(f, x) + cov(x, f) + Ξ − HΘHᵀ."""
        spread, drift, drifts = self._through(model.f, z)
        _, expected, outputs = self._sensed(z, model)
        cross, growth = _moment(spread, outputs), _moment(drifts, spread)
        H = cross @ self.s.Theta_inverse
        return {
            "x": drift + H @ model.residual(y, expected),
            "P": symmetric(growth + growth.T + model.process(z["x"], self.s.W) - H @ cross.T),
        }

    def begin_prediction(self, z: Variables) -> Variables:
        """The sigma points χ of (x̂, P), and Q = 0."""
        spread, n = _deviations(z["P"]), z["x"].numel()
        return z | {"points": ca.repmat(z["x"], 1, 2 * n + 1) + spread, "Q": ca.SX.zeros(n, n)}

    def predict(self, z: Variables, model: Model) -> Variables:
        """χ' = f(χ), x̂' = Ef, and Q' = JQ + QJᵀ + Ξ."""
        rates, JQ = _mapped(model.f, z["points"]), model.J(z["x"]) @ z["Q"]
        noise = symmetric(JQ + JQ.T + model.process(z["x"], self.s.W))
        return {"x": _centred(rates)[0], "points": rates, "Q": noise}

    def end_prediction(self, z: Variables) -> Variables:
        """P = cov(χ) + Q."""
        _, spread = _centred(z["points"])
        return {"x": z["x"], "P": symmetric(_moment(spread, spread) + z["Q"])}

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """K = cov(x, h)(cov(h) + R)⁻¹, x̂⁺ = x̂ + K(y − Eh), and P⁺ = cov(x − Kh) + KRKᵀ."""
        spread, expected, outputs = self._sensed(z, model)
        outputs = reading.of_present(outputs)
        R = reading.variance(self.s.Theta)
        K = solve(_moment(outputs, outputs) + R, _moment(outputs, spread)).T
        rest = spread - K @ outputs
        return {
            "x": z["x"] + K @ reading.of_present(model.residual(reading.y, expected)),
            "P": symmetric(_moment(rest, rest) + K @ R @ K.T),
        }

    def innovation(self, z: Variables, model: Model, y: ca.SX) -> tuple[ca.SX, ca.SX]:
        """y − Eh, and cov(h)."""
        _, expected, outputs = self._sensed(z, model)
        return model.residual(y, expected), _moment(outputs, outputs)

    def stiffness(self, z: Variables, model: Model) -> ca.SX:
        """tr(cov(h)Θ⁻¹)."""
        outputs = self._sensed(z, model)[2]
        rate = ca.dot(_moment(outputs, outputs), self.s.Theta_inverse)
        # Sigma points cannot show that a step made P indefinite, so a negative rate says it.
        return ca.if_else(ca.mmin(factor(z["P"])[1]) < 0, -ca.inf, rate)

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """H = cov(x, h)Θ⁻¹."""
        spread, _, outputs = self._sensed(z, model)
        return _moment(spread, outputs) @ self.s.Theta_inverse


class Options(EstimatorOptions):
    title = "Unscented Kalman filter"
    summary = "Averages the plant over 2n + 1 sigma points, in place of linearising it."
    equations = (
        r"\dot{\hat x} = \mathrm{E} f + H\,(y - \mathrm{E} h)",
        r"H = \operatorname{cov}(x, h)\, \Theta^{-1}",
        r"\dot P = \operatorname{cov}(f, x) + \operatorname{cov}(x, f) + \Xi - H \Theta H^{\top}",
    )
    assumes = ("process", "sensor", "covariance")
    exports_to_c = True

    def design(self, assumed: Assumptions) -> Design:
        return Design(UnscentedKalman(assumed))
