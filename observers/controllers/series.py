"""Al'brekht's series solution of the Hamilton-Jacobi-Bellman and Isaacs equations.

    0 = V_x f(x, κ) + l(x, κ)        0 = V_x f_u(x, κ) + l_u(x, κ)

After the Riccati equation, each degree of V is one linear system, and gives a degree of κ.
"""

import math
from functools import lru_cache

import numpy as np

from observers.arrays import Array
from observers.controllers.base import Regulator, linear_parts
from observers.controllers.polynomials import Basis
from observers.controllers.problem import ControlProblem
from observers.errors import refusal

MAX_TERMS = 2500


def _require_affordable(problem: ControlProblem) -> None:
    variables = problem.plant.n + len(problem.varied)
    most = max(d for d in range(1, 8) if math.comb(variables + d + 1, variables) <= MAX_TERMS)
    if problem.degree > most:
        message = (
            f"makes more than {MAX_TERMS:,} terms in {variables} variables. Use {most} or less"
        )
        raise refusal("controller.degree", message)


def _require_rest_for_all_parameters(
    problem: ControlProblem, monomials: Basis, terms: Array
) -> None:
    n = problem.plant.n
    in_states = monomials.exponents[:, :n].sum(axis=1)
    moved = [
        terms[:n, 0, in_states == 0],
        terms[n, 0, in_states == 1],
        terms[n, 1:, in_states == 0],
    ]
    if max(np.abs(part).max() for part in moved) > 1e-12 * np.abs(terms).max():
        message = (
            "move the equilibrium or the least cost away from the origin. Shift the states "
            "so that they do not"
        )
        raise refusal("controller.parameters", message)


def _along_the_loop(monomials: Basis, unknown: np.ndarray, closed: Array) -> Array:
    """The matrix of V ↦ V_x·closed·x on these monomials."""
    exponents, unit = monomials.exponents[unknown], np.eye(monomials.exponents.shape[1], dtype=int)
    matrix = np.zeros((len(unknown), len(unknown)))
    for i, j in np.argwhere(closed):
        columns = np.flatnonzero(exponents[:, i])
        rows = np.searchsorted(unknown, monomials.index(exponents[columns] - unit[i] + unit[j]))
        matrix[rows, columns] += exponents[columns, i] * closed[i, j]
    return matrix


def _hamiltonian(monomials: Basis, value: Array, terms: Array) -> Array:
    """V_x f + l, and below it the same for each input's derivative."""
    total = terms[-1].copy()
    for k, rows in enumerate(terms[:-1]):
        slope = monomials.derivative(value, k)
        total += [monomials.multiply(slope, row) for row in rows]
    return np.asarray(total)


@lru_cache(maxsize=16)
def design(problem: ControlProblem) -> Regulator:
    _require_affordable(problem)
    K, lq, n = problem.solve(), problem.quadratic, problem.plant.n
    monomials, value, feedback = linear_parts(problem, K)
    closed, in_states = lq.A - lq.B @ lq.gain(K), monomials.exponents[:, :n].sum(axis=1)
    if problem.varied:
        _require_rest_for_all_parameters(problem, monomials, problem.expand(monomials, feedback))
    for degree in range(3, problem.degree + 2):
        terms = problem.expand(monomials, feedback)
        unknown = np.flatnonzero((monomials.degrees == degree) & (in_states >= 2))
        residual = _hamiltonian(monomials, value, terms)[0, unknown]
        value[unknown] = np.linalg.solve(_along_the_loop(monomials, unknown, closed), -residual)
        lower = monomials.degrees == degree - 1
        feedback[:, lower] = -np.linalg.solve(
            lq.R, _hamiltonian(monomials, value, terms)[1:, lower]
        )
    if not np.isfinite(feedback).all():
        raise refusal(
            "controller.degree", "makes coefficients beyond floating point. Use a lower one"
        )
    return Regulator(problem, K, monomials, value, feedback)
