"""Whether a matrix that depends on the state is positive definite, and how far out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from observers.arrays import Array, Mask
from observers.proofs.affine import AffineMatrix, affine_slopes
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil
from observers.proofs.intervals import Interval
from observers.proofs.search import Minimum, largest_scale, minimum

_NEARLY = 0.995


@dataclass(frozen=True, eq=False)
class MatrixField:
    """A matrix G as a function of the domain's points."""

    domain: Domain
    at: Callable[[Array], Array]
    over: Callable[[Interval], Interval]
    varies: Mask
    """The coordinates along which it changes."""
    affine: Callable[[Interval], AffineMatrix | None] | None = None
    """The same in shared terms, if that says more."""

    @cached_property
    def sampled(self) -> Array:
        """At the domain's samples, of which the first is the centre."""
        return self.at(self.domain.samples if self.varies.any() else self.domain.samples[:1])


def slopes(domain: Domain) -> MatrixField:
    """J above C."""

    def at(points: Array) -> Array:
        values = domain.at(points)
        return np.concatenate([values["J"], values["C"]], axis=-2)

    def affine(boxes: Interval) -> AffineMatrix | None:
        return affine_slopes(domain.setup.plant, domain.names(boxes), len(boxes.low))

    whole = affine(domain.everywhere) if domain.curved.any() else None
    shared = whole is not None and whole.shares_a_term
    return MatrixField(domain, at, domain.jacobians, domain.curved, affine if shared else None)


@dataclass(frozen=True, eq=False)
class Definiteness:
    """The least eigenvalue of a pencil in G, at points and over boxes."""

    field: MatrixField
    pencil: LinearPencil

    def value(self, points: Array) -> Array:
        return self.pencil.least(self.field.at(points))

    def bound(self, boxes: Interval) -> Array:
        entries = self.field.over(boxes)
        bound = self.pencil.bound(entries)
        if self.field.affine and (shared := self.field.affine(boxes)):
            # Only the entries know of jumps and poles, which differentiation hides.
            defined = ~np.isnan(entries.low).any(axis=(1, 2))
            return np.where(defined, np.fmax(bound, self.pencil.affine_bound(shared)), np.nan)
        return bound

    @cached_property
    def sampled(self) -> float:
        """The least value at the samples: a quick guess, which is never too low."""
        return float(np.fmin.reduce(self.pencil.least(self.field.sampled)))

    @cached_property
    def in_the_box(self) -> Minimum:
        samples = self.field.domain.samples[: len(self.field.sampled)]
        return minimum(self.bound, self.value, self.field.varies, samples)

    @cached_property
    def everywhere(self) -> float:
        """A bound over all of state space, or 0 if there is no positive one."""
        return float(np.fmax(self.bound(self.field.domain.everywhere)[0], 0))

    @property
    def is_uniform(self) -> bool:
        """Whether all of state space has practically the bound of the box."""
        return self.everywhere >= _NEARLY * self.in_the_box.bound > 0

    @property
    def assured(self) -> float:
        """A bound in the box, which holds everywhere if it `is_uniform`."""
        bound = self.in_the_box.bound
        return min(bound, self.everywhere) if self.is_uniform else bound

    @cached_property
    def scale(self) -> float:
        """The largest multiple of the box on which it is proved positive; maybe infinite."""
        domain, varies = self.field.domain, self.field.varies
        proved = largest_scale(self.bound, self.value, varies)
        if proved < 1 and (domain.abrupt & ~varies).any() and self.value(domain.samples[0]) > 0:
            proved = max(proved, largest_scale(self.bound, self.value, varies | domain.abrupt))
        return max(proved, 1.0) if self.in_the_box.bound > 0 else proved
