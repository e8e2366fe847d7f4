"""Fits the noise levels to a log, by the likelihood of an EKF's innovations.

Each lane of the engine tries other levels, so a search or a gradient costs one pass.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.optimize

from observers.arrays import Array
from observers.engine.lanes import Lanes
from observers.engine.vectors import VECTOR
from observers.errors import refusal
from observers.estimators.ekf import noise_numbers
from observers.estimators.wiring import numbers_of
from observers.filtering.replay import Readings, replay_schedule, replay_tape
from observers.formatting import significant
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario

_NUDGE, _REACH, _MOST_PASSES = 1e-3, 35.0, 80


@dataclass(frozen=True)
class Level:
    name: str
    before: float
    after: float
    factor: float
    """The 95% interval reaches this factor either way; infinite if the log cannot tell."""


@dataclass(frozen=True)
class Tuning:
    changes: dict[str, object]
    levels: list[Level]
    before: float
    after: float
    """Log likelihoods."""


class _Likelihood:
    """A function of the logarithms by which the diagonal entries that are not zero are scaled."""

    def __init__(
        self, experiment: Experiment, readings: Readings, carry_on: Callable[[float], bool]
    ) -> None:
        self.setup, self._carry_on = experiment.setup, carry_on
        self._tape, self._constants = replay_tape(self.setup, experiment.estimators)
        self._schedule = replay_schedule(readings, experiment.scenario.simulation.step)
        assumed = experiment.members[0].assumed
        self.W, self.Theta = assumed.process, assumed.sensor
        read = ~np.isnan(readings.outputs)
        self.free = np.flatnonzero(np.append(np.diag(self.W) > 0, read.any(axis=0)))
        self._offset = read.sum() * np.log(2 * np.pi)

    def matrices(self, logs: Array) -> tuple[Array, Array]:
        roots = np.ones((len(self.W) + len(self.Theta), len(logs)))
        roots[self.free] = np.exp(logs.T / 2)
        w, v = np.split(roots, [len(self.W)])
        return self.W[..., None] * w * w[:, None], self.Theta[..., None] * v * v[:, None]

    def costs(self, logs: Array) -> Array:
        """Minus the log likelihood for each row of `logs`."""
        padded = np.pad(logs, ((0, -len(logs) % VECTOR), (0, 0)), mode="edge")
        own = numbers_of(0, noise_numbers(*self.matrices(padded)))
        lanes = Lanes(self._tape, self._constants | own, range(len(padded)), self._schedule)
        lanes["first_estimate"] = np.tile(self.setup.estimate, (len(padded), 1))
        if not lanes.run(None, lambda share: self._carry_on(share / _MOST_PASSES)):
            raise refusal("", "The fit was stopped.")
        misfit = lanes["0.total_misfit"].ravel()[: len(logs)]
        return np.asarray(np.where(np.isfinite(misfit), (misfit + self._offset) / 2, np.inf))

    def best_of(self, logs: Array) -> Array:
        return np.asarray(logs[self.costs(logs).argmin()])

    def with_slope(self, logs: Array) -> tuple[float, Array]:
        steps = _NUDGE * np.eye(len(logs))
        costs = np.minimum(self.costs(np.vstack([logs, logs + steps, logs - steps])), 1e100)
        up, down = np.split(costs[1:], 2)
        return float(costs[0]), (up - down) / (2 * _NUDGE)

    def factors(self, logs: Array) -> Array:
        """From the curvature at the best fit."""
        steps = 0.05 * np.eye(len(logs))
        corners = [
            self.costs(logs + (a * steps[:, None] + b * steps).reshape(-1, len(logs))) * a * b
            for a, b in itertools.product((1, -1), repeat=2)
        ]
        curvature = (
            np.nan_to_num(np.sum(corners, axis=0), posinf=0, neginf=0).reshape(len(logs), -1) / 0.01
        )
        values, vectors = np.linalg.eigh(curvature)
        deviations = np.sqrt(vectors**2 @ (1 / np.maximum(values, 1e-6)))
        return np.where(deviations < 2, np.exp(1.96 * np.minimum(deviations, 2)), np.inf)


def _search(likelihood: _Likelihood) -> Array:
    """Coarse scans come first: the likelihood is flat where a level is far too low."""
    is_sensor, scan = likelihood.free >= len(likelihood.W), np.linspace(-18, 24, 16)
    logs = likelihood.best_of(np.array([np.where(is_sensor, b, a) for a in scan for b in scan - 7]))
    logs = likelihood.best_of(
        logs + [np.where(is_sensor, b, a) for a in range(-4, 4) for b in range(-4, 4)]
    )
    for _ in range(2):
        for unit in np.eye(len(logs)):
            logs = likelihood.best_of(
                (logs + np.arange(-8, 8)[:, None] * 1.5 * unit).clip(-_REACH, _REACH)
            )
        bounds = [(max(at - 6, -_REACH), min(at + 6, _REACH)) for at in logs]
        options = {"maxfun": _MOST_PASSES // 2, "ftol": 1e-11, "gtol": 1e-3}
        logs = scipy.optimize.minimize(
            likelihood.with_slope, logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
    return logs


def _written(matrix: Array) -> object:
    diagonal = np.diag(matrix)
    if np.count_nonzero(matrix) > np.count_nonzero(diagonal):
        return significant(matrix, 12)
    return significant(diagonal if len(diagonal) > 1 else diagonal[0], 4)


@np.errstate(all="ignore")
def fit_noise(scenario: Scenario, readings: Readings, carry_on: Callable[[float], bool]) -> Tuning:
    """Entries of Ξ that are zero stay zero, and correlations stay as they are."""
    noise = scenario.noise
    if np.count_nonzero(~np.isnan(readings.outputs)) < 10:
        raise refusal("log", "A fit needs at least 10 readings.")
    key = "sensor" if noise.sensor is not None else "sensor_variance"
    unset = {f"noise.{name}": 1.0 for name in ("process", key) if getattr(noise, name) is None}
    experiment = Experiment.for_readings(
        scenario.replace(unset | {"estimators": [{"kind": "ekf"}], "controller": None}),
        readings.timing,
    )
    experiment.require_an_estimator()
    likelihood = _Likelihood(experiment, readings, carry_on)
    logs = _search(likelihood)
    both = np.vstack([0 * logs, logs])
    before, after = -likelihood.costs(both)
    if not np.isfinite(after):
        raise refusal(
            "log",
            "The EKF diverges on this log at every noise level. Check the model, the units and "
            "simulation.step.",
        )
    W, Theta = likelihood.matrices(both)
    sensor, plant = (
        Theta / (readings.timing.period if key == "sensor_variance" else 1),
        experiment.setup.plant,
    )
    noises = [f"w{k + 1}" for k in range(plant.noises)] if plant.noise_input else plant.states
    names = [
        *(f"process noise on {name}" for name in noises),
        *(f"sensor noise on y{k + 1}" for k in range(plant.p)),
    ]
    diagonals = np.vstack([np.einsum("iik->ik", matrix) for matrix in (W, sensor)]).tolist()
    levels = [
        Level(names[k], diagonals[k][0], diagonals[k][1], float(factor))
        for k, factor in zip(likelihood.free, likelihood.factors(logs), strict=True)
    ]
    changes = {"noise.process": _written(W[..., 1]), f"noise.{key}": _written(sensor[..., 1])}
    return Tuning(changes, levels, float(before), float(after))
