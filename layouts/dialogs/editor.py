"""The plant editor."""

import re
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.dialogs.parts import Form, field, filler, frame, preview_area
from layouts.elements import attributes, button, edit
from layouts.latex import equations, expression_latex, jacobian_latex, name_latex
from observers.errors import ScenarioError
from observers.model.plant import Plant
from observers.scenario.plant_text import Mistake, read_plant, written_matrices, written_plant
from observers.scenario.remodelling import with_plant
from observers.scenario.scenario import Scenario

_FIELDS = {
    "name": ("Name", "", 0),
    "dynamics": ("Dynamics, a line per state", "x' = v\nv' = -k*x + u", 3),
    "outputs": ("Sensors, a line each", "y = x", 1),
    "parameters": ("Parameters, each of which gets a slider", "k = 4", 2),
    "inputs": ("Inputs", "u", 0),
    "angles": ("Angles: states, or sensors as y2", "none", 0),
    "noise_input": ("Noise input D(x), a line per state", "the identity", 1),
    "A": ("A", "[0 1; -4 -0.2]", 1),
    "B": ("B", "[0; 1], or nothing", 1),
    "C": ("C", "np.array([[1, 0]])", 1),
}
_EMPTY = dict.fromkeys(_FIELDS, "")


def content(scenario: Scenario, form: Form) -> list[Component]:
    values = _EMPTY | dict(form or written_plant(scenario.plant))
    name, dynamics, outputs, parameters, inputs, angles, noise, *matrices = (
        field(key, title, values[key], hint, rows) for key, (title, hint, rows) in _FIELDS.items()
    )
    left = [
        html.Div([name, filler("Start from nothing", _EMPTY)], className="row"),
        dynamics,
        outputs,
        parameters,
        html.Div([inputs, angles], className="row"),
        html.Details(
            [html.Summary("Paste the matrices A, B and C"), *matrices], open=bool(values["A"])
        ),
        html.Details(
            [html.Summary("Noise that depends on the state"), noise],
            open=bool(values["noise_input"]),
        ),
    ]
    return frame("Edit the plant", left, [preview_area()])


def _mistake(mistake: Mistake, form: Form) -> Component:
    parts: list[Any] = [html.B(_FIELDS[mistake.field][0].split(",")[0] + ". "), mistake.message]
    if mistake.line and mistake.column:
        before, rest = mistake.line[: mistake.column - 1], mistake.line[mistake.column - 1 :]
        word = re.split(r"(?<=.)\b|(?<=\W)", rest, maxsplit=1)[0]
        parts.append(html.Code([before[-60:], html.Mark(word or " "), rest[len(word) :][:60]]))
        if name := mistake.unknown_name:
            offers = [
                filler(
                    f"Make {name} a parameter",
                    {"parameters": f"{form.get('parameters', '')}\n{name} = 1".strip()},
                ),
                filler(
                    f"Make {name} an input",
                    {"inputs": f"{form.get('inputs', '')}, {name}".strip(", ")},
                ),
            ]
            parts.append(html.Div(offers, className="actions"))
    return html.Div(
        parts, className="mistake", role="alert", **attributes(data_field=mistake.field)
    )


def _typeset(scenario: Scenario) -> list[Component]:
    plant = Plant.from_section(scenario.plant)
    sides = [
        *(name_latex(x, "dot") for x in plant.states),
        *(f"y_{{{k + 1}}}" for k in range(plant.p)),
    ]
    lines = [
        f"{side} = {expression_latex(e)}"
        for side, e in zip(sides, (*plant.dynamics, *plant.outputs), strict=True)
    ]
    slopes = [
        f"J = {jacobian_latex(plant, plant.dynamics)}",
        f"C = {jacobian_latex(plant, plant.outputs)}",
    ]
    return [html.H3("Equations"), equations(lines), html.H3("Jacobians"), equations(slopes)]


def preview(scenario: Scenario, form: Form) -> list[Component]:
    if form.get("A", "").strip():
        try:
            form = written_matrices(form)
        except ScenarioError as error:
            return [_mistake(Mistake(p.field, p.message), form) for p in error.problems]
    if not form.get("dynamics", "").strip():
        return [
            html.P(
                "Write a line such as x' = -x for each state, or paste matrices.", className="help"
            )
        ]
    plant, mistakes = read_plant(form)
    if plant is None:
        return [_mistake(mistake, form) for mistake in mistakes[:6]]
    if {**form, **written_plant(scenario.plant)} == dict(form):
        changed, dropped = scenario, list[str]()
    else:
        changed, dropped = with_plant(scenario.replace({"title": None}), plant)
    return [
        *_typeset(changed),
        html.P(
            f"These no longer fit, and will be unset: {', '.join(dropped)}." * bool(dropped),
            className="help",
        ),
        button(
            "Use this plant",
            "primary",
            data_edit=edit("scenario", changed.to_dict()),
            data_command="close",
        ),
    ]
