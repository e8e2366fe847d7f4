"""Small parts that every area of the page uses.

The browser acts on data attributes: `data-edit` changes the scenario, `data-choose` changes
what is looked at, and `data-command` runs something in the browser alone.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component


def attributes(**values: object) -> dict[str, Any]:
    """`aria_label="…"` as `aria-label`, which Python cannot spell as a keyword."""
    return {name.replace("_", "-"): value for name, value in values.items() if value is not None}


class Native(Component):
    """A plain `<input>` or `<textarea>`, drawn by `assets/native.js`.

    Dash's own inputs pass every movement through its store, which a drag cannot afford.
    """

    _namespace = "observer_lab"
    _type = "Native"
    _children_props: list[str] = []  # noqa: RUF012
    _base_nodes = ("children",)  # type: ignore[assignment]

    def __init__(self, tag: str = "input", /, **properties: object) -> None:
        self._prop_names = self.available_properties = ["tag", "properties"]
        self._valid_wildcard_attributes: list[str] = []
        self.available_wildcard_properties: list[str] = []
        super().__init__(tag=tag, properties=attributes(**properties))


def icon(name: str) -> Component:
    return html.Span(className=f"icon icon-{name}", **attributes(aria_hidden="true"))


def button(text: Any, kind: str = "", **more: object) -> Component:
    return html.Button(
        text, type="button", className=f"button {kind}".strip(), **attributes(**more)
    )


def icon_button(name: str, label: str, kind: str = "", **more: object) -> Component:
    return button(icon(name), f"square {kind}", title=label, aria_label=label, **more)


def edit(op: str, value: object) -> str:
    return json.dumps({"op": op, "value": value})


def setter(text: str, changes: Mapping[str, object], kind: str = "") -> Component:
    """A button that gives dotted keys of the scenario new values."""
    return button(text, kind, data_edit=edit("set", changes))


def segments(label: str, choice: str, options: Mapping[Any, str], current: object) -> Component:
    """A row of buttons, of which one is pressed, for a choice of what to look at."""
    buttons = [
        button(
            text,
            data_choose=json.dumps({choice: value}),
            aria_pressed=str(value == current).lower(),
            id=f"choose-{choice}-{index}",
        )
        for index, (value, text) in enumerate(options.items())
    ]
    return html.Div(buttons, className="segments", role="group", **attributes(aria_label=label))


def select(options: Mapping[Any, str], label: str, **more: object) -> Component:
    """`data_value` is the option that is selected."""
    entries = [html.Option(text, value=str(value)) for value, text in options.items()]
    return html.Select(entries, **attributes(aria_label=label, **more))


def table(header: Sequence[Any], rows: Sequence[Sequence[Any]], label: str) -> Component:
    """The first cell of each row names it."""
    head = html.Thead(html.Tr([html.Th(cell, scope="col") for cell in header]))
    body = [html.Tr([html.Th(row[0], scope="row"), *map(html.Td, row[1:])]) for row in rows]
    return html.Div(
        html.Table([head, html.Tbody(body)]),
        className="table",
        role="group",
        tabIndex=0,
        **attributes(aria_label=label),
    )


def swatch(colour: int | None) -> Component:
    """The mark of an estimator, or of the true plant."""
    name = "var(--text)" if colour is None else f"var(--estimator-{colour})"
    return html.Span(className="swatch", style={"background": name})
