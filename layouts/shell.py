"""The page's frame: a header and three columns, which the browser has filled in."""

import json

from dash import html
from dash.development.base_component import Component

from layouts.elements import attributes, button, icon, icon_button
from layouts.lesson import looks_of_steps
from layouts.theme import DARK, LIGHT, THEME_SCRIPT
from layouts.views import TABS

COLOURS = "".join(
    f"{selector}{{{''.join(f'--estimator-{i}:{c};' for i, c in enumerate(theme.estimators))}}}"
    for selector, theme in ((":root", LIGHT), (':root[data-theme="dark"]', DARK))
)

INDEX = f"""<!DOCTYPE html>
<html lang="en">
<head>
{{%metas%}}<title>{{%title%}}</title>{{%css%}}
<link rel="icon" href="assets/icons/logo.svg">
<style>{COLOURS}</style>
{THEME_SCRIPT}
</head>
<body>
<noscript>Observer Lab needs JavaScript.</noscript>
{{%app_entry%}}{{%config%}}{{%scripts%}}{{%renderer%}}
</body>
</html>"""


def _skips() -> Component:
    """Buttons, because a link's fragment would replace the scenario's."""
    places = {"Play": "play centre", "the controls": "side-controls", "the checks": "side-checks"}
    skips = [
        button(f"Skip to {name}", data_command="skip", data_targets=targets)
        for name, targets in places.items()
    ]
    return html.Nav(skips, className="skips", **attributes(aria_label="Shortcuts"))


def _header() -> Component:
    share = [
        icon("link"),
        html.Span("Copy link", id="share-text", **attributes(aria_live="polite")),
    ]
    return html.Header(
        [
            html.H1([html.Span(className="logo"), html.Span("Observer Lab", className="brand")]),
            html.P(id="title"),
            button("Lessons", "primary desk", data_command="dialog", data_name="lessons"),
            button("Save and share", "desk", data_command="dialog", data_name="files"),
            button(share, "desk", id="share", data_command="share"),
            button(
                "Present",
                id="present",
                title="Large type, the main charts and the key controls",
                data_command="present",
                aria_pressed="false",
                aria_keyshortcuts="P",
            ),
            icon_button(
                "help", "Help", data_command="dialog", data_name="help", aria_keyshortcuts="?"
            ),
            icon_button("theme", "Switch between light and dark", data_command="theme"),
        ]
    )


def _folder(side: str, key: str) -> Component:
    return icon_button(
        "panel",
        f"Show or hide the {side}",
        "folder",
        data_command="fold",
        data_side=side,
        aria_expanded="true",
        aria_keyshortcuts=key,
    )


def _view_bar() -> Component:
    tabs = [
        button(title, data_choose=json.dumps({"view": name}), data_view=name, aria_keyshortcuts=key)
        for key, (name, title) in zip("123456789", TABS.items(), strict=False)
    ]
    activity = [
        html.Span(id="status", role="status"),
        html.Progress(id="progress", max="1", **attributes(aria_label="Progress")),
        icon_button("close", "Stop", id="stop", data_command="stop"),
        icon_button("undo", "Undo", id="undo", data_command="undo", aria_keyshortcuts="Control+Z"),
        icon_button(
            "pin",
            "Pin this result, to compare with",
            id="pin",
            data_command="pin",
            aria_pressed="false",
        ),
    ]
    return html.Div(
        [
            _folder("controls", "["),
            html.Nav(tabs, className="tabs", **attributes(aria_label="Views")),
            html.Div(activity, className="activity"),
            _folder("checks", "]"),
        ],
        className="view-bar",
    )


def _centre() -> Component:
    return html.Main(
        [
            html.Div([_view_bar(), html.Div(id="chips")], className="view-top"),
            html.Div(id="alert", role="alert"),
            html.Div(id="note"),
            html.Div(id="notices"),
            html.Div(id="view"),
        ],
        id="centre",
        tabIndex=-1,
    )


def _side(name: str, *before: Component) -> Component:
    return html.Aside(
        [*before, html.Div(id=name)],
        id=f"side-{name}",
        tabIndex=0,
        className=f"side side-{name}",
        **attributes(aria_label=name.capitalize()),
    )


def layout() -> Component:
    handle = button("Controls", id="handle", data_side="controls", aria_expanded="true")
    lesson = html.Div(id="lesson", **attributes(data_looks=json.dumps(looks_of_steps())))
    keys_alone = {"redo": "Control+Shift+Z Control+Y", "escape": "Escape"}
    return html.Div(
        [
            _skips(),
            _header(),
            _centre(),
            _side("controls", handle, lesson),
            _side("checks"),
            html.Dialog(id="dialog", **attributes(aria_labelledby="dialog-title")),
            html.Div(
                [
                    button(name, data_command=name, aria_keyshortcuts=keys)
                    for name, keys in keys_alone.items()
                ],
                hidden=True,
            ),
        ],
        id="lab",
    )
