"""Finds the slopes of a plant that are only the rounding of their own expression.

Size cannot tell, since 6e-17 is an honest slope in some units. But the enclosure of cos(pi/2), or
of 0.1 + 0.2 - 0.3, holds zero.
"""

from functools import lru_cache

import numpy as np

from observers.arrays import Array, Mask
from observers.model.plant import Plant
from observers.model.setup import Setup
from observers.proofs import jets
from observers.proofs.jets import JETS, Jet
from observers.schema.expressions import Algebra


def _larger(a: Jet, b: Jet) -> Jet:
    """With one slope at a kink, as in a design. The enclosure of both sides may well hold zero."""
    if a.value.middle == b.value.middle:
        return (a + b) * Jet.constant(0.5)
    return a if a.value.middle > b.value.middle else b


_AT_A_POINT: Algebra = {
    **JETS,
    "max": _larger,
    "min": lambda a, b: -_larger(-a, -b),
    "abs": lambda a: _larger(a, -a),
}


def rounding_noise(setup: Setup, point: Array) -> Mask:
    """Which entries of J above C cannot be told from zero, at a state with no input."""
    return _noise(setup.plant, tuple(setup.parameters.tolist()), tuple(point.tolist()))


@lru_cache(maxsize=256)
def _noise(plant: Plant, parameters: tuple[float, ...], point: tuple[float, ...]) -> Mask:
    names = dict.fromkeys(("t", *plant.inputs), Jet.constant(0.0))
    names |= zip(plant.parameters, map(Jet.constant, parameters), strict=True)
    for k, name in enumerate(plant.states):
        names[name] = jets.state(k, Jet.constant(point[k]).value)
    noise = np.zeros((plant.n + plant.p, plant.n), bool)
    with np.errstate(all="ignore"):
        for row, expression in enumerate((*plant.dynamics, *plant.outputs)):
            for column, slope in expression.evaluate(names, _AT_A_POINT).slopes.items():
                noise[row, column] = slope.low <= 0 <= slope.high and slope.size < 1e300
    return noise
