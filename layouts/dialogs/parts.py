"""What the dialogs share."""

import json
from collections.abc import Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.elements import Native, button, icon_button

Form = Mapping[str, str]


def frame(title: str, *columns: list[Any]) -> list[Component]:
    head = [html.H2(title, id="dialog-title"), icon_button("close", "Close", data_command="close")]
    return [
        html.Div(head, className="dialog-head"),
        html.Div(list(map(html.Div, columns)), className="dialog-body"),
    ]


def field(name: str, title: str, value: str, hint: str = "", rows: int = 0) -> Component:
    shape: dict[str, Any] = {"rows": rows} if rows else {"type": "text"}
    box = Native(
        "textarea" if rows else "input",
        name=name,
        id=f"field-{name}",
        defaultValue=value,
        placeholder=hint,
        spellCheck=False,
        autoCapitalize="off",
        **shape,
    )
    return html.Label([html.Span(title), box], className="field")


def filler(text: str, values: Form) -> Component:
    """A button that writes into the dialog's fields."""
    return button(text, data_command="fill", data_values=json.dumps(values))


def preview_area() -> Component:
    return html.Div(id="preview")
