"""Controls as components, without their values: `assets/modules/controls.mjs` fills those in."""

import json
from collections.abc import Iterator
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.controls.model import Control, Group
from layouts.elements import Native, attributes, button, edit, icon, icon_button, select, swatch
from layouts.glossary import explained
from layouts.naming import preset_plants
from observers.estimators import KINDS
from observers.presets import OPENING

_CHOICE_NAMES = {"": "none", "rk4": "Runge-Kutta 4", "euler": "Euler"}


def _inputs(control: Control, index: int, owner: str) -> list[Component]:
    """The slider if there is one, and the box."""
    entry, own = control.entries[index], control.element_id
    name = " ".join(filter(None, (owner, control.title, control.symbol, entry.label)))
    common = {
        "data_entry": index,
        "data_path": json.dumps(entry.path),
        "aria_describedby": f"help-{own} idle-{own} message-{own}",
    }
    box_id = f"box-{own}-{index}"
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
    track: list[Component] = [Native(type="range", id=f"slider-{own}-{index}", **common)]
    if len(control.entries) == 1:
        track.append(html.Span(className="limit"))
    return [html.Div(track, className="track"), box]


def _title(control: Control, part: str) -> Component:
    """`part` names the one entry that is shown."""
    title: list[Any] = [html.Span(control.symbol, className="symbol")] if control.symbol else []
    title.append(f"{control.title}, {part}" if part else control.title)
    if control.shortcut and control.help:
        # It has no line of help. Its inputs are described by that too, so Tab may pass it.
        title = [explained(title, control.title, control.help, repeated=True)]
    if control.unit:
        title += [" ", html.Span(control.unit, className="unit")]
    if owner := control.owner:
        title += [" ", html.Span([swatch(owner.colour), owner.label], className="owner")]
    return html.Span(title, className="control-title")


def _buttons(control: Control, owner: str) -> Iterator[Component]:
    name = " ".join(filter(None, (owner, control.title, control.symbol)))
    if control.entries and control.resettable:
        yield icon_button("reset", f"Reset {name}", "reset", id=f"reset-{control.element_id}")
    if star := control.star:
        yield button(
            html.Span(className="star-mark"),
            "square star",
            id=f"star-{control.element_id}",
            title="Take from the key controls" if star.on else "Add to the key controls",
            aria_label=f"Key control: {name}",
            aria_pressed=str(star.on).lower(),
            data_edit=edit("set", star.changes),
        )


def _control(control: Control, owner: str) -> Component:
    own, owner = control.element_id, control.owner.label if control.owner else owner
    only = control.shortcut.entry if control.shortcut else None
    head = [_title(control, "" if only is None else control.entries[only].label)]
    rows: list[Component] = []
    for index, entry in enumerate(control.entries):
        if only not in (None, index):
            continue
        inputs = _inputs(control, index, owner)
        if entry.label and only is None:
            inputs.insert(0, html.Span(entry.label, className="entry-label"))
        if entry.kind == "switch":
            head += inputs
        else:
            rows.append(html.Div(inputs, className="entry"))
    shapes = [
        button(
            shape.name,
            "offer" if shape.offer else "",
            id=f"shape-{own}-{index}",
            data_shape=None if shape.op else index,
            data_edit=edit(shape.op, shape.changes["value"]) if shape.op else None,
            aria_pressed=None if shape.offer else str(shape.active).lower(),
        )
        for index, shape in enumerate(control.shapes)
    ]
    return html.Div(
        [
            html.Div([*head, *_buttons(control, owner)], className="control-head"),
            *rows,
            html.P(id=f"idle-{own}", className="idle"),
            _message(control.id, own),
            html.P(control.help, id=f"help-{own}", className="help", hidden=bool(control.shortcut)),
            *([html.Div(shapes, className="segments small")] if shapes else []),
        ],
        className="control",
        **attributes(data_control=control.id),
    )


def _message(place: str, name: str) -> Component:
    return html.P(
        id=f"message-{name}", className="message", role="alert", **attributes(data_place=place)
    )


def _plant_chooser(group: Group) -> Component:
    plants = {OPENING: ""} | {name: plant.name for name, plant in preset_plants().items()}
    if group.preset is None:
        plants = {"": group.subtitle} | plants
    row = [
        html.Span("Plant", className="fold-title"),
        button("Edit", id="edit-plant", data_command="dialog", data_name="editor"),
    ]
    if group.preset:
        restart = edit("preset", group.preset)
        row.append(icon_button("reset", "Start this preset afresh", id="afresh", data_edit=restart))
    chosen = group.preset or ""
    row.append(
        select(plants, "Plant", id="plant", title=group.text, data_op="preset", data_value=chosen)
    )
    return html.Div(row, className="chooser")


def _group(group: Group, owner: str = "") -> Component:
    summary = [icon("fold"), html.Span(group.title, className="fold-title")]
    after = []
    if group.kind == "estimators":
        kinds = {"": "+ Add an estimator"} | {kind: type_.title for kind, type_ in KINDS.items()}
        after = [select(kinds, "Add an estimator", id="add", data_op="add", data_value="")]
    elif group.kind == "estimator":
        owner = group.title
        summary[1:1] = [swatch(group.colour)]
        summary.append(html.Span(group.subtitle, className="fold-subtitle"))
    fold = html.Details(
        [
            html.Summary(summary, id=f"fold-{group.key}"),
            *([html.P(group.text, className="about")] if group.text else []),
            _message(group.key, group.key),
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
    chooser = [_plant_chooser(group) for group in groups if group.kind == "plant"]
    return [*chooser, *map(_group, groups)]
