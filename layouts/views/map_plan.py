"""What the Map view varies and shows, from the user's choices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from layouts.controls import bias
from layouts.controls.groups import groups
from layouts.controls.model import Scale
from layouts.views.base import Subject
from observers.analysis.maps import MapPoints
from observers.analysis.sweep import Axis
from observers.formatting import significant

METRICS = {
    "rmse": "RMS error",
    "square": "Mean-square error",
    "lost": "Lost runs",
    "nees": "NEES",
    "best": "Best estimator",
}
SIDES, RUNS = (10, 20, 40), (16, 64, 256)


@dataclass(frozen=True)
class Variable:
    title: str
    scale: Scale
    value: float | None
    whole: dict[str, Any]
    """The list that must be written out before one entry of it can change."""

    @property
    def span(self) -> tuple[float, float]:
        scale = self.scale
        if not (scale.log and self.value):
            return scale.low, scale.high
        low, high = significant(
            np.sort(self.value * np.array([1 / 30, 30])).clip(scale.low, scale.high), 2
        )
        return low, high


def _variables(subject: Subject, baseline: Any) -> Iterator[tuple[str, Variable]]:
    """Whatever has a slider."""
    for fold in (fold for group in groups(subject.experiment, baseline) for fold in group.walk()):
        owner = (
            subject.experiment.scenario.labels[int(fold.key.split(".")[1])]
            if fold.key.startswith("estimators.")
            else ""
        )
        for control in fold.controls:
            for entry in control.entries:
                if entry.scale and control.key not in (bias.KEY, "simulation.runs"):
                    value = control.value
                    for part in entry.path:
                        value = value[part]
                    title = " ".join(
                        filter(
                            None,
                            (owner and f"{owner}:", control.title, entry.label or control.symbol),
                        )
                    )
                    whole = {control.key: control.value} if entry.path else {}
                    yield (
                        ".".join([control.key, *map(str, entry.path)]),
                        Variable(title, entry.scale, value, whole),
                    )


def _first(variables: dict[str, Variable], prefix: str) -> str:
    """The first setting under `prefix` that is not zero, else the start."""
    keys = (key for key, found in variables.items() if key.startswith(prefix) and found.value)
    return next(keys, "start.estimate.0")


@dataclass(frozen=True, eq=False)
class MapPlan(MapPoints):
    variables: dict[str, Variable]
    metric: str
    estimator: int
    side: int
    runs: int

    @staticmethod
    def of(subject: Subject, baseline: Any) -> "MapPlan":
        variables, choices = dict(_variables(subject, baseline)), subject.choices
        x = choices["x"] if choices.get("x") in variables else _first(variables, "noise.sensor")
        y = choices.get("y", "")
        if y not in (*variables, "none"):
            y = _first(variables, "noise.process")
        side, axes = SIDES[subject.choice("side", len(SIDES), 1)], []
        for name, key in {"x": x, "y": y}.items():
            if key in variables and (name == "x" or key != x):
                low, high = variables[key].span
                ends = sorted([subject.number(f"{name}0", low), subject.number(f"{name}1", high)])
                log = variables[key].scale.log and ends[0] > 0
                axes.append(Axis.spanning(key, ends[0], ends[1], side, log))
        metric = choices["metric"] if choices.get("metric") in METRICS else "rmse"
        scenario = subject.experiment.scenario
        runs = min(scenario.simulation.runs, RUNS[subject.choice("runs", len(RUNS), 1)])
        return MapPlan(
            axes, variables, metric, subject.choice("of", max(len(scenario.labels), 1)), side, runs
        )

    @property
    def wholes(self) -> dict[str, Any]:
        return {k: v for axis in self.axes for k, v in self.variables[axis.key].whole.items()}

    @property
    def shown_metric(self) -> str:
        """Along one axis every estimator has its line, which shows the best of them."""
        return "rmse" if self.metric == "best" and len(self.axes) == 1 else self.metric
