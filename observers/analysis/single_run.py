"""The first kept run in detail: what the sensors read, and what went on in each estimator."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Mask
from observers.model.setup import Setup
from observers.numerics.angles import on_the_circle
from observers.numerics.statistics import deviations
from observers.scenario.experiment import Member
from observers.simulation import paths
from observers.simulation.paths import LocalObserver, Snapshots
from observers.simulation.result import EstimatorResult, Result


@dataclass(frozen=True, eq=False)
class SensorRun:
    exact: Array
    """Without noise, at `Result.time`."""
    times: Array
    readings: Array
    """At `times`. A continuous sensor has no value at an instant, only a mean since the last."""
    held: Array
    """The latest reading at `Result.time`; NaN before the first."""


@dataclass(frozen=True, eq=False)
class NormRun:
    """A norm-based observer's ‖qx̃‖, and the errors of the two estimates that it blends."""

    norm: Array
    peak: float
    luenberger_error: Array
    open_loop_error: Array


@dataclass(frozen=True, eq=False)
class EstimatorRun:
    """What an estimator does not have is None, or empty."""

    deviation: Array | None
    """σ, of shape (times, states)."""
    expected: Array
    residual: Array
    """The latest reading minus what it expects. Both have the shape (times, sensors)."""
    snapshots: Snapshots | None
    local_observers: list[LocalObserver]
    norm: NormRun | None


@dataclass(frozen=True, eq=False)
class SingleRun:
    inputs: Array
    """Shape (times, inputs)."""
    sensors: list[SensorRun]
    estimators: dict[str, EstimatorRun]


@dataclass(frozen=True, eq=False)
class Rates:
    """For a plant of one state: values of it, and its rate at each without input."""

    states: Array
    rates: Array


def single_run(setup: Setup, result: Result) -> SingleRun:
    time, sensed = result.time, paths.sensor_paths(result)
    sensors = []
    for exact, readings in zip(sensed.exact[0].T, sensed.readings[0].T, strict=True):
        if setup.sensors.sampled:
            fresh = np.flatnonzero(np.diff(readings)) + 1
            times, values = time[fresh], readings[fresh]
        else:
            times, values = time[1:], np.diff(readings) / np.diff(time)
        held = np.append(np.nan, values)[np.searchsorted(times, time, side="right")]
        sensors.append(SensorRun(exact, times, values, held))
    latest = np.column_stack([sensor.held for sensor in sensors])
    angles = np.array(setup.plant.angles)
    estimators = {
        label: EstimatorRun(
            None if outcome.covariance is None else deviations(outcome.covariance[0]),
            paths.expected_paths(outcome)[0],
            latest - paths.expected_paths(outcome)[0],
            paths.snapshots_of(outcome),
            paths.local_observers(outcome),
            _norm_run(result.state[0], outcome, angles),
        )
        for label, outcome in result.estimators.items()
    }
    inputs = paths.input_paths(result)[0] if setup.plant.m else np.empty((len(time), 0))
    return SingleRun(inputs, sensors, estimators)


def _norm_run(state: Array, outcome: EstimatorResult, angles: Mask) -> NormRun | None:
    if (inside := paths.norm_paths(outcome)) is None:
        return None
    return NormRun(
        inside.norm[0],
        float(inside.norm[0].max()),
        on_the_circle(state - inside.luenberger[0], angles),
        on_the_circle(state - inside.open_loop[0], angles),
    )


def particle_energy(density: Snapshots, particles: Member, grid: Member) -> Snapshots:
    """−ε log of a particle filter's density, where ε is how much less noise it assumes."""
    scale = np.trace(particles.assumed.sensor) / np.trace(grid.assumed.sensor)
    relative = density.frames / density.frames.max(axis=1, keepdims=True)
    return Snapshots(density.times, -scale * np.log(relative))


def unforced_rates(setup: Setup, states: Array) -> Rates:
    """For states of shape (count, 1)."""
    return Rates(states[:, 0], setup.at(states)["f"].ravel())
