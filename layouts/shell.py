"""The page's frame: a header and three columns, which the browser has filled in."""

import json

from dash import html
from dash.development.base_component import Component

from layouts.elements import attributes, button, icon, icon_button
from layouts.theme import DARK, LIGHT
from layouts.views import TABS

COLOURS = "".join(
    f"{selector}{{{''.join(f'--estimator-{i}:{c};' for i, c in enumerate(theme.estimators))}}}"
    for selector, theme in ((":root", LIGHT), (':root[data-theme="dark"]', DARK))
)

# The theme is set before the first paint, so that a dark page never flashes white.
INDEX = f"""<!DOCTYPE html>
<html lang="en">
<head>
{{%metas%}}<title>{{%title%}}</title>{{%css%}}
<link rel="icon" href="assets/icons/logo.svg">
<style>{COLOURS}</style>
<script>
let theme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
try {{ theme = localStorage.getItem("observer-lab-theme") || theme; }} catch {{}}
document.documentElement.dataset.theme = theme;
</script>
</head>
<body>
<noscript>Observer Lab needs JavaScript.</noscript>
{{%app_entry%}}{{%config%}}{{%scripts%}}{{%renderer%}}
</body>
</html>"""


def _header() -> Component:
    share = [
        icon("link"),
        html.Span("Copy link", id="share-text", **attributes(aria_live="polite")),
    ]
    return html.Header(
        [
            html.H1([html.Span(className="logo"), "Observer Lab"]),
            html.P(id="title"),
            button("Lessons", "primary", data_command="dialog", data_name="lessons"),
            button("Save and share", data_command="dialog", data_name="files"),
            button(share, id="share", data_command="share"),
            icon_button("theme", "Switch between light and dark", data_command="theme"),
        ]
    )


def _centre() -> Component:
    tabs = [
        button(title, data_choose=json.dumps({"view": name}), data_view=name)
        for name, title in TABS.items()
    ]
    bar = [
        html.Nav(tabs, className="tabs", **attributes(aria_label="Views")),
        html.Div(
            [
                html.Span(id="status", role="status"),
                html.Progress(id="progress", max="1", **attributes(aria_label="Progress")),
                icon_button("close", "Stop", id="stop", data_command="stop"),
                icon_button("undo", "Undo", id="undo", data_command="undo"),
                icon_button(
                    "pin",
                    "Pin this result, to compare with",
                    id="pin",
                    data_command="pin",
                    aria_pressed="false",
                ),
            ],
            className="activity",
        ),
    ]
    top = [html.Div(bar, className="view-bar"), html.Div(id="chips")]
    return html.Main(
        [
            html.Div(top, className="view-top"),
            html.Div(id="alert", role="alert"),
            html.Div(id="note"),
            html.Div(id="notices"),
            html.Div(id="view"),
        ],
        id="centre",
    )


def layout() -> Component:
    def side(name: str, label: str) -> Component:
        content = [html.Div(id="lesson")] * (name == "controls") + [html.Div(id=name)]
        return html.Aside(
            content, tabIndex=0, className=f"side side-{name}", **attributes(aria_label=label)
        )

    return html.Div(
        [
            _header(),
            side("controls", "Controls"),
            _centre(),
            side("checks", "Checks"),
            html.Dialog(id="dialog", **attributes(aria_labelledby="dialog-title")),
        ],
        id="lab",
    )
