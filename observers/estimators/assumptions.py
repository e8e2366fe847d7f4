"""What one estimator is told about the plant and its noise."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.errors import ScenarioError, refusal
from observers.estimators.base import EstimatorOptions
from observers.linear import is_definite
from observers.plant import Plant
from observers.setting import Setting, covariance_matrix


@dataclass(frozen=True, eq=False)
class Linearisation:
    point: Array
    A: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Assumptions:
    setting: Setting
    options: EstimatorOptions
    index: int

    @property
    def plant(self) -> Plant:
        return self.setting.plant

    def key(self, option: str = "") -> str:
        return f"estimators.{self.index}.{option}".rstrip(".")

    def refusal(self, option: str, message: str) -> ScenarioError:
        return refusal(self.key(option), message)

    @property
    def process(self) -> Array:
        """W, the intensity of the noise that enters through D."""
        if self.options.process is not None:
            return covariance_matrix(self.options.process, self.plant.noises)
        if self.setting.process is None:
            raise refusal("noise.process", "is missing, and this estimator needs it")
        return self.setting.process

    @property
    def sensor(self) -> Array:
        """Θ, which is definite."""
        key, sensor = "noise.sensor", self.setting.sensor
        if self.options.sensor is not None:
            key, sensor = self.key("sensor"), covariance_matrix(self.options.sensor, self.plant.p)
        elif self.setting.scenario.noise.sensor_variance is not None:
            key = "noise.sensor_variance"
        if sensor is None:
            raise refusal(key, "is missing, and this estimator needs it")
        if not is_definite(sensor):
            raise refusal(
                key,
                "is singular, but this estimator divides by it. Give every sensor some noise; "
                "for a run without noise, set world.noise_scale to 0 instead",
            )
        return sensor

    @property
    def sensor_inverse(self) -> Array:
        return np.asarray(np.linalg.inv(self.sensor), float)

    @property
    def covariance(self) -> Array:
        if self.options.covariance is None:
            return self.setting.covariance
        return covariance_matrix(self.options.covariance, self.plant.n)

    def linearise(self, design_point: list[float] | None, needed: str = "JCD") -> Linearisation:
        """The Jacobians at a point, with no input. Those in `needed` must exist there."""
        point = np.array(design_point or [0.0] * self.plant.n)
        values = self.setting.at(point)
        if not all(np.isfinite(values[name]).all() for name in needed):
            where = ", ".join(f"{value:g}" for value in point)
            message = f"the plant has no derivative at ({where}); design at another point"
            raise self.refusal("design_point", message)
        return Linearisation(point, values["J"], values["C"], values["D"])
