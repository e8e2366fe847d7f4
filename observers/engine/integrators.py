"""One explicit step of a system whose state is a table of CasADi matrices."""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

import casadi as ca

Key = TypeVar("Key", bound=Hashable)


def advance(
    method: str,
    rates: Callable[[ca.SX, dict[Key, ca.SX]], Mapping[Key, ca.SX]],
    t: ca.SX,
    step: ca.SX,
    state: dict[Key, ca.SX],
) -> dict[Key, ca.SX]:
    """The state one step on. Entries that are given no rate stay as they are."""

    def moved(slopes: Mapping[Key, ca.SX], length: ca.SX) -> dict[Key, ca.SX]:
        return state | {key: state[key] + length * slope for key, slope in slopes.items()}

    k1 = rates(t, state)
    if method == "euler":
        return moved(k1, step)
    half = step * 0.5
    k2 = rates(t + half, moved(k1, half))
    k3 = rates(t + half, moved(k2, half))
    k4 = rates(t + step, moved(k3, step))
    return moved({key: k1[key] + k4[key] + 2 * (k2[key] + k3[key]) for key in k1}, step * (1 / 6))


def amplification(method: str, z: complex) -> float:
    """The factor by which one step multiplies a mode with step × eigenvalue = z."""
    return abs(1 + z if method == "euler" else 1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
