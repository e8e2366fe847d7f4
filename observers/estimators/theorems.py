"""The theorems that a design can call on, each with the facts that its check needs.

A kind lists them in its `Design`. None is inherited, so a new estimator starts with no proof.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from observers.arrays import Array, Complex


@dataclass(frozen=True, eq=False)
class LinearLoop:
    """A constant gain H, and the linear model (A, C) for which it was designed."""

    A: Array
    C: Array
    H: Array
    gain: float = 1.0
    """k, which multiplies the residual."""
    delay: float = 0.0
    covariance: Array | None = None
    """Σ, if H is a Kalman gain."""
    is_linearisation: bool = True
    """Whether A and C are the plant's own Jacobians at some point."""

    @property
    def is_finite(self) -> bool:
        """A typed gain needs no model, so the plant may have no slope at the design point."""
        return bool(np.isfinite(self.A).all() and np.isfinite(self.C).all())

    @property
    def closed(self) -> Array:
        """A − kHC."""
        return self.A - self.gain * self.H @ self.C


class Theorem:
    """That a result of the papers is about this estimator. Its check decides whether it holds."""


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another `[[estimators]]` table, with the text of a button that changes to it."""

    text: str
    options: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Positivity(Theorem):
    """Safonov and Athans, for exactly x̂' = f(x̂) + kH(y − h(x̂))."""

    loop: LinearLoop
    weight: Array | None = None
    """The S of the Lyapunov equation, if the user gives one."""
    movable: bool = False
    """Whether the option `design_point` changes the gain."""
    typed_model: bool = False
    """Whether the options `design_a` and `design_c` can replace the linearisation."""
    on_the_true_model: Alternative | None = None
    """If f and h are a linearisation: the estimator with the same gain on the plant's own."""


@dataclass(frozen=True)
class SwitchedPositivity(Theorem):
    """Gains that Safonov and Athans cover one by one, but not in turn."""


@dataclass(frozen=True, eq=False)
class LoopMargins(Theorem):
    """The residual goes round the loop kHC(sI − A)⁻¹e^(−sτ)."""

    loop: LinearLoop


@dataclass(frozen=True, eq=False)
class Poles(Theorem):
    """Small errors follow A − kHC."""

    loop: LinearLoop
    placed: Complex | None = None
    """The poles of A − HC, if the option `poles` chooses them. Each pair is given upper first."""


@dataclass(frozen=True)
class GaussianClosure(Theorem):
    """The describing function predicts the error of an observer with a constant gain."""


@dataclass(frozen=True, eq=False)
class PeakGain(Theorem):
    """Smith: a bias within its bound keeps ‖qx̃‖ below 1."""

    loop: LinearLoop
    q: float
    bias_bound: float | None
    q_max: Callable[[], float | None]
    """The q below which that holds on the design model."""


@dataclass(frozen=True, eq=False)
class OpenLoopModel(Theorem):
    """The estimate leans on a model ζ' = f(ζ) that never sees the sensor."""

    loop: LinearLoop


@dataclass(frozen=True)
class RiccatiBounds(Theorem):
    """Baras, Bensoussan and James, for Ṗ = JP + PJᵀ + Ξ − PCᵀΘ⁻¹CP along the estimate."""

    linearised: bool = False
    """Whether f and h are a linearisation."""
    extra_terms: tuple[str, ...] = ()
    """The options that add terms to that equation."""


@dataclass(frozen=True)
class Factorisation(Theorem):
    """Çimen, McCaffrey, Harrison and Banks, for the factors F(x) and G(x) with this blend."""

    blend: float
