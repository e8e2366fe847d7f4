"""Saving, exporting, and making a link for a class."""

import html as markup
from urllib.parse import parse_qsl, urlencode

from dash import html
from dash.development.base_component import Component

from layouts.dialogs.parts import Form, field, frame, preview_area
from layouts.elements import Native, button
from observers.scenario.scenario import Scenario

_HIDEABLE = {
    "plant": "Plant",
    "estimators": "Estimators",
    "controller": "Controller",
    "noise": "True noise",
    "start": "Start",
    "world": "Faults",
    "plant.box": "Box",
    "simulation": "Simulation",
    "checks": "Checks",
}


def _download(text: str, what: str, label: str = "") -> Component:
    return button(text, data_command="download", data_what=what, data_label=label)


def content(scenario: Scenario, form: Form) -> list[Component]:
    in_c = [
        label
        for label, options in zip(scenario.labels, scenario.estimators, strict=True)
        if options.exports_to_c
    ]
    groups = {
        "Scenario": [
            button("Open a file…", data_command="pick", data_kind="scenario"),
            _download("Save as TOML", "toml"),
            _download("Save as JSON", "json"),
        ],
        "Results": [
            _download("Report, one HTML file", "html"),
            _download("Paths as CSV", "csv"),
            _download("Statistics as CSV", "table"),
        ],
        "Code": [
            _download("Python script", "python"),
            *(_download(f"{label} in C", "c", label) for label in in_c),
        ],
    }
    left: list[Component] = [
        part
        for title, row in groups.items()
        for part in (html.H3(title), html.Div(row, className="actions"))
    ]
    boxes = [
        html.Label(
            [
                Native(type="checkbox", name=f"hide:{key}", defaultChecked=f"hide:{key}" in form),
                title,
            ]
        )
        for key, title in _HIDEABLE.items()
    ]
    right = [
        html.H3("A link for a class"),
        field(
            "note", "Note, shown above the plots", form.get("note", ""), "What should they try?", 2
        ),
        html.Fieldset([html.Legend("Hide"), *boxes]),
        field(
            "hide",
            "Also hide single controls, by key",
            form.get("hide", ""),
            "noise.sensor, plant.parameters.g",
        ),
        preview_area(),
    ]
    return frame(
        "Save and share",
        [*left, html.P(id="dialog-alert", className="message", role="alert")],
        right,
    )


def preview(scenario: Scenario, form: Form) -> list[Component]:
    """`form["address"]` is the page's own, with the scenario and the view."""
    base, _, fragment = form.get("address", "").partition("#")
    hidden = [key for key in _HIDEABLE if f"hide:{key}" in form] + form.get("hide", "").replace(
        ",", " "
    ).split()
    own = {"note": form.get("note", "").strip()[:4000], "hide": ",".join(hidden), "embed": ""}
    address = (
        f"{base}#{urlencode({k: v for k, v in (dict(parse_qsl(fragment)) | own).items() if v})}"
    )
    title = markup.escape(scenario.title or "Observer Lab")
    embed = (
        f'<iframe src="{markup.escape(address)}&amp;embed=1" title="{title}" width="100%" '
        'height="720"></iframe>'
    )
    return [
        html.Div(
            [
                html.Label(
                    [html.Span(name), Native(type="text", id=key, readOnly=True, value=text)],
                    className="field",
                ),
                button(
                    "Copy",
                    id=f"copy-{key}",
                    data_command="copy",
                    data_source=key,
                    aria_label=f"Copy: {name}",
                ),
            ],
            className="row",
        )
        for key, name, text in (
            ("class-link", "Link", address),
            ("class-embed", "Embed for a course page", embed),
        )
    ]
