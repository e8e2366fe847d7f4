"""The starts that the checks certify, in the plane of two states or along one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from observers.arrays import Array
from observers.checks.base import Check
from observers.checks.claims import Starts
from observers.scenario.experiment import Experiment


@dataclass(frozen=True, eq=False)
class Cut:
    """A cut through the centre of the certified starts."""

    covers: Literal["none", "some", "all"]
    outline: Array | None = None
    """If it covers some: an ellipse of shape (2, points), or two ends of shape (1, 2)."""


@dataclass(frozen=True, eq=False)
class CertifiedStarts:
    estimators: dict[str, Cut]
    regulator: Cut | None


def certified_starts(
    experiment: Experiment, checks: Sequence[Check], axes: Sequence[int]
) -> CertifiedStarts:
    own = {c.estimator: c.starts for c in checks if c.starts and c.id != "regulator"}
    return CertifiedStarts(
        {member.label: _cut(own.get(member.label), axes) for member in experiment.members},
        next((_cut(c.starts, axes) for c in checks if c.id == "regulator"), None),
    )


def _cut(starts: Starts | None, axes: Sequence[int]) -> Cut:
    if starts is None or not starts.level > 0:
        return Cut("none")
    if starts.level == np.inf:
        return Cut("all")
    whiten = np.linalg.cholesky(starts.weight[np.ix_(axes, axes)]).T
    root = np.linalg.inv(whiten) * np.sqrt(starts.level)
    angles = np.linspace(0, 2 * np.pi, 91)
    unit = np.array([[-1.0, 1.0]] if len(axes) == 1 else [np.cos(angles), np.sin(angles)])
    return Cut("some", starts.centre[list(axes), None] + root @ unit)
