"""Bounds on J and on its derivative, over all of state space or over the box."""

import numpy as np

from observers.arrays import Array
from observers.model.derivatives import jacobian_entries
from observers.proofs.domain import Domain
from observers.proofs.intervals import Interval
from observers.proofs.jets import JETS

_PIECES = 2048


def pieces(domain: Domain) -> Interval:
    """The box, cut along the coordinates on which J or C depend."""
    low, high = -np.ones((1, domain.n + 1)), np.ones((1, domain.n + 1))
    cuts = int(_PIECES ** (1 / max(domain.curved.sum(), 1)))
    edges = np.linspace(-1, 1, cuts + 1)
    for axis in np.flatnonzero(domain.curved):
        count = len(low)
        low, high = np.repeat(low, cuts, axis=0), np.repeat(high, cuts, axis=0)
        low[:, axis], high[:, axis] = np.tile(edges[:-1], count), np.tile(edges[1:], count)
    return Interval(low, high)


def jacobian_hull(domain: Domain, boxes: Interval) -> Interval:
    each = domain.jacobians(boxes)
    return Interval(each.low.min(axis=0), each.high.max(axis=0))


def curvature(domain: Domain, boxes: Interval) -> float:
    """At least ‖D²f‖, as a bilinear map; infinite if f has a corner."""
    plant, n = domain.setup.plant, domain.n
    jets = jacobian_entries(plant, plant.dynamics, domain.names(boxes), JETS)
    sizes: Array = np.zeros((len(boxes.low), n * n, n))
    for entry, jet in enumerate(jets):
        for k, slope in jet.slopes.items():
            sizes[:, entry, k] = slope.size + 0 * np.minimum(jet.value.size, 1)
    if not np.isfinite(sizes).all():
        return np.inf
    norms = np.linalg.norm(sizes.reshape(-1, n, n, n), 2, axis=(2, 3))
    return float(np.linalg.norm(norms, axis=1).max()) * (1 + 1e-12)
