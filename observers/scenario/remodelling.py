"""Changes the plant of a scenario, and carries over every setting that still has a meaning."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from observers.arrays import Array
from observers.errors import ScenarioError, quoted, refusal
from observers.model.setup import Setup
from observers.scenario.scenario import Scenario
from observers.schema.expressions import normal_name
from observers.schema.keys import assign, lookup
from observers.schema.values import as_matrix

Document = dict[str, Any]
Places = list[int | None]
"""For each new row, the old row that it continues."""


def _places(old: list[Any], new: list[Any]) -> Places:
    """By name; but what is only renamed keeps its place."""
    if len(old) == len(new) and set(old) != set(new):
        return list(range(len(new)))
    return [old.index(name) if name in old else None for name in new]


def _carried_list(values: list[Any], places: Places, default: Any) -> list[Any]:
    return [default if k is None or k >= len(values) else values[k] for k in places]


def _carried_covariance(value: Any, size: int, places: Places) -> Any:
    if np.ndim(value) == 0 or places == list(range(size)):
        return value
    old = as_matrix(value, size, size)
    kept = np.array([[float(k == j) for j in range(size)] for k in places])
    return _written(kept @ old @ kept.T + np.diag([old.max() * (k is None) for k in places]))


def _written(matrix: Array) -> Any:
    dense = np.count_nonzero(matrix) > np.count_nonzero(np.diag(matrix))
    return (matrix if dense else np.diag(matrix)).tolist()


def _noises(plant: Document) -> list[Any]:
    return (
        list(range(len(plant["noise_input"][0]))) if plant.get("noise_input") else plant["states"]
    )


def _carried(scenario: Scenario, plant: Document) -> Document:
    document = scenario.to_dict()
    old = document["plant"]
    axes: dict[str, Callable[[Document], list[Any]]] = {
        "covariance": lambda p: p["states"],
        "process": _noises,
        "sensor": lambda p: p["outputs"],
        "sensor_variance": lambda p: p["outputs"],
    }
    for table in (
        document.get("noise", {}),
        document.get("start", {}),
        *document.get("estimators", []),
    ):
        for name in axes.keys() & table.keys():
            before = axes[name](old)
            table[name] = _carried_covariance(
                table[name], len(before), _places(before, axes[name](plant))
            )
    lists = {
        "start.state": ("states", 0.0),
        "start.estimate": ("states", 0.0),
        "simulation.input": ("inputs", "0"),
        "world.sensor_bias": ("outputs", "0"),
        "log.outputs": ("outputs", ""),
        "log.inputs": ("inputs", ""),
    }
    for key, (axis, default) in lists.items():
        if values := lookup(document, key):
            assign(
                document,
                key,
                _carried_list(values, _places(old.get(axis, []), plant.get(axis, [])), default)
                or None,
            )
    names = {*plant["states"], *plant.get("inputs", []), *plant.get("parameters", {})}
    names |= {f"y{k + 1}" for k in range(len(plant["outputs"]))}
    tables = {
        key: {
            k: v for k, v in old[key].items() if k in (plant["states"] if key == "box" else names)
        }
        for key in ("box", "labels", "units", "ranges")
        if key in old
    }
    if old["states"] == plant["states"]:
        tables |= {
            key: old[key]
            for key in ("animation",)
            if key in old and old.get("parameters", {}).keys() <= names
        }
    return document | {"plant": tables | plant}


def _mended(document: Document) -> tuple[Scenario, list[str]]:
    """Unsets each setting outside the plant that no longer fits, and lists them."""
    dropped: list[str] = []
    while True:
        try:
            return Scenario.from_dict(document), dropped
        except ScenarioError as error:
            key = re.sub(r"(\.\d+)+$", "", error.problems[0].field)
            key = "controller" if key.startswith("controller") else key
            if key.startswith("plant") or lookup(document, key) is None:
                raise
            assign(document, key, None)
            dropped.append(key)


def with_plant(scenario: Scenario, plant: Document) -> tuple[Scenario, list[str]]:
    """The scenario, and the keys that had to be unset."""
    Scenario.from_dict({"plant": plant})
    document = _carried(scenario, plant)
    if plant["states"] != scenario.plant.states:
        document.pop("page", None)  # Another plant has other settings worth showing.
    return _mended(document)


def _with_constant(
    scenario: Scenario, plant: Document, name: str, true: float, assumed: float, deviation: float
) -> Document:
    """It drifts by a hundredth of its deviation in a run, since a steady gain needs some noise."""
    setup = Setup.of(scenario)
    plant |= {"states": [*plant["states"], name], "dynamics": [*plant["dynamics"], "0"]}
    if rows := plant.get("noise_input"):
        plant["noise_input"] = [*([*row, "0"] for row in rows), ["0"] * len(rows[0]) + ["1"]]
    document = _carried(scenario, plant)
    start, noise = document.setdefault("start", {}), document.setdefault("noise", {})
    start |= {
        "state": [*setup.state.tolist(), true],
        "estimate": [*setup.estimate.tolist(), assumed],
    }
    start.setdefault("covariance", 1.0)
    noise.setdefault("process", 0.0)
    corners = {
        "covariance": (len(plant["states"]), deviation**2),
        "process": (len(_noises(plant)), (deviation / 100) ** 2 / scenario.simulation.duration),
    }
    for table in (start, noise, *document.get("estimators", [])):
        for key in corners.keys() & table.keys():
            size, variance = corners[key]
            matrix = as_matrix(table[key], size, size)
            matrix[-1, -1] = float(f"{variance:.2g}")
            table[key] = _written(matrix)
    for entry, options in zip(document.get("estimators", []), scenario.estimators, strict=True):
        if hasattr(options, "design_point") and assumed:
            entry["design_point"] = [*entry.get("design_point", [0.0] * setup.plant.n), assumed]
    ends = [min(true, assumed) - 3 * deviation, max(true, assumed) + 3 * deviation]
    plant = document["plant"]
    plant["box"] = plant.get("box", {}) | {name: [float(f"{end:.6g}") for end in ends]}
    return document


def estimating_parameter(scenario: Scenario, name: object) -> Scenario:
    plant = scenario.to_dict()["plant"]
    if not isinstance(name, str) or name not in scenario.plant.parameters:
        raise refusal("plant.parameters", f"has no {quoted(name)}")
    assumed = plant["parameters"].pop(name)
    true = scenario.world.parameters.get(name, assumed)
    document = _with_constant(scenario, plant, name, true, assumed, abs(assumed) / 5 or 1.0)

    def filled_in(text: str) -> str:
        return re.sub(
            r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*",
            lambda word: f"({true!r})" if normal_name(word[0]) == normal_name(name) else word[0],
            text,
        )

    for key in ("simulation.input", "world.sensor_bias"):
        if texts := lookup(document, key):
            assign(document, key, list(map(filled_in, texts)))
    return _mended(document)[0]


def estimating_bias(scenario: Scenario, sensor: object) -> Scenario:
    """Any true bias stays under `world.sensor_bias`, and the new state has to find it."""
    plant = scenario.to_dict()["plant"]
    if not isinstance(sensor, int) or not 0 <= sensor < len(plant["outputs"]):
        raise refusal("plant.outputs", f"has no sensor {quoted(sensor)}")
    name = f"bias{sensor + 1}"
    while name in (*plant["states"], *scenario.plant.inputs, *scenario.plant.parameters):
        name += "_"
    plant["outputs"][sensor] += f" + {name}"
    return _mended(_with_constant(scenario, plant, name, 0.0, 0.0, 1.0))[0]
