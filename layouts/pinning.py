"""Lays a pinned result under the present one, in dashed lines and open dots."""

from dataclasses import dataclass

from dash.development.base_component import Component

from layouts.protocol import Figure, Trace
from layouts.views.base import Picture


@dataclass(frozen=True, eq=False)
class Pinned:
    states: list[str]
    figures: dict[str, Figure]
    chips: list[Component]


def _faded(trace: Trace) -> Trace:
    renamed = trace | {"name": f"pinned {trace.get('name', '')}", "meta": {}}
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
