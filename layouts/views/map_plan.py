"""What the Map view varies and shows, from the user's choices."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from layouts.controls import bias, key_controls
from layouts.controls.groups import groups
from layouts.controls.model import Scale
from layouts.views.base import Subject
from observers.analysis.maps import MapPoints
from observers.analysis.sweep import Axis
from observers.formatting import significant
from observers.scenario.idle import idle_settings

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
    for group in groups(subject.experiment, baseline):
        for owner, control in group.owned():
            if control.key in (bias.KEY, "simulation.runs"):
                continue
            for key, index in control.sliders().items():
                entry, value = control.entries[index], control.value
                for part in entry.path:
                    value = value[part]
                whose = f"{owner.label}:" if owner else ""
                words = (whose, control.title, entry.label or control.symbol)
                whole = {control.key: control.value} if entry.path else {}
                if entry.scale:
                    yield key, Variable(" ".join(filter(None, words)), entry.scale, value, whole)


def _worth_sweeping(subject: Subject, baseline: Any, variables: dict[str, Variable]) -> list[str]:
    """Those that the scenario names; then the noise, the key controls and the start."""
    scenario = subject.experiment.scenario
    idle = idle_settings(scenario, subject.experiment.setup)

    def within(key: str, name: str) -> bool:
        return f"{key}.".startswith(f"{name}.")

    noise = ("noise.sensor", "noise.sensor_variance", "noise.process")
    live = [
        key
        for key, variable in variables.items()
        if variable.value and not any(within(key, name) for name in idle)
    ]
    found = (
        next((key for key in live if within(key, name)), None)
        for name in (*noise, *key_controls.names(scenario, baseline))
    )
    named = [key for key in scenario.page.map if key in variables]
    return list(dict.fromkeys([*named, *filter(None, found), "start.estimate.0", "start.state.0"]))


def _owner(keys: list[str]) -> int:
    """The estimator whose setting is varied, or else the first."""
    return next((int(key.split(".")[1]) for key in keys if key.startswith("estimators.")), 0)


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
        worthy = _worth_sweeping(subject, baseline, variables)
        x = choices["x"] if choices.get("x") in variables else worthy[0]
        y = choices.get("y", "")
        if y not in (*variables, "none"):
            y = worthy[0] if x == worthy[1] else worthy[1]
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
        estimator = subject.choice("of", max(len(scenario.labels), 1), _owner([x, y]))
        return MapPlan(axes, variables, metric, estimator, side, runs)

    @property
    def wholes(self) -> dict[str, Any]:
        return {k: v for axis in self.axes for k, v in self.variables[axis.key].whole.items()}

    @property
    def shown_metric(self) -> str:
        """Along one axis every estimator has its line, which shows the best of them."""
        return "rmse" if self.metric == "best" and len(self.axes) == 1 else self.metric
