"""One control for each form of option."""

from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np

from layouts.controls.model import Changes, Control, Entry, Scale, Shape
from layouts.controls.scales import around, covering
from layouts.naming import Names, subscript, symbol
from observers.arrays import Array
from observers.model.setup import Setup
from observers.schema.keys import lookup
from observers.schema.options import Axis, Option, Section, declared_options
from observers.schema.values import as_matrix

_MOST_SLIDERS = 8


def matrix_text(rows: Any) -> str:
    lines = (" ".join(f"{entry:.12g}" for entry in row) for row in np.atleast_2d(rows))
    return "\n".join(lines)


@dataclass(frozen=True, eq=False)
class Form:
    """Makes the controls of one table of the scenario."""

    prefix: str
    section: Section
    baseline: Any
    """The same table as it was opened, to which a reset returns."""
    setup: Setup
    names: Names
    defaults: dict[str, Any]
    """What holds for options that are unset, where it depends on other settings."""

    @property
    def options(self) -> dict[str, Option]:
        return dict(declared_options(type(self.section)))

    def key(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def given(self, name: str) -> Any:
        return getattr(self.section, name)

    def shown(self, name: str) -> Any:
        return self.defaults.get(name) if self.given(name) is None else self.given(name)

    def opened_with(self, name: str) -> Any:
        return lookup(self.baseline, name, type(self.section).model_fields[name].default)

    def reset(self, *names: str) -> Changes | None:
        if all(self.given(name) == self.opened_with(name) for name in names):
            return None
        return {self.key(name): lookup(self.baseline, name) for name in names}

    def row_names(self, axis: Axis) -> list[str]:
        plant = self.names.plant
        if axis == "noises" and plant.noise_input:
            return [f"w{index + 1}" for index in range(self.setup.plant.noises)]
        return {"outputs": self.names.outputs, "inputs": plant.inputs}.get(axis, plant.states)

    def control(self, name: str) -> Control:
        option = self.options[name]
        plain = Control(
            self.key(name),
            option.title,
            option.symbol,
            option.help,
            entries=(),
            value=self.shown(name),
            unit=option.unit,
            optional=type(self.section).model_fields[name].default is None,
            inherited=self.given(name) is None,
            reset=self.reset(*filter(None, (name, option.instead_of))),
            instead_of=self.key(option.instead_of) if option.instead_of else "",
        )
        return _FORMS[option.form](self, name, option, plain)


def _declared_scale(option: Option) -> Scale:
    return Scale(*option.span, option.log, option.form == "whole")


def _number(form: Form, name: str, option: Option, plain: Control) -> Control:
    scale = covering(_declared_scale(option), plain.value)
    return replace(plain, entries=(Entry("number", placeholder=option.unset, scale=scale),))


def _switch(form: Form, name: str, option: Option, plain: Control) -> Control:
    return replace(plain, entries=(Entry("switch"),))


def _choice(form: Form, name: str, option: Option, plain: Control) -> Control:
    choices = get_args(type(form.section).model_fields[name].annotation)
    return replace(plain, entries=(Entry("choice", choices=choices),))


def _sliders(labels: list[str], scales: list[Scale], values: list[Any]) -> tuple[Entry, ...]:
    rows = enumerate(zip(labels, scales, values, strict=True))
    return tuple(
        Entry("number", (i,), symbol(label), scale=covering(scale, value))
        for i, (label, scale, value) in rows
    )


def _point(form: Form, name: str, option: Option, plain: Control) -> Control:
    value = plain.value or [0.0] * form.setup.plant.n
    scales = [Scale(low, high) for low, high in form.setup.box.tolist()]
    return replace(plain, value=value, entries=_sliders(form.row_names("states"), scales, value))


def _per_row(form: Form, name: str, option: Option, plain: Control) -> Control:
    labels = form.row_names(option.rows)
    if not isinstance(plain.value, list):
        return _number(form, name, option, plain)
    scales = [_declared_scale(option)] * len(labels)
    return replace(plain, entries=_sliders(labels, scales, plain.value))


def _lines(text: str, option: Option, plain: Control) -> Control:
    return replace(plain, value=text, entries=(Entry("lines", placeholder=option.unset),))


def _points(form: Form, name: str, option: Option, plain: Control) -> Control:
    return _lines(matrix_text(plain.value) if plain.value else "", option, plain)


def _functions(form: Form, name: str, option: Option, plain: Control) -> Control:
    return _lines("\n".join(plain.value or ()), option, plain)


def _signals(form: Form, name: str, option: Option, plain: Control) -> Control:
    labels = form.row_names(option.rows)
    value = plain.value if len(plain.value or ()) == len(labels) else ["0"] * len(labels)
    entries = (Entry("text", (i,), symbol(label), "0") for i, label in enumerate(labels))
    return replace(plain, value=value, entries=tuple(entries))


def _covariance(form: Form, name: str, option: Option, plain: Control) -> Control:
    labels = form.row_names(option.rows)
    value = 0.0 if plain.value is None else plain.value
    matrix = as_matrix(value, len(labels), len(labels))
    rank = np.ndim(value) if len(labels) > 1 else 0
    forms = (float(matrix.diagonal().max()), matrix.diagonal().tolist(), matrix.tolist())
    shapes = tuple(
        Shape(text, rank == index, {plain.key: forms[index]})
        for index, text in enumerate(("Number", "Diagonal", "Matrix") if len(labels) > 1 else ())
    )
    plain = replace(plain, value=forms[rank], shapes=shapes)
    if rank == 2:
        return _lines(matrix_text(matrix), option, plain)
    return _per_row(form, name, option, plain)


def _matrix(form: Form, name: str, option: Option, plain: Control) -> Control:
    size = len(form.row_names(option.rows)), len(form.row_names(option.columns or option.rows))
    if plain.value is None:
        return _lines("", option, plain)
    matrix = as_matrix(plain.value, *size)
    if option.advanced or matrix.size > _MOST_SLIDERS:
        return _lines(matrix_text(matrix), option, plain)
    opened = form.opened_with(name)
    typical: Array = matrix if opened is None else as_matrix(opened, *size)
    entries = tuple(
        Entry(
            "number",
            (i, j),
            option.symbol + subscript(f"{i + 1}{j + 1 if size[1] > 1 else ''}"),
            scale=covering(around(float(typical[i, j]), signed=True), float(matrix[i, j])),
        )
        for i, j in np.ndindex(size)
    )
    return replace(plain, value=matrix.tolist(), entries=entries)


def _poles(form: Form, name: str, option: Option, plain: Control) -> Control:
    poles = plain.value or [-1.0] * form.setup.plant.n
    real, imaginary = Scale(-200, -0.1, log=True), Scale(0.1, 200, log=True)
    entries = []
    for index, pole in enumerate(poles):
        label = f"λ{subscript(index + 1)}"
        if isinstance(pole, list):
            entries += [
                Entry("number", (index, 0), f"Re {label}", scale=covering(real, pole[0])),
                Entry("number", (index, 1), "± Im", scale=covering(imaginary, pole[1])),
            ]
        else:
            entries.append(Entry("number", (index,), label, scale=covering(real, pole)))
    return replace(plain, value=poles, entries=tuple(entries))


_FORMS = {
    "number": _number,
    "whole": _number,
    "switch": _switch,
    "choice": _choice,
    "point": _point,
    "points": _points,
    "per-row": _per_row,
    "matrix": _matrix,
    "covariance": _covariance,
    "poles": _poles,
    "signals": _signals,
    "functions": _functions,
}
