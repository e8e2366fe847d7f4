"""Straight-line matrix algebra for covariances, on CasADi symbols."""

import casadi as ca

Variables = dict[str, ca.SX]
"""Matrices of symbols, by name."""


def column(entries: list[ca.SX]) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *entries)


def symmetric(matrix: ca.SX) -> ca.SX:
    """The lower triangle mirrored, so that symmetry is exact and costs half."""
    return ca.tril2symm(ca.tril(ca.densify(matrix)))


def factor(matrix: ca.SX) -> tuple[ca.SX, ca.SX]:
    """L and the pivots d of L diag(d) Lᵀ, for a semidefinite matrix.

    A pivot that is rounding noise beside its diagonal entry counts as zero.
    """
    n = matrix.size1()
    rest, lower, pivots = ca.SX(matrix), ca.SX.eye(n), []
    for k in range(n):
        pivot = ca.if_else(ca.fabs(rest[k, k]) <= 1e-14 * matrix[k, k], 0, rest[k, k])
        pivots.append(pivot)
        for i in range(k + 1, n):
            lower[i, k] = rest[i, k] * inverse_or_zero(pivot)
            for j in range(k + 1, i + 1):
                rest[i, j] -= lower[i, k] * rest[j, k]
    return lower, column(pivots)


def is_indefinite(covariance: ca.SX) -> ca.SX:
    """Whether a covariance is further from semidefinite than rounding explains."""
    n = covariance.size1()
    _, pivots = factor(covariance + 1e-6 * ca.fabs(ca.trace(covariance)) * ca.SX.eye(n))
    return ca.mmin(pivots) < 0


def inverse_or_zero(value: ca.SX) -> ca.SX:
    return ca.if_else(value == 0, 0, 1 / value)


def solve(matrix: ca.SX, right: ca.SX) -> ca.SX:
    """M⁻¹B for a semidefinite M; a generalised inverse where M is singular."""
    return _substituted(*factor(matrix), right)


def normalised_square(covariance: ca.SX, error: ca.SX) -> ca.SX:
    """eᵀP⁻¹e, which is never negative: NaN if P is further from semidefinite than rounding goes."""
    lower, pivots = factor(covariance)
    square = ca.dot(error, _substituted(lower, ca.fmax(pivots, 0), error))
    margin = ca.mmin(pivots + 1e-3 * ca.diag(covariance))
    return ca.if_else(margin >= 0, ca.fabs(square), ca.SX.nan())


def _substituted(lower: ca.SX, pivots: ca.SX, right: ca.SX) -> ca.SX:
    n = lower.size1()
    rows = [right[i, :] for i in range(n)]
    for i in range(n):
        for k in range(i):
            rows[i] -= lower[i, k] * rows[k]
    for i in reversed(range(n)):
        rows[i] *= inverse_or_zero(pivots[i])
        for k in range(i + 1, n):
            rows[i] -= lower[k, i] * rows[k]
    return ca.vertcat(*rows)


def present_rows(matrix: ca.SX, present: ca.SX) -> ca.SX:
    """Zeros in the rows of absent sensors. A product would let an undefined value through."""
    rows = zip(ca.vertsplit(present), ca.vertsplit(matrix), strict=True)
    return ca.vertcat(*(ca.if_else(flag, row, ca.SX(*row.shape)) for flag, row in rows))


def mask_missing(variance: ca.SX, present: ca.SX) -> ca.SX:
    """A sample's variance with the absent channels made independent of the others."""
    return present_rows(present_rows(variance, present).T, present).T + ca.diag(1 - present)
