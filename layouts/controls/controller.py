"""The fold of the controller."""

from collections.abc import Iterator
from dataclasses import replace

from layouts.controls.forms import Form
from layouts.controls.model import Changes, Control, Entry, Group, Shape
from layouts.naming import symbol
from observers.controllers.problem import default_cost
from observers.scenario.scenario import Scenario
from observers.schema.sections import ControllerSection

_KINDS = {"lqr": "LQR", "sdre": "SDRE", "series": "Series"}


def switched_on(scenario: Scenario, kind: str) -> Changes:
    if scenario.controller:
        return {"controller.kind": kind}
    return {"controller": {"kind": kind, "feedback": next(iter(scenario.labels), "state")}}


def _buttons(key: str, title: str, help_text: str, shapes: list[Shape], **more: str) -> Control:
    return Control(
        key,
        title,
        more.get("symbol", ""),
        help_text,
        (),
        None,
        shapes=tuple(shapes),
        part=more.get("part", ""),
    )


def _roles(form: Form) -> Iterator[Control]:
    setup = form.setup
    for index, name in enumerate(setup.plant.inputs if setup.plant.m > 1 else ()):
        controls, disturbances = (
            [n for n in names if n != name] for names in (setup.controls, setup.disturbances)
        )
        roles = {
            "Control": ([*controls, name], disturbances),
            "Disturbance": (controls, [*disturbances, name]),
            "Known": (controls, disturbances),
        }
        current = (
            "Control"
            if name in setup.controls
            else "Disturbance"
            if name in setup.disturbances
            else "Known"
        )
        shapes = [
            Shape(role, role == current, {form.key("controls"): c, form.key("disturbances"): d})
            for role, (c, d) in roles.items()
            if c
        ]
        yield _buttons(
            form.key("controls"),
            "Role of this input",
            "",
            shapes,
            symbol=symbol(name),
            part=str(index),
        )


def _design(form: Form, section: ControllerSection, labels: list[str]) -> Iterator[Control]:
    setup, key = form.setup, form.key("feedback")
    sources = {"state": "True state"} | {label: label for label in labels if label != "state"}
    shapes = [
        Shape(text, value == section.feedback, {key: value}) for value, text in sources.items()
    ]
    yield _buttons(key, "Fed by", "", shapes)
    if section.kind == "series":
        yield form.control("degree")
    cost = section.cost or default_cost(setup.plant.states, setup.controls)
    help_text = "Its integral is made least. Give a disturbance a negative weight for H∞."
    control = Control(form.key("cost"), "Running cost", "l", help_text, (Entry("text"),), cost)
    yield replace(control, optional=True, inherited=section.cost is None, reset=form.reset("cost"))
    yield from _roles(form)
    if section.kind == "series" and setup.plant.parameters:
        key, chosen = form.key("parameters"), section.parameters
        shapes = [
            Shape(
                symbol(name),
                name in chosen,
                {key: [n for n in setup.plant.parameters if (n in chosen) != (n == name)]},
            )
            for name in setup.plant.parameters
        ]
        yield _buttons(
            key,
            "Also expand in",
            "The feedback then follows their true values, under Faults and unknowns.",
            shapes,
        )


def controller_group(form: Form, scenario: Scenario) -> Group:
    section = scenario.controller
    shapes = [Shape("None", section is None, {"controller": None})]
    shapes += [
        Shape(text, bool(section and section.kind == kind), switched_on(scenario, kind))
        for kind, text in _KINDS.items()
    ]
    controls = (
        _buttons("controller.kind", "Kind", "", shapes),
        *(_design(form, section, scenario.labels) if section else ()),
    )
    return Group("controller", "Controller", controls, open=section is not None)
