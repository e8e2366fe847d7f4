"""Lower bounds on the least eigenvalue of a matrix that is linear in uncertain numbers."""

import itertools

import numpy as np

from observers.arrays import Array
from observers.proofs.intervals import Interval

_MOST_VERTEX_ENTRIES = 4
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
    """M(G) = offset + sym(left · G · right), for a matrix G of intervals."""

    def __init__(self, left: Array, right: Array, offset: Array | None = None) -> None:
        n = len(left)
        self.left, self.right = left, right
        self.offset = np.zeros((n, n)) if offset is None else offset
        self._terms = sym(np.einsum("ai,jb->ijab", left, right)).reshape(-1, n, n)
        self._norms = np.linalg.norm(self._terms, axis=(1, 2))
        # An entry that only adds to one diagonal element does its worst at one end.
        diagonal = np.einsum("kaa->ka", self._terms)
        lone = (np.count_nonzero(self._terms, axis=(1, 2)) == 1) & diagonal.any(axis=1)
        self._direction = np.where(lone, np.sign(diagonal.sum(axis=1)), 0)

    def at(self, G: Array) -> Array:
        return np.asarray(self.offset + sym(self.left @ G @ self.right))

    def least(self, G: Array) -> Array:
        return least_eigenvalue(self.at(G))

    def bound(self, G: Interval) -> Array:
        """The entries vary jointly. The least eigenvalue is concave, so corners are the worst."""
        low, high = (end.reshape(len(end), -1) for end in (G.low, G.high))
        undefined = np.isnan(low).any(axis=1)
        low, high = (
            np.where(self._direction < 0, high, low),
            np.where(self._direction > 0, low, high),
        )
        entries = Interval(low, high).map(lambda end: np.where(self._norms > 0, end, 0.0))
        usable = np.asarray(np.isfinite(entries.size).all(axis=1) & ~undefined)
        entries = entries.map(lambda end: np.where(usable[:, None], end, 0.0))
        spread, total = entries.radius * self._norms, entries.size @ self._norms

        widest = np.argsort(-spread.sum(axis=0))[:_MOST_VERTEX_ENTRIES]
        widest = widest[(spread[:, widest] > 1e-12 * total[:, None]).any(axis=0)]
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=len(widest))))
        steps = entries.radius[:, None, widest] * corners
        middle = self.offset + np.tensordot(entries.middle, self._terms, 1)
        least = least_eigenvalue(middle[:, None] + np.tensordot(steps, self._terms[widest], 1))
        spread[:, widest] = 0
        # Covers forming the terms, their sum, and LAPACK's backward error.
        rounding = 16 * (len(self._terms) + 4) * _ROUNDING * (total + np.linalg.norm(self.offset))
        return np.where(usable, least.min(axis=1) - spread.sum(axis=1) - rounding, np.nan)
