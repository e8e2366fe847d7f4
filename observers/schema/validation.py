"""Checks that the parts of a scenario fit each other: names, counts and shapes."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from observers.errors import Problem, quoted, suggestion
from observers.schema.expressions import ExpressionError, normal_name, parse
from observers.schema.options import Axis, Option, Section, declared_options
from observers.schema.sections import (
    MAX_STATES,
    MAX_STEPS,
    ControllerSection,
    LogSection,
    PlantSection,
    Tables,
    sensor_names,
)
from observers.schema.values import as_matrix

_ONE_PER = {
    "states": "state",
    "outputs": "sensor",
    "inputs": "input",
    "noises": "process noise",
}


def sizes(plant: PlantSection) -> dict[Axis, int]:
    noises = len(plant.noise_input[0]) if plant.noise_input else len(plant.states)
    return {
        "states": len(plant.states),
        "outputs": len(plant.outputs),
        "inputs": len(plant.inputs),
        "noises": noises,
    }


def inconsistencies(
    scenario: Tables, estimators: Sequence[Section], labels: list[str]
) -> Iterator[Problem]:
    plant = scenario.plant
    if problems := list(_plant_problems(plant)):
        yield from problems
        return
    yield from _unknown("world.parameters", scenario.world.parameters, plant.parameters)
    yield from _unknown("simulation.lost_above", scenario.simulation.lost_above, plant.states)
    for name in ("noise", "start", "world", "simulation", "controller"):
        if section := getattr(scenario, name):
            yield from _option_problems(name, section, plant)
    for index, options in enumerate(estimators):
        yield from _option_problems(f"estimators.{index}", options, plant)
        if labels[index] in labels[:index]:
            message = f"{quoted(labels[index])} is used twice; give each estimator its own label"
            yield Problem(f"estimators.{index}.label", message)
    if scenario.controller:
        yield from _controller_problems(scenario.controller, plant, labels)
    if scenario.log:
        yield from _log_problems(scenario.log, plant)
    duration = scenario.simulation.duration
    if (score_from := scenario.simulation.score_from) is not None and score_from >= duration:
        message = f"is {score_from:g}, and must be less than the duration, {duration:g}"
        yield Problem("simulation.score_from", message)
    intervals = {
        "simulation.step": scenario.simulation.step,
        "noise.sample_period": scenario.noise.sample_period,
    }
    for key, interval in intervals.items():
        if interval and duration / interval > MAX_STEPS * (1 + 1e-9):
            yield Problem(
                key,
                f"makes {duration / interval:.3g} steps, and the limit is {MAX_STEPS:,}; "
                f"use {duration / MAX_STEPS:.3g} or more, or shorten simulation.duration",
            )


def expression_problems(key: str, text: str, names: Collection[str]) -> Iterator[Problem]:
    try:
        parse(text, names)
    except ExpressionError as error:
        yield error.problem(key)


def _each_expression(key: str, texts: list[str], names: list[str]) -> Iterator[Problem]:
    for index, text in enumerate(texts):
        yield from expression_problems(f"{key}.{index}", text, names)


def _unknown(key: str, used: Iterable[str], known: Collection[str]) -> Iterator[Problem]:
    for name in used:
        if name not in known:
            field = f"{key}.{name}" if isinstance(used, dict) else key
            yield Problem(field, f"unknown name {quoted(name)}. {suggestion(name, known)}")


def _count_problems(key: str, given: int, needed: int, axis: Axis) -> Iterator[Problem]:
    if given != needed:
        entries = "entry" if needed == 1 else "entries"
        yield Problem(key, f"needs {needed} {entries}, one per {_ONE_PER[axis]}, but has {given}")


def _plant_problems(plant: PlantSection) -> Iterator[Problem]:
    seen: set[str] = set()
    for group in ("states", "inputs", "parameters"):
        for name in getattr(plant, group):
            if normal_name(name) in seen:
                yield Problem(f"plant.{group}", f"{quoted(name)} is declared twice")
            seen.add(normal_name(name))
    names = [*plant.states, *plant.inputs, *plant.parameters, "t"]
    yield from _count_problems("plant.dynamics", len(plant.dynamics), len(plant.states), "states")
    yield from _each_expression("plant.dynamics", plant.dynamics[:MAX_STATES], names)
    yield from _each_expression("plant.outputs", plant.outputs, names)
    if plant.noise_input is not None:
        key, rows = "plant.noise_input", plant.noise_input
        yield from _count_problems(key, len(rows), len(plant.states), "states")
        if any(len(row) != len(rows[0]) or not 0 < len(row) <= MAX_STATES for row in rows):
            yield Problem(key, f"its rows must have the same length, from 1 to {MAX_STATES}")
        for index, row in enumerate(rows):
            yield from _each_expression(f"{key}.{index}", row[:MAX_STATES], names)
    yield from _unknown(
        "plant.angles", plant.angles, [*plant.states, *sensor_names(len(plant.outputs))]
    )
    yield from _unknown("plant.box", plant.box, plant.states)


def _controller_problems(
    controller: ControllerSection, plant: PlantSection, labels: list[str]
) -> Iterator[Problem]:
    controls, disturbances = controller.controls or [], controller.disturbances
    yield from _unknown("controller.controls", controls, plant.inputs)
    yield from _unknown("controller.disturbances", disturbances, plant.inputs)
    yield from _unknown("controller.parameters", controller.parameters, plant.parameters)
    yield from _unknown("controller.feedback", [controller.feedback], ["state", *labels])
    for key, names in (
        ("disturbances", controls + disturbances),
        ("parameters", controller.parameters),
    ):
        if len(set(names)) < len(names):
            yield Problem(f"controller.{key}", "names something twice")
    if controller.controls == [] or not set(plant.inputs) - set(disturbances):
        yield Problem("controller.controls", "needs an input of the plant that is no disturbance")
    if controller.cost is not None:
        yield from expression_problems(
            "controller.cost", controller.cost, [*plant.states, *plant.inputs, *plant.parameters]
        )


def _log_problems(log: LogSection, plant: PlantSection) -> Iterator[Problem]:
    yield from _unknown("log.truth", log.truth, plant.states)
    if log.outputs is not None:
        yield from _count_problems("log.outputs", len(log.outputs), len(plant.outputs), "outputs")
    if log.inputs:
        yield from _count_problems("log.inputs", len(log.inputs), len(plant.inputs), "inputs")
    if log.time and log.period:
        yield Problem("log.period", "give either time or period, not both")


def _option_problems(prefix: str, section: Section, plant: PlantSection) -> Iterator[Problem]:
    for name, option in declared_options(type(section)):
        value = getattr(section, name)
        if value is None:
            continue
        key = f"{prefix}.{name}"
        if name > option.instead_of > "" and getattr(section, option.instead_of) is not None:
            yield Problem(key, f"give either {option.instead_of} or {name}, not both")
        yield from _shape_problems(key, value, option, plant)


def _shape_problems(key: str, value: Any, option: Option, plant: PlantSection) -> Iterator[Problem]:
    size = sizes(plant)
    rows = size[option.rows]
    match option.form:
        case "point":
            yield from _count_problems(key, len(value), rows, option.rows)
        case "per-row" if isinstance(value, list):
            yield from _count_problems(key, np.size(value), rows, option.rows)
        case "points":
            for index, point in enumerate(value):
                yield from _count_problems(f"{key}.{index}", len(point), rows, option.rows)
        case "matrix" | "covariance":
            try:
                as_matrix(value, rows, size[option.columns or option.rows])
            except ValueError as error:
                yield Problem(key, str(error))
        case "poles":
            count = sum(2 if isinstance(pole, list) else 1 for pole in value)
            if count != rows:
                pairs = "a pair [real, imaginary] counts as two"
                yield Problem(key, f"needs {rows} poles, one per state, but has {count} ({pairs})")
        case "signals":
            if value != ["0"]:
                yield from _count_problems(key, len(value), rows, option.rows)
            yield from _each_expression(key, value[:rows], [*plant.parameters, "t"])
        case "functions":
            yield from _each_expression(key, value, [*plant.states, *plant.parameters])
