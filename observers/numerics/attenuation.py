"""Riccati equations with an indefinite quadratic term, and the least γ that has a solution."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from observers.arrays import Array


def stabilising_solution(A: Array, S: Array, Q: Array) -> Array | None:
    """The semidefinite P of AP + PAᵀ − PSP + Q = 0 that makes A − PS stable, if there is one."""
    if not all(np.isfinite(matrix).all() for matrix in (A, S, Q)):
        return None
    n, unit = len(A), np.sqrt(np.abs(Q).max() / np.abs(S).max()) if Q.any() and S.any() else 1.0
    hamiltonian = np.block([[A.T, -S * unit], [-Q / unit, -A]])
    try:
        balanced, (scale, _) = scipy.linalg.matrix_balance(
            hamiltonian, permute=False, separate=True
        )
        roots = np.linalg.eigvals(balanced)
        _, vectors, stable = scipy.linalg.schur(balanced, sort="lhp")
        if stable != n or np.any(
            np.abs(roots.real) <= 1e-7 * np.abs(roots) + 1e-14 * np.abs(roots).max()
        ):
            return None
        basis = scale[:, None] * vectors[:, :n]
        P = unit * np.linalg.solve(basis[:n].T, basis[n:].T)
    except np.linalg.LinAlgError:
        return None
    P = (P + P.T) / 2
    definite = np.linalg.eigvalsh(P)[0] >= -1e-9 * np.abs(P).max()
    return P if definite and np.linalg.eigvals(A - P @ S).real.max() < 0 else None


def filter_exists(A: Array, S: Array, Q: Array, start: Array, duration: float) -> bool:
    """Whether Ṗ = AP + PAᵀ − PSP + Q has a steady solution, and stays finite from this start."""
    steady = stabilising_solution(A, S, Q)
    if steady is None:
        return False
    closed = A - steady @ S
    gramian = scipy.linalg.solve_continuous_lyapunov(closed.T, -S)
    transition = scipy.linalg.expm(closed * duration / 2**10)
    for _ in range(11):
        # P(t) − steady = Φ[I + (start − steady)W(t)]⁻¹(start − steady)Φᵀ
        roots = np.linalg.eigvals(
            (start - steady) @ (gramian - transition.T @ gramian @ transition)
        )
        if roots.real.min() <= -1:
            return False
        transition = transition @ transition
    return True


def least_feasible(feasible: Callable[[float], bool], low: float) -> float | None:
    """By bisection above an infeasible value, to three digits; None if nothing is feasible."""
    high = next((low * 10.0**k for k in range(1, 10) if feasible(low * 10.0**k)), None)
    while high and high > low * 1.0002:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if feasible(middle) else (middle, high)
    return high
