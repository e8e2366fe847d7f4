"""Filters whose constant gain is designed from noise levels, for continuous or sampled sensors."""

from abc import abstractmethod

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, symmetric
from observers.estimators.base import Reading
from observers.estimators.constant_gain import ConstantGain
from observers.estimators.design import Assumptions
from observers.estimators.ekf import ExtendedKalman
from observers.estimators.parts import Uncertain
from observers.estimators.sampled_gain import PriorGain
from observers.estimators.theorems import LinearLoop
from observers.model.plant import Model
from observers.numerics.linear import kalman_design


class SteadyKalman(ConstantGain, Uncertain):
    """A constant gain that was designed from noise levels, and so comes with a covariance."""

    def __init__(self, loop: LinearLoop, sensor: Array) -> None:
        super().__init__(loop)
        self.numbers |= {"Sigma": np.asarray(loop.covariance), "Theta": sensor}

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """Σ of the design."""
        return self.s.Sigma

    def sensor_noise(self) -> ca.SX:
        """Θ of the design."""
        return self.s.Theta


class CarriedCovariance(ExtendedKalman):
    """For sampled sensors. P starts from P₀ and advances as the EKF's, but does not set the gain.

    It is the covariance of the error that the gain really leaves, to first order.
    """

    @abstractmethod
    def reading_gain(self, z: Variables, model: Model, reading: Reading) -> ca.SX:
        """K, with zero columns for the sensors that were not read."""

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """x̂⁺ = x̂ + K(y − h), and P⁺ = (I − KC)P(I − KC)ᵀ + KRKᵀ, which holds for any K."""
        K = self.reading_gain(z, model, reading)
        C = reading.of_present(model.C(z["x"]))
        return {
            "x": z["x"] + K @ reading.of_present(self.residual(z, model, reading.y)),
            "P": after_reading(z["P"], K, C, reading.variance(self.s.Theta)),
        }


def after_reading(P: ca.SX, K: ca.SX, C: ca.SX, R: ca.SX) -> ca.SX:
    """Joseph's form."""
    rest = ca.SX.eye(P.size1()) - K @ C
    return symmetric(rest @ P @ rest.T + K @ R @ K.T)


class SampledSteadyKalman(CarriedCovariance):
    """x̂⁺ = x̂ + kK(y − h(x̂)), with the steady discrete Kalman gain K."""

    def __init__(self, assumed: Assumptions, sampled: PriorGain, loop_gain: float = 1.0) -> None:
        super().__init__(assumed)
        self._sampled, self.structure = sampled, sampled.structure
        self.numbers |= sampled.numbers
        self.numbers |= {"k": np.array(loop_gain), "H": loop_gain * sampled.as_rate()}

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """kK/Δ."""
        return self.s.H

    def reading_gain(self, z: Variables, model: Model, reading: Reading) -> ca.SX:
        """kK."""
        return self.s.k * self._sampled.at(self.s, reading)


def sampled_kalman_gain(assumed: Assumptions, A: Array, C: Array, process: Array) -> PriorGain:
    """Without a period to design for, the continuous Σ stands in for the prior of each reading."""
    timing, sensor = assumed.setup.sensors.timing, assumed.sensor
    if timing.known:
        return PriorGain.steady(A, C, process, sensor, timing)
    prior = kalman_design(A, C, process, sensor)[1]
    return PriorGain(prior[None], C, sensor / timing.period, timing)
