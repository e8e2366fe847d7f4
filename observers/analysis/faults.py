"""When a sensor's bias or a hidden disturbance acts, and whether the scored time sees it."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.model.setup import Setup
from observers.schema.expressions import ARITHMETIC, SMOOTH_FUNCTIONS, Algebra
from observers.simulation.timeline import simulation_schedule

_ON_ARRAYS: Algebra = {
    **ARITHMETIC,
    **{name: getattr(np, name) for name in (*SMOOTH_FUNCTIONS, "abs", "sign")},
    "number": np.float64,
    "pi": lambda: np.float64(np.pi),
    "min": np.minimum,
    "max": np.maximum,
    "step": lambda a: np.heaviside(a, 1),
}
_NEGLIGIBLE = 1e-3
"""Of a signal's own peak, so that units do not matter."""
_SHORTEST_PAUSE = 0.01
"""Of the duration. A signal that only passes through zero has not stopped."""
_ENOUGH_POWER = 0.5


@dataclass(frozen=True)
class Faults:
    spans: list[tuple[float, float]]
    """The times between which one acts, in order."""
    missed: bool
    """Whether the scored time sees too little of one. It never does if it starts with the first."""


@np.errstate(all="ignore")
def faults(setup: Setup) -> Faults:
    simulation = setup.simulation
    inputs = dict(zip(setup.plant.inputs, setup.inputs, strict=True))
    signals = [*setup.bias, *(inputs[name] for name in setup.disturbances)]
    if not any(signal.names or signal.evaluate({}, _ON_ARRAYS) for signal in signals):
        return Faults([], missed=False)
    times = simulation_schedule(simulation, setup.sensors.period, 2).times
    values = dict(zip(setup.plant.parameters, setup.true_parameters, strict=True)) | {"t": times}
    scored = times >= simulation.scored_start * (1 - 1e-9)
    active, missed = np.zeros(len(times), bool), False
    for signal in signals:
        size = np.abs(np.broadcast_to(signal.evaluate(values, _ON_ARRAYS), times.shape))
        size = np.nan_to_num(size, posinf=0)
        if size.any():
            size /= size.max()
            active |= size > _NEGLIGIBLE
            missed |= _is_missed(size, int(np.argmax(scored)))
    return Faults(_spans(times[active], times), missed)


def _is_missed(size: Array, first_scored: int) -> bool:
    """A lasting or recurring fault is as strong in the scored time as it is from its onset on."""
    onset = int(np.argmax(size > _NEGLIGIBLE))
    seen, whole = (np.mean(size[first:] ** 2) for first in (first_scored, onset))
    return bool(onset < first_scored and seen < _ENOUGH_POWER * whole)


def _spans(active: Array, times: Array) -> list[tuple[float, float]]:
    pause = max(_SHORTEST_PAUSE * times[-1], 1.5 * np.diff(times).max())
    parts = np.split(active, np.flatnonzero(np.diff(active) > pause) + 1)
    return [(float(f"{part[0]:.12g}"), float(f"{part[-1]:.12g}")) for part in parts if part.size]
