"""The paths that a `Result` keeps beyond its public ones, under names and with shapes.

The registers' keys end here. Each function needs its signals to be among the `KeptPaths`.
"""

from dataclasses import dataclass

from observers.arrays import Array
from observers.simulation.result import EstimatorResult, Result


@dataclass(frozen=True, eq=False)
class SensorPaths:
    """Of shape (runs, times, sensors)."""

    exact: Array
    """Without noise."""
    readings: Array
    """The last reading of a sampled sensor, or the integral so far of a continuous one."""


@dataclass(frozen=True, eq=False)
class LoopPaths:
    """Of shape (runs, times, entries)."""

    state: Array
    inputs: Array
    cost: Array
    """The integral of the running cost so far, as one entry."""


@dataclass(frozen=True, eq=False)
class NormalisedSquares:
    """Of shape (runs, times)."""

    nees: Array
    nis: Array
    """Zero until the first reading."""


@dataclass(frozen=True, eq=False)
class Snapshots:
    """A kernel's pictures of the first kept run: energies on a lattice, a density or particles."""

    times: Array
    frames: Array
    """With time on the first axis."""


@dataclass(frozen=True, eq=False)
class LocalObserver:
    energy: Array
    """Above the least. Shape (runs, times); not finite while the observer is unused."""
    estimate: Array
    """Shape (runs, times, states)."""


@dataclass(frozen=True, eq=False)
class NormPaths:
    """Inside a norm-based observer."""

    norm: Array
    """‖qx̃‖, of shape (runs, times)."""
    luenberger: Array
    """The estimates between which it blends, each of shape (runs, times, states)."""
    open_loop: Array


def input_paths(result: Result) -> Array:
    """Shape (runs, times, inputs)."""
    return result._paths["u"][..., 0]


def sensor_paths(result: Result) -> SensorPaths:
    return SensorPaths(result._paths["y"][..., 0], result._paths["reading"][..., 0])


def loop_paths(result: Result) -> LoopPaths:
    return LoopPaths(result.state, input_paths(result), result._paths["cost"][..., 0])


def ideal_loop_paths(result: Result) -> LoopPaths:
    """Of the same loop, with the same noise, if it is fed the true state."""
    paths = result._paths
    return LoopPaths(
        *(paths.get(f"twin.ideal.{name}", paths[name])[..., 0] for name in ("x", "u", "cost"))
    )


def start_offsets(result: Result) -> Array:
    """The first estimate minus the true start, of shape (detailed runs, states)."""
    return (result._final["start.estimate"] - result._final["start.state"])[..., 0]


def normalised_squares(outcome: EstimatorResult) -> NormalisedSquares:
    return NormalisedSquares(outcome._paths["nees"][..., 0, 0], outcome._paths["nis"][..., 0, 0])


def dispersed_errors(outcome: EstimatorResult) -> Array | None:
    """Of shape (dispersed runs, times, states)."""
    errors = outcome._paths.get("error.dispersed")
    return None if errors is None else errors[..., 0]


def snapshots_of(outcome: EstimatorResult) -> Snapshots | None:
    if "film.times" not in outcome._paths:
        return None
    return Snapshots(outcome._paths["film.times"][0], outcome._paths["film.frames"][0])


def local_observers(outcome: EstimatorResult) -> list[LocalObserver]:
    if (rows := outcome._paths.get("signal.observers")) is None:
        return []
    return [LocalObserver(rows[:, :, k, 0], rows[:, :, k, 1:]) for k in range(rows.shape[2])]


def norm_paths(outcome: EstimatorResult) -> NormPaths | None:
    paths = outcome._paths
    if "signal.norm" not in paths:
        return None
    return NormPaths(
        paths["signal.norm"][..., 0, 0],
        paths["signal.luenberger"][..., 0],
        paths["signal.open_loop"][..., 0],
    )


def expected_paths(outcome: EstimatorResult) -> Array:
    """What it expects of each sensor, on the turn of the true reading: (runs, times, sensors)."""
    return outcome._paths["expected"][..., 0]
