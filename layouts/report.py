"""One HTML file with the plots, the checks and the scenario, which opens without a server."""

import html as markup
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component
from plotly.offline import get_plotlyjs

from layouts.shell import COLOURS

_ASSETS = Path(__file__).parents[1] / "assets"
_LEFT_OUT = {"Button", "Select", "Native", "Canvas", "Nav"}
_TAGS = {"Graph": "div", "Markdown": "div"}
_STYLE = """
body { max-width: 1100px; margin: auto; padding: 16px; } body > h2 { margin: 24px 0 8px; }
.view { --room: 800px; display: grid; gap: 8px; } .chart > div { height: 100%; }
.chips { display: flex; flex-wrap: wrap; gap: 5px; } pre { overflow: auto; }
span.icon, .player, .map-form { display: none; }
.card:not(:has(.chart, .table, .finding, .equations)) { display: none; }
"""
# The second line of a hover says what a click does, and here it does nothing.
_PLOTTING = """
const config = { displaylogo: false, showSendToCloud: false, responsive: true };
for (const [id, figure] of Object.entries(JSON.parse(figures.textContent))) {
  for (const trace of figure.data) {
    trace.hovertemplate &&= trace.hovertemplate.replace(/<br>[^<]*/, "");
  }
  Plotly.newPlot(id, figure.data, figure.layout, config);
}
"""
_MATHJAX = Path(dcc.__file__).with_name("async-mathjax.js")
# Dash ships MathJax as one of webpack's chunks, whose modules ask only for `console` and `process`.
_TYPESETTING = """
const [, modules] = self.webpackChunkdash_core_components[0];
const load = (id) => (modules[id] ? modules[id]({}, {}, load) : console);
Object.assign(load, { r() {}, g: self });
self.MathJax = { startup: { typeset: false }, options: { enableMenu: false } };
load(Object.keys(modules).sort((a, b) => `${modules[b]}`.length - `${modules[a]}`.length)[0]);
MathJax.startup.promise.then(() => MathJax.typeset([...document.querySelectorAll(".equations")]));
"""


def _markup(node: Any, slots: Mapping[str, Any]) -> str:
    if isinstance(node, list | tuple):
        return "".join(_markup(child, slots) for child in node)
    if not isinstance(node, Component):
        return "" if node is None else markup.escape(str(node))
    data = node.to_plotly_json()
    props, tag = data["props"], _TAGS.get(data["type"], data["type"].lower())
    if "data-single" in props:  # A chip's name.
        return _markup(props["children"], slots)
    if data["type"] in _LEFT_OUT or props.get("className") == "interactive":
        return ""
    style = ";".join(
        re.sub("(?=[A-Z])", "-", k).lower() + f":{v}" for k, v in props.get("style", {}).items()
    )
    named = {"class": props.get("className"), "style": style, "title": props.get("data-meaning")}
    named |= {k: props.get(k) for k in ("id", "src", "alt", "scope")}
    opening = " ".join([tag, *(f'{k}="{markup.escape(v)}"' for k, v in named.items() if v)])
    return f"<{opening}>" + (
        ""
        if tag == "img"
        else f"{_markup(slots.get(props.get('id'), props.get('children')), slots)}</{tag}>"
    )


def report(
    title: str,
    plant: Component,
    views: Mapping[str, Mapping[str, Any]],
    figures: str,
    checks: list[Component],
    scenario: str,
) -> str:
    """`views` are frames by their title, and `figures` is the JSON of all their charts."""
    sheets = "".join(
        (_ASSETS / f"{name}.css").read_text(encoding="utf-8")
        for name in ("theme", "base", "shell", "views", "checks", "glossary")
    )
    body = _markup([html.H2("Plant"), plant], {})
    for name, frame in views.items():
        slots = frame["slots"]
        content = [html.Div(slots["chips"], className="chips"), slots["notices"], frame.get("view")]
        body += _markup([html.H2(name), html.Div(content, className="view")], slots)
    heading, data = markup.escape(title or "Observer Lab"), figures.replace("<", r"\u003c")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{heading}</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>{sheets}{COLOURS}{_STYLE}</style></head>
<body><h1>{heading}</h1>{body}
<h2>Checks</h2><div id="checks">{_markup(checks, {})}</div>
<h2>Scenario</h2><pre>{markup.escape(scenario)}</pre>
<script type="application/json" id="figures">{data}</script>
<script>{get_plotlyjs()}</script><script>{_PLOTTING}</script>
<script>{_MATHJAX.read_text(encoding="utf-8")}</script><script>{_TYPESETTING}</script></body></html>
"""
