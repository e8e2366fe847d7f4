"""Controls as components, without their values: `assets/modules/controls.mjs` fills those in."""

import json
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.controls.model import Control, Entry, Group
from layouts.elements import Native, attributes, button, edit, icon, icon_button, select, swatch
from layouts.naming import preset_plants
from observers.estimators import KINDS
from observers.presets import OPENING

_CHOICE_NAMES = {"": "none", "rk4": "Runge-Kutta 4", "euler": "Euler"}


def _inputs(control: Control, index: int, entry: Entry, owner: str) -> list[Component]:
    """The box, and the slider if there is one."""
    name = " ".join(filter(None, (owner, control.title, control.symbol, entry.label)))
    common = {
        "data_entry": index,
        "data_path": json.dumps(entry.path),
        "aria_describedby": f"help-{control.id} message-{control.id}",
    }
    box_id = f"box-{control.id}-{index}"
    if entry.kind == "choice":
        choices = {choice: _CHOICE_NAMES.get(choice, choice) for choice in entry.choices}
        return [select(choices, name, id=box_id, **common)]
    common["aria_label"] = name
    if entry.kind == "switch":
        return [Native(type="checkbox", role="switch", id=box_id, **common)]
    typed = {"id": box_id, "placeholder": entry.placeholder, "spellCheck": False, **common}
    if entry.kind == "lines":
        return [Native("textarea", rows=2, wrap="off", **typed)]
    box = Native(
        type="text", className=entry.kind, autoComplete="off", autoCapitalize="off", **typed
    )
    if entry.kind == "text":
        return [box]
    return [box, Native(type="range", id=f"slider-{control.id}-{index}", **common)]


def _control(control: Control, owner: str) -> Component:
    title: list[Any] = [html.Span(control.symbol, className="symbol")] if control.symbol else []
    title.append(control.title)
    if control.unit:
        title.append(html.Span(control.unit, className="unit"))
    head: list[Component] = [html.Span(title, className="control-title")]
    rows: list[Component] = []
    for index, entry in enumerate(control.entries):
        box, *slider = _inputs(control, index, entry, owner)
        if entry.label:
            label = html.Span(entry.label, className="entry-label")
            rows.append(html.Div([label, *slider, box], className="entry"))
        elif entry.kind in ("text", "lines"):
            rows.append(box)
        else:
            head.append(box)
            rows += slider
    reset = f"Reset {owner} {control.title} {control.symbol}"
    if control.entries and control.resettable:
        head.append(
            icon_button("reset", " ".join(reset.split()), "reset", id=f"reset-{control.id}")
        )
    shapes = [
        button(
            shape.name,
            "offer" if shape.offer else "",
            id=f"shape-{control.id}-{index}",
            data_shape=None if shape.op else index,
            data_edit=edit(shape.op, shape.changes["value"]) if shape.op else None,
            aria_pressed=None if shape.offer else str(shape.active).lower(),
        )
        for index, shape in enumerate(control.shapes)
    ]
    return html.Div(
        [
            html.Div(head, className="control-head"),
            *rows,
            _message(control.id),
            html.P(control.help, id=f"help-{control.id}", className="help"),
            *([html.Div(shapes, className="segments small")] if shapes else []),
        ],
        className="control",
        **attributes(data_control=control.id),
    )


def _message(key: str) -> Component:
    return html.P(id=f"message-{key}", className="message", role="alert")


def _plant_chooser(group: Group) -> Component:
    plants = {OPENING: ""} | {name: plant.name for name, plant in preset_plants().items()}
    if group.preset is None:
        plants = {"": group.subtitle} | plants
    row = [select(plants, "Plant", id="plant", data_op="preset", data_value=group.preset or "")]
    if group.preset:
        restart = edit("preset", group.preset)
        row.append(icon_button("reset", "Start this preset afresh", id="afresh", data_edit=restart))
    row.insert(1, button("Edit", id="edit-plant", data_command="dialog", data_name="editor"))
    return html.Div(row, className="chooser")


def _group(group: Group, owner: str = "") -> Component:
    summary = [icon("fold"), html.Span(group.title, className="fold-title")]
    before, after = [], []
    if group.kind == "plant":
        before = [_plant_chooser(group)]
    elif group.kind == "estimators":
        kinds = {"": "+ Add an estimator"} | {kind: type_.title for kind, type_ in KINDS.items()}
        after = [select(kinds, "Add an estimator", id="add", data_op="add", data_value="")]
    elif group.kind == "estimator":
        owner = group.title
        summary[1:1] = [swatch(group.colour)]
        summary.append(html.Span(group.subtitle, className="fold-subtitle"))
    fold = html.Details(
        [
            html.Summary(summary, id=f"fold-{group.key}"),
            *before,
            *([html.P(group.text, className="about")] if group.text else []),
            _message(group.key),
            *(_control(control, owner) for control in group.controls),
            *(_group(inner, owner) for inner in group.groups),
            *after,
        ],
        className=f"fold fold-{group.kind}",
        open=group.open,
        **attributes(data_fold=group.key if group.colour is None else f"colour-{group.colour}"),
    )
    if group.kind != "estimator":
        return fold
    removal = edit("remove", int(group.key.rpartition(".")[2]))
    remove = icon_button("close", f"Remove {group.title}", "remove", data_edit=removal)
    return html.Div([fold, remove], className="estimator")


def column(groups: tuple[Group, ...]) -> list[Component]:
    return [_group(group) for group in groups]
