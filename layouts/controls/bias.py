"""A sensor fault as a step, a pulse or a drift, which are all expressions in the scenario."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from layouts.controls.forms import Form
from layouts.controls.model import Control, Entry, Scale, Shape, estimating
from layouts.controls.scales import around, covering
from layouts.naming import symbol
from observers.errors import refusal
from observers.schema.values import read_number

KEY = "world.sensor_bias"

_TEMPLATES = {
    "Step": "{size}*step(t - {start})",
    "Pulse": "{size}*step(t - {start})*step({end} - t)",
    "Drift": "{size}*max(t - {start}, 0)",
}
_LABELS = {"size": "size", "start": "from", "end": "until"}
_PATTERNS = {
    shape: re.compile(
        re.sub(r"\\{(\w+)\\}", r"(?P<\1>-?[0-9]+\\.?[0-9]*(?:e[-+]?[0-9]+)?)", re.escape(template))
    )
    for shape, template in _TEMPLATES.items()
}


def expression(fault: Any) -> Any:
    """The expression for what the control sends: a shape with its numbers, or typed text."""
    if not isinstance(fault, dict) or str(fault.get("shape")) not in _TEMPLATES:
        return fault
    try:
        numbers = {name: f"{read_number(fault.get(name, 0)):.12g}" for name in _LABELS}
    except ValueError as error:
        raise refusal(KEY, str(error)) from None
    return _TEMPLATES[fault["shape"]].format(**numbers)


def _recognise(text: str) -> Any:
    for shape, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            return {"shape": shape, **{k: float(v) for k, v in match.groupdict().items()}}
    return text


def controls(form: Form) -> Iterator[Control]:
    whole = form.control("sensor_bias")
    faults = [_recognise(text) for text in whole.value]
    for index, name in enumerate(form.names.outputs):
        title = f"{whole.title} on {symbol(name)}" if len(faults) > 1 else whole.title
        own = replace(whole, title=title, value=faults, part=str(index), inherited=False)
        yield _for_sensor(form, own, index, whole.value[index])


def _for_sensor(form: Form, control: Control, index: int, text: str) -> Control:
    duration, faults = form.setup.simulation.duration, control.value
    known = faults[index] if isinstance(faults[index], dict) else {}
    numbers = {"size": 0.5, "start": 0.4 * duration, "end": 0.6 * duration} | known
    typed = "0.1*sin(t)" if text == "0" else f"({text})" if known else text
    variants = {"None": "0", **{s: numbers | {"shape": s} for s in _TEMPLATES}, "Typed": typed}
    active = known.get("shape", "None" if text == "0" else "Typed")
    shapes = tuple(
        Shape(name, name == active, {KEY: [*faults[:index], fault, *faults[index + 1 :]]})
        for name, fault in variants.items()
    )
    scales = {"size": around(0.5, signed=True), "start": Scale(0, duration)}
    entries = [
        Entry("number", (index, k), label, scale=covering(scales.get(k, scales["start"]), known[k]))
        for k, label in _LABELS.items()
        if k in known
    ]
    if active == "Typed":
        entries = [Entry("text", (index,), placeholder="0")]
    return replace(control, shapes=(*shapes, estimating("bias", index)), entries=tuple(entries))
