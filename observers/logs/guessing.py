"""Guesses which column is which, for whatever the scenario's `[log]` leaves open."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from observers.errors import ScenarioError
from observers.logs.layout import UNIT
from observers.logs.table import Table, stem
from observers.logs.times import is_calendar
from observers.scenario.scenario import Scenario
from observers.schema.sections import LogSection

_TIME = re.compile(
    r"(elapsed|date)?(t|time|timestamp|zeit|temps|tiempo|tempo|seconds|secs?|millis|micros)(s|sec|ms|us|μs|ns|min)?"
)
_SECONDS = {
    "ms": 1e-3,
    "msec": 1e-3,
    "millis": 1e-3,
    "milliseconds": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "micros": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "minutes": 60.0,
    "h": 3600.0,
}
_INPUT_WORDS = ("input", "torque", "force", "heater", "command", "control", "voltage")


def unit_of(name: str) -> str:
    match = UNIT.search(name)
    return (match[1] if match else re.split(r"[_\s]", name)[-1]).strip().casefold()


def seconds_per_unit(name: str) -> float:
    return _SECONDS.get(unit_of(name), 1.0)


def is_in_degrees(name: str) -> bool:
    return unit_of(name).partition("/")[0] in ("deg", "°", "degree", "degrees", "dps")


def _time_column(table: Table, timed_otherwise: bool) -> int | None:
    columns = range(len(table.names))
    named = [k for k in columns if _TIME.fullmatch(stem(table.names[k]))]
    if found := named or [k for k in columns if is_calendar(table, k)][::-1]:
        return found[0]
    try:
        rises = len(columns) > 1 and not timed_otherwise and np.all(np.diff(table.numbers(0)) > 0)
    except ScenarioError:
        return None
    return 0 if rises else None


def guess(scenario: Scenario, table: Table) -> LogSection:
    """Names that match come first, and then the free columns in order."""
    given, plant, names = scenario.log or LogSection(), scenario.plant, table.names
    found: dict[str, Any] = given.model_dump(exclude_unset=True)
    if not given.time and not given.period:
        column = _time_column(table, scenario.noise.sample_period > 0)
        found |= (
            {"period": scenario.noise.sample_period or None}
            if column is None
            else {"time": names[column]}
        )
    if given.outputs is not None:
        return LogSection.model_validate(found)
    used = [found.get("time") or "", *(given.inputs or ()), *given.truth.values()]
    taken = {k for name in used for k in table.matches(name)}
    free = [name for k, name in enumerate(names) if k not in taken and not is_calendar(table, k)]

    def take(words: Iterable[str], loosely: bool = False) -> str:
        for word in filter(None, map(stem, words)):
            for name in free:
                parts = [
                    stem(name),
                    *map(stem, re.split(r"[_\s]", name)[:1]),
                    *map(stem, table.layout.headings(names.index(name))),
                ]
                if word in parts or (loosely and word in stem(name)):
                    free.remove(name)
                    return name
        return ""

    sensors = [f"y{k + 1}" for k in range(len(plant.outputs))]
    outputs = [
        take([y, "y", h if h in plant.states else "", plant.labels.get(y, "")])
        for y, h in zip(sensors, plant.outputs, strict=True)
    ]
    inputs = [
        take([u, plant.labels.get(u, "")]) or take(_INPUT_WORDS, True)
        for u in plant.inputs
        if not given.inputs
    ]
    spare = len(free) - outputs.count("")
    truth = {
        x: name
        for x in plant.states[: len(plant.states) * (spare > 0)]
        if len(free) > outputs.count("")
        and (name := take([f"true {x}", f"{x} true", x, plant.labels.get(x, "")]))
    }
    found["outputs"] = outputs = [name or (free.pop(0) if free else "") for name in outputs]
    found |= {"truth": truth | given.truth} | ({"inputs": inputs} if any(inputs) else {})
    in_degrees = any(unit.startswith(("deg", "°")) for unit in plant.units.values())
    angles = [
        name for name in (*outputs, *truth.values()) if is_in_degrees(name) and not in_degrees
    ]
    return LogSection.model_validate(
        found | {"scale": dict.fromkeys(angles, math.pi / 180) | given.scale}
    )
