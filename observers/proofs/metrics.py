"""The quadratic forms eᵀP⁻¹e in which errors are measured, chosen without regard to units."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from observers.arrays import Array
from observers.numerics.linear import is_definite
from observers.proofs.eigenvalues import LinearPencil, snapped

_SHIFT = 0.7
"""The share of the slowest pole that `fastest` assures. More makes the metric more lopsided."""


@dataclass(frozen=True, eq=False)
class Metric:
    """P = LLᵀ. In the coordinates L⁻¹e it is the plain length, so eigenvalues there are rates."""

    root: Array
    inverse_root: Array

    @classmethod
    def of(cls, P: Array) -> Self | None:
        """None unless P is positive definite."""
        if not (np.isfinite(P).all() and np.diag(P).min() > 0 and is_definite(P)):
            return None
        root = np.asarray(np.linalg.cholesky(snapped(P)), float)
        return cls(root, scipy.linalg.solve_triangular(root, np.eye(len(P)), lower=True))

    @classmethod
    def diagonal(cls, units: Array) -> Self:
        return cls(np.diag(units), np.diag(1 / units))

    @property
    def P(self) -> Array:
        return self.root @ self.root.T

    @property
    def weight(self) -> Array:
        """P⁻¹."""
        return self.inverse_root.T @ self.inverse_root

    @property
    def least_of_P(self) -> float:
        """Its least eigenvalue, which this way is accurate however the states are scaled."""
        return float(np.linalg.norm(self.inverse_root, 2) ** -2) * (1 - 1e-9)

    def dual(self) -> "Metric":
        """With P and P⁻¹ exchanged."""
        return Metric(self.inverse_root.T, self.root.T)

    def rates(self, left: Array, right: Array) -> LinearPencil:
        """For ė = −left·G·right·e: its least eigenvalue is the rate at which the error falls."""
        T, L = self.inverse_root, self.root
        sizes = np.outer(
            np.linalg.norm(np.abs(T) @ np.abs(left), axis=0),
            np.linalg.norm(np.abs(right) @ np.abs(L), axis=1),
        )
        condition = float(np.linalg.norm(np.abs(T) @ np.abs(L), 2))
        return LinearPencil(T @ left, right @ L, sizes.ravel(), condition)


def lyapunov(closed: Array, S: Array) -> Metric | None:
    """The P of closed·P + P·closedᵀ + S = 0, solved in the units that S suggests."""
    units = np.sqrt(np.diag(S))
    square = np.outer(units, units)
    scaled = closed * units / units[:, None]
    if not (np.isfinite(scaled).all() and np.linalg.eigvals(scaled).real.max() < 0):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # What is nearly singular fails the tests that follow.
        return Metric.of(scipy.linalg.solve_continuous_lyapunov(scaled, -S / square) * square)


def slowest_decay(closed: Array) -> float:
    """Minus the largest real part of a pole."""
    return float(-np.linalg.eigvals(closed).real.max()) if np.isfinite(closed).all() else np.nan


def fastest(closed: Array, units: Array) -> Metric | None:
    """A metric in which this loop contracts at most of the rate of its slowest pole."""
    if not (decay := slowest_decay(closed)) > 0:
        return None
    shifted = closed + _SHIFT * decay * np.eye(len(closed))
    scaled = shifted * units / units[:, None]
    balanced, (factors, _) = scipy.linalg.matrix_balance(scaled, permute=False, separate=True)
    if np.abs(balanced).max() < 1e-3 * np.abs(scaled).max():
        units = units * factors
    # The first solution shows how large each state gets, which makes the second well scaled.
    first = lyapunov(shifted, np.diag(units**2))
    return first and (lyapunov(shifted, np.diag(np.diag(first.P))) or first)
