"""The bounds q ≥ ‖P(t)‖ and p ≥ ‖P(t)⁻¹‖ of Baras, Bensoussan and James.

Λ and Γ are chosen at each corner of a box of matrices that holds every sym J(x). The conditions
are convex, so the same mixture of the corners' choices serves at any x, and is no larger.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import sym
from observers.proofs.intervals import Interval
from observers.proofs.suprema import curvature, jacobian_hull

_MOST_VARYING = 5
_SAFETY = 1 + 1e-9


def corners(J: Interval) -> tuple[Array, float]:
    """Of sym J, with a norm for what the entries that were left out may add."""
    whole = (J + J.map(np.transpose)) * 0.5
    radius, n = whole.radius, len(J.low)
    entries = sorted(zip(*np.tril_indices(n), strict=True), key=lambda entry: -radius[entry])
    varying = [e for e in entries[:_MOST_VARYING] if radius[e] > 1e-12 * whole.size.max()]
    result, rest = np.tile(whole.middle, (2 ** len(varying), 1, 1)), radius.copy()
    for corner, signs in zip(result, itertools.product((-1, 1), repeat=len(varying)), strict=True):
        for (i, j), sign in zip(varying, signs, strict=True):
            corner[i, j] = corner[j, i] = whole.middle[i, j] + sign * radius[i, j]
            rest[i, j] = rest[j, i] = 0
    return result, float(np.linalg.norm(rest, 2) + 1e-13 * n * whole.size.max())


def _positive_part(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.maximum(values, 0)[..., None, :] @ vectors.mT)


def _norms(matrices: Array) -> Array:
    return np.asarray(np.linalg.norm(matrices, 2, axis=(-2, -1)))


def unseen_growth(S: Array, M: Array) -> tuple[Array, Array, Array]:
    """The largest eigenvalue of each S on the null space of M, and bases of its range and that."""
    _, strengths, directions = np.linalg.svd(M)
    rank = int(np.sum(strengths > 1e-12 * strengths.max()))
    seen, unseen = directions[:rank].T, directions[rank:].T
    growth = np.linalg.eigvalsh(unseen.T @ S @ unseen).max(axis=-1, initial=-np.inf)
    return growth, seen, unseen


def bound_q(S: Array, slack: float, M: Array, process: Array, start: Array) -> float:
    """The least of ‖P₀‖ + (‖N‖² + ‖Λ‖²)/2α₀ that was found; infinite if there is no Λ."""
    growth, seen, unseen = unseen_growth(S, M)
    limit = -growth.max() - slack
    if limit <= 0:
        return np.inf
    typical = np.sqrt(_norms(S).max() ** 2 + _norms(process) * _norms(M) ** 2)
    rates = np.append(
        typical * np.geomspace(0.03, 30, 25),
        min(limit, typical * 30) * np.linspace(0.1, 0.9999, 16),
    )
    alpha = rates[rates < limit][:, None, None, None, None] + slack
    # Λ cancels a share of the coupling, and then damps the seen part as much as that needs.
    share, coupling = np.linspace(0, 1, 9)[:, None, None, None], unseen.T @ S @ seen
    left, inner = (1 - share) * coupling, -unseen.T @ S @ unseen - alpha * np.eye(unseen.shape[1])
    excess = (
        seen.T @ S @ seen + alpha * np.eye(seen.shape[1]) + left.mT @ np.linalg.inv(inner) @ left
    )
    gains = (
        -(seen @ _positive_part(excess) + 2 * share * (unseen @ coupling))
        @ seen.T
        @ np.linalg.pinv(M)
    )
    sizes = _norms(gains)
    best = np.take_along_axis(gains, sizes.argmin(axis=1)[:, None, :, None, None], axis=1)[:, 0]
    # The rate that these gains really give, so that the bound does not rest on the construction.
    achieved = -np.linalg.eigvalsh(S + sym(best @ M))[..., -1].max(axis=1) - slack
    bounds = (_norms(process) + sizes.min(axis=1).max(axis=1) ** 2) / (2 * achieved)
    return float(_norms(start) + bounds[achieved > 0].min(initial=np.inf)) * _SAFETY


def bound_p(S: Array, slack: float, M: Array, process: Array, start: Array) -> float:
    """The least of ‖P₀⁻¹‖ + (‖M‖² + ‖Γ‖²)/2β₀, with NΓ the positive part of β₀ − sym J."""
    typical = np.sqrt(_norms(S).max() ** 2 + _norms(process) * _norms(M) ** 2) or 1.0
    beta = typical * np.geomspace(0.01, 30, 70)
    needed = _positive_part((beta + slack)[:, None, None, None] * np.eye(len(start)) - S)
    sizes = _norms(np.linalg.solve(np.linalg.cholesky(process), needed)).max(axis=1)
    return (
        float(
            _norms(np.asarray(np.linalg.inv(start), float))
            + ((_norms(M) ** 2 + sizes**2) / (2 * beta)).min()
        )
        * _SAFETY
    )


@dataclass(frozen=True)
class Bounds:
    q: float
    p: float
    radius: float
    """Errors that start within it converge."""
    rate: float
    """r₀/(2pq²), where r₀ is the least eigenvalue of Ξ: that of a linear plant."""
    assured_rate: float
    """That of the smallest errors; of all, if the radius is infinite."""
    overshoot: float
    """The most by which ‖e‖ can exceed its first value."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """All that the theorems need to know of the plant over some boxes."""

    J: Interval
    C: Interval
    curvature: float
    angles: tuple[bool, ...]
    """Per sensor, whether its residual wraps."""

    @staticmethod
    def over(domain: Domain, boxes: Interval) -> "Envelope":
        hull, n = jacobian_hull(domain, boxes), domain.n
        return Envelope(hull[:n], hull[n:], curvature(domain, boxes), domain.setup.sensors.angles)

    @property
    def has_linear_sensors(self) -> bool:
        finite = np.nan_to_num(self.C.size, posinf=0).max(axis=1, keepdims=True)
        return not np.any((self.C.high - self.C.low) > 2e-12 * finite)

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.J.size).all() and np.isfinite(self.C.size).all())

    def bounds(self, process: Array, sensor: Array, start: Array) -> Bounds:
        """For these Ξ, Θ and P₀, which are definite. q is infinite if there is no bound."""
        M = np.linalg.solve(np.linalg.cholesky(sensor), self.C.middle)
        q, p = (bound(*corners(self.J), M, process, start) for bound in (bound_q, bound_p))
        least_noise = max(float(np.linalg.eigvalsh(process)[0]), 0.0)
        spread = float(np.linalg.norm(np.linalg.inv(np.linalg.cholesky(start)), 2))
        rate, overshoot = least_noise / (2 * p * q**2), float(np.sqrt(q)) * spread
        radius = least_noise / (q**2 * np.sqrt(p) * spread * np.float64(self.curvature))
        assured, beyond_slopes = rate, rate - 2 * float(np.linalg.norm(self.J.size, 2))
        if radius < np.inf and beyond_slopes > 0:
            radius, assured = np.inf, beyond_slopes
        for row in self.C.size[np.array(self.angles)]:
            radius = min(radius, np.pi / (overshoot * np.linalg.norm(row)))
        return Bounds(q, p, float(np.nan_to_num(radius, posinf=np.inf)), rate, assured, overshoot)
