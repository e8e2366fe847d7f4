"""Lays a pinned result under the present one, dashed, and says what differs."""

from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from layouts.chips import Scores, pinned_value
from layouts.differences import differences
from layouts.elements import icon
from layouts.protocol import Figure, Trace
from layouts.views.base import Picture
from observers.scenario.scenario import Scenario

_MOST_DIFFERENCES = 6


@dataclass(frozen=True, eq=False)
class Pinned:
    scenario: Scenario
    figures: dict[str, Figure]
    scores: Scores


def _faded(trace: Trace) -> Trace:
    owner = trace.get("meta", {}).get("owner")
    renamed = trace | {
        "name": f"pinned {trace.get('name', '')}",
        "meta": {"owner": owner} if owner else {},
    }
    if trace["mode"] == "markers":
        return renamed | {"marker": trace["marker"] | {"symbol": "circle-open"}}
    if "fill" in trace:
        return trace | {
            "fill": "none",
            "fillcolor": None,
            "line": trace["line"] | {"width": 1, "dash": "dash"},
        }
    return renamed | {"line": trace["line"] | {"width": 1, "dash": "dash"}}


def add_pinned(picture: Picture, pinned: Pinned) -> None:
    for name in picture.figures.keys() & pinned.figures.keys():
        now, then = picture.figures[name], pinned.figures[name]
        kept = [
            t
            for t in then["data"]
            if "name" in t or ("fill" in t and name.startswith("chart-errors"))
        ]
        now["data"] = [*map(_faded, kept), *now["data"]]
        for axis in ("xaxis", "yaxis"):
            (a, b), (c, d) = now["layout"][axis]["range"], then["layout"][axis]["range"]
            if a < b:
                now["layout"][axis]["range"] = [min(a, c), max(b, d)]


def changes_since(pinned: Pinned, scenario: Scenario) -> Component:
    found = list(differences(pinned.scenario, scenario))
    parts: list[Component] = [
        html.Span([f"{setting} ", pinned_value(before), " → ", html.Strong(after)])
        for setting, before, after in found[:_MOST_DIFFERENCES]
    ]
    if len(found) > _MOST_DIFFERENCES:
        parts.append(html.Span(f"and {len(found) - _MOST_DIFFERENCES} more"))
    if not found:
        parts.append(html.Span("This result is pinned. Change a setting to compare."))
    return html.Div([icon("pin"), *parts], className="pin-changes")
