"""A sweep as a map: its points, a statistic at each, and where a theorem certifies an estimator."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from observers.analysis.certificates import Certificate, certificate
from observers.analysis.sweep import Axis, Cell
from observers.errors import ScenarioError
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario

Place = tuple[int, ...]
"""A point of a map, by its index along each axis."""


@dataclass(frozen=True, eq=False)
class MapPoints:
    axes: list[Axis]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    def changes(self, place: Place) -> dict[str, float]:
        return {axis.key: axis.values[k] for axis, k in zip(self.axes, place, strict=True)}

    def coarse_to_fine(self) -> list[Place]:
        return sorted(np.ndindex(self.shape), key=lambda place: -min(k & -k or 64 for k in place))


@dataclass(frozen=True, eq=False)
class MapValues:
    values: dict[str, dict[Place, float]]
    """By label, at the points known so far. NaN where the estimator did not run."""
    slope: float | None
    """Of the chosen estimator along a single logarithmic axis, on log scales."""
    reasons: dict[Place, str]
    """Why the chosen estimator has no result."""


@dataclass(frozen=True)
class Certification:
    place: Place
    holds: bool
    theorem: str
    """The id of the check; empty if none applies at this point."""


def map_values(
    labels: list[str],
    points: MapPoints,
    cells: Mapping[Place, Cell],
    metric: str,
    state: str,
    chosen: str,
    runs: int,
) -> MapValues:
    """`metric` is `rmse` or `square` in the state, `lost` in percent, `nees`, or `best`.

    The best is the index of the estimator of least RMS error, among those of which no run failed.
    """
    error = f"rmse.{state}"
    values = {
        label: {
            place: _best(cell, labels, error)
            if metric == "best"
            else _value(cell, label, metric, error)
            for place, cell in cells.items()
        }
        for label in labels
    }
    reasons = {}
    for place, cell in cells.items():
        if chosen in cell.reasons:
            reasons[place] = cell.reasons[chosen]
        elif cell.statistics.get(chosen, {}).get("failed") == runs:
            reasons[place] = "Every run failed."
    sloped = len(points.axes) == 1 and points.axes[0].log and metric not in ("lost", "best")
    slope = _slope(points.axes[0], values.get(chosen, {})) if sloped else None
    return MapValues(values, slope, reasons)


def _best(cell: Cell, labels: list[str], error: str) -> float:
    scored = {
        label: own[error]
        for label, own in cell.statistics.items()
        if not own["failed"] and np.isfinite(own[error])
    }
    return labels.index(min(scored, key=scored.__getitem__)) if scored else np.nan


def _value(cell: Cell, label: str, metric: str, error: str) -> float:
    if (own := cell.statistics.get(label)) is None:
        return np.nan
    return {
        "rmse": own[error],
        "square": own[error] * own[error],
        "lost": 100 * own["lost"],
        "nees": own["nees"],
    }[metric]


def _slope(axis: Axis, values: Mapping[Place, float]) -> float | None:
    known = [
        (axis.values[k], value) for (k,), value in sorted(values.items()) if 0 < value < np.inf
    ]
    if len(known) < 3:
        return None
    x, y = np.log(known).T
    return float(np.polyfit(x, y, 1)[0])


def certifications(scenario: Scenario, points: MapPoints, label: str) -> Iterator[Certification]:
    """From coarse to fine. On a map of starts, the start itself must be certified."""
    with suppress(ScenarioError):
        central = Experiment.of(scenario)
        if label not in central.refused and certificate(central, label) is None:
            return  # No theorem covers this kind of estimator.
    of_starts = any(axis.key.startswith(("start.estimate", "start.state")) for axis in points.axes)
    checks: dict[str, Certificate | None] = {}
    for place in points.coarse_to_fine():
        changes = points.changes(place)
        others = repr({k: v for k, v in changes.items() if not k.startswith("start.estimate")})
        try:
            point = scenario.replace(changes)
            if others not in checks or ((known := checks[others]) and known.needs_exact_start):
                checks[others] = certificate(Experiment.of(point), label)
        except ScenarioError:
            continue
        if (check := checks[others]) is None:
            yield Certification(place, False, "")
        elif of_starts:
            yield Certification(place, check.covers(Setup.of(point).estimate), check.id)
        else:
            yield Certification(place, check.finding.verdict == "proved", check.id)
