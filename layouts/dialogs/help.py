"""The keys, and the way to the manual."""

from dash import html
from dash.development.base_component import Component

from layouts import manual
from layouts.dialogs.parts import Form, frame
from layouts.views import TABS
from observers.scenario.scenario import Scenario

KEYS = {
    "Space": "Play or pause",
    ", .": "Step back, step forward",
    f"1 … {len(TABS)}": ", ".join(TABS.values()),
    "P": "Present, or stop presenting",
    "[ ]": "Fold the controls, fold the checks",
    "Esc": "Shrink an enlarged chart, or stop presenting",
    "Ctrl-Z": "Undo",
    "Ctrl-Shift-Z": "Redo",
    "?": "This help",
}


def content(scenario: Scenario, form: Form) -> list[Component]:
    keys: list[Component] = []
    for names, action in KEYS.items():
        keys += [html.Dt(html.Kbd(names)), html.Dd(action)]
    pages = [
        html.Li(html.A(title, href=f"manual/{name}.md", target="_blank"))
        for name, title in manual.titles().items()
    ]
    history = "Back and Forward step through presets, views and lessons, and keep your settings."
    return frame(
        "Help",
        [html.H3("Keys"), html.Dl(keys, className="keys"), html.P(history, className="help")],
        [html.H3("The manual"), html.Ul(pages, className="pages")],
    )
