"""Lower bounds on the least eigenvalue of a matrix that is linear in uncertain numbers."""

import itertools

import numpy as np

from observers.arrays import Array
from observers.proofs.affine import AffineMatrix
from observers.proofs.intervals import Interval

_MOST_VARYING_ENTRIES, _MOST_CORNERS = 4, 2**13
_ROUNDING = 2.0**-52


def sym(matrix: Array) -> Array:
    return np.asarray((matrix + np.swapaxes(matrix, -1, -2)) / 2)


def least_eigenvalue(matrices: Array) -> Array:
    """NaN for a matrix that is not finite."""
    finite = np.isfinite(matrices).all(axis=(-2, -1))
    values = np.linalg.eigvalsh(np.where(np.expand_dims(finite, (-2, -1)), matrices, 0))[..., 0]
    return np.where(finite, values, np.nan)


def snapped(matrix: Array) -> Array:
    """Without the rounding noise that stands where a solver should have put zero."""
    scale = np.sqrt(np.abs(np.diag(matrix)))
    return np.where(np.abs(matrix) < 1e-13 * np.outer(scale, scale), 0.0, sym(matrix))


class LinearPencil:
    """M(G) = sym(left · G · right), for a matrix G of intervals."""

    def __init__(
        self, left: Array, right: Array, sizes: Array | None = None, condition: float = 1.0
    ) -> None:
        """If `left` and `right` were themselves computed, `sizes` has, per entry of G, the size of
        the numbers that went into its term, and `condition` what their errors are multiplied by.
        """
        n = len(left)
        self.left, self.right = left, right
        self._terms = sym(np.einsum("ai,jb->ijab", left, right)).reshape(-1, n, n)
        self._norms = np.linalg.norm(self._terms, axis=(1, 2))
        # Covers forming the terms, their sum, and LAPACK's backward error.
        doubt = condition * self._norms + (0 if sizes is None else sizes)
        self._rounding = 16 * (len(self._terms) + 4) * _ROUNDING * doubt
        # An entry that only adds to one diagonal element does its worst at one end.
        diagonal = np.einsum("kaa->ka", self._terms)
        lone = (np.count_nonzero(self._terms, axis=(1, 2)) == 1) & diagonal.any(axis=1)
        self._direction = np.where(lone, np.sign(diagonal.sum(axis=1)), 0)

    def least(self, G: Array) -> Array:
        return least_eigenvalue(sym(self.left @ G @ self.right))

    def bound(self, G: Interval) -> Array:
        """Per box, where the entries vary independently of each other. NaN if there is none."""
        low, high = (end.reshape(len(end), -1) for end in (G.low, G.high))
        undefined = np.isnan(low).any(axis=1)
        low, high = (
            np.where(self._direction < 0, high, low),
            np.where(self._direction > 0, low, high),
        )
        entries = Interval(low, high).map(lambda end: np.where(self._norms > 0, end, 0.0))
        least = _least_at_corners(0.0, self._terms, entries, _MOST_VARYING_ENTRIES)
        return np.where(undefined, np.nan, least - entries.size @ self._rounding)

    def affine_bound(self, G: AffineMatrix) -> Array:
        """Per box, where the shared terms vary independently. It is exact if they do."""
        constant = np.tensordot(G.constant.middle, self._terms, 1)
        matrices = np.tensordot(G.coefficients.middle, self._terms, 1)
        most = int(np.log2(max(_MOST_CORNERS // len(G.terms.low), 2**_MOST_VARYING_ENTRIES)))
        sizes = G.constant.size + G.terms.size @ G.coefficients.size
        radii = G.constant.radius + G.terms.size @ G.coefficients.radius
        errors = sizes @ self._rounding + radii @ self._norms
        return np.asarray(_least_at_corners(constant, matrices, G.terms, most) - errors)


def _least_at_corners(
    constant: Array | float, matrices: Array, multiples: Interval, most: int
) -> Array:
    """A bound on the least eigenvalue of constant + Σₖ multiples[:, k]·matrices[k], per box.

    That eigenvalue is concave, so corners are the worst. The `most` widest multiples go to their
    ends, and the others count with their norms.
    """
    usable = np.asarray(np.isfinite(multiples.size).all(axis=1))
    multiples = multiples.map(lambda end: np.where(usable[:, None], end, 0.0))
    norms = np.linalg.norm(matrices, axis=(1, 2))
    spread, total = multiples.radius * norms, multiples.size @ norms
    widest = np.argsort(-spread.sum(axis=0))[:most]
    widest = widest[(spread[:, widest] > 1e-12 * total[:, None]).any(axis=0)]
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=len(widest))))
    steps = multiples.radius[:, None, widest] * corners
    middle = constant + np.tensordot(multiples.middle, matrices, 1)
    least = least_eigenvalue(middle[:, None] + np.tensordot(steps, matrices[widest], 1))
    spread[:, widest] = 0
    return np.where(usable, least.min(axis=1) - spread.sum(axis=1), np.nan)
