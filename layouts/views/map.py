"""The Map view: a statistic over one or two settings."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import Native, select, swatch
from layouts.formats import figure_of
from layouts.naming import symbol
from layouts.protocol import CellPick
from layouts.views.base import Picture, Subject, card, grid, subtitle
from layouts.views.map_plan import METRICS, RUNS, SIDES, MapPlan
from observers.analysis.maps import MapValues, Place
from observers.analysis.sweep import Axis
from observers.arrays import Array
from observers.formatting import significant

Known = TypeVar("Known")
_RAMP = ("#fbf3c4", "#f8d98a", "#f3b264", "#e98752", "#d55e54", "#ad4166", "#7c306f", "#4a2563")


def _nearest(known: Mapping[Place, Known], place: Place) -> Known | None:
    """Until a cell is known, it shows the coarser one that covers it."""
    coarser = (tuple(k - k % stride for k in place) for stride in (1, 2, 4, 8, 16, 64))
    return next((known[other] for other in coarser if other in known), None)


def _edges(axis: Axis) -> Array:
    centres = np.log(axis.values) if axis.log else np.array(axis.values, float)
    middles = (centres[1:] + centres[:-1]) / 2 if len(centres) > 1 else centres + 0.5
    edges = np.array(
        [
            2 * centres[0] - middles[0],
            *middles[: len(centres) - 1],
            2 * centres[-1] - middles[-1] + (len(centres) == 1),
        ]
    )
    return np.exp(edges) if axis.log else edges


def _outline(edges: list[Array], inside: Array) -> tuple[list[float], list[float]]:
    padded, (x, y) = np.pad(inside, 1), edges
    upright = [(x[[i, i]], y[j : j + 2]) for i, j in np.argwhere(np.diff(padded, axis=0)[:, 1:-1])]
    level = [(x[i : i + 2], y[[j, j]]) for i, j in np.argwhere(np.diff(padded, axis=1)[1:-1])]
    across, up = ([v for side in (*upright, *level) for v in (*side[k], np.nan)] for k in (0, 1))
    return across, up


def _colours(subject: Subject) -> list[int]:
    return [
        k if o.colour is None else o.colour
        for k, o in enumerate(subject.experiment.scenario.estimators)
    ]


def _heat(subject: Subject, plan: MapPlan, values: Array) -> tuple[figures.Trace, list[Any]]:
    """The cells, and their legend."""
    x, y = map(_edges, plan.axes)
    labels, texts = subject.experiment.scenario.labels, np.vectorize(figure_of)(values.T).tolist()
    if plan.metric == "best":
        inks = [subject.theme.colour(k) for k in _colours(subject)]
        trace = figures.cells(
            x, y, values.T, inks * (1 + (len(inks) == 1)), (0, max(len(inks) - 1, 1))
        )
        return trace, [
            html.Span([swatch(k), label, "\u2003"])
            for k, label in zip(_colours(subject), labels, strict=True)
        ]
    if plan.metric == "lost":
        shades, span = values, (0.0, max(float(np.nan_to_num(values).max()), 1))
        ends = [f"{figure_of(end)}%" for end in span]
    else:
        shades = np.log10(np.maximum(values, 1e-30))
        finite = shades[np.isfinite(shades)]
        middle = np.median(finite) if finite.size else 0.5
        # A few cells that are exact, or have blown up, must not take all the colours.
        ends_seen = (finite.min(), finite.max()) if finite.size else (0, 1)
        low, high = np.clip(ends_seen, middle - 3, middle + 3)
        span = (float(low), float(max(high, low + 0.01)))
        shades, ends = shades.clip(*span), [figure_of(10**end) for end in span]
    heat = figures.cells(x, y, shades.T, _RAMP, span) | {
        "text": texts,
        "hovertemplate": "%{text}<br>click to load<extra></extra>",
        "hoverinfo": "all",
    }
    ramp = html.Span(
        className="ramp", style={"background": f"linear-gradient(to right, {', '.join(_RAMP)})"}
    )
    return heat, [ends[0], ramp, ends[1], "\u2003"]


def _form(subject: Subject, plan: MapPlan) -> Iterator[Component]:
    titles = {key: variable.title for key, variable in plan.variables.items()}
    for name, word, axis in zip("xy", ("Across", "Up"), [*plan.axes, None], strict=False):
        yield html.Span(word)
        options = titles if name == "x" else {"none": "nothing"} | titles
        yield select(
            options,
            word,
            id=f"map-{name}",
            data_choice=name,
            data_value=axis.key if axis else "none",
            data_clears=f"{name}0 {name}1",
        )
        for end, title in enumerate(("from", "to")):
            yield from [html.Span("to")] * end
            text = f"{axis.values[-end]:.6g}" if axis else ""
            yield Native(
                type="text",
                id=f"map-{name}{end}",
                defaultValue=text,
                disabled=not axis,
                data_choice=f"{name}{end}",
                aria_label=f"{word}, {title}",
            )


def _tools(subject: Subject, plan: MapPlan) -> Component:
    states, labels = subject.names.plant.states, subject.experiment.scenario.labels
    lists: dict[str, tuple[str, dict[Any, str], object]] = {
        "metric": ("Statistic", dict(METRICS), plan.metric),
        "state": (
            "State",
            {k: f"in {symbol(name)}" for k, name in enumerate(states)},
            subject.choice("state", len(states)),
        ),
        "of": ("Estimator", {k: f"of {label}" for k, label in enumerate(labels)}, plan.estimator),
        "side": (
            "Points",
            {k: f"{side} points a side" for k, side in enumerate(SIDES)},
            SIDES.index(plan.side),
        ),
        "runs": (
            "Runs",
            {k: f"up to {runs} runs" for k, runs in enumerate(RUNS)},
            subject.choice("runs", len(RUNS), 1),
        ),
    }
    return html.Div(
        [
            select(options, title, id=f"map-{name}", data_choice=name, data_value=value)
            for name, (title, options, value) in lists.items()
        ],
        className="tools",
    )


def draw(
    subject: Subject,
    plan: MapPlan,
    found: MapValues,
    certified: Mapping[Place, bool],
    theorem: str,
) -> Picture:
    """`theorem` is the check behind `certified`."""
    picture, theme, labels = Picture(), subject.theme, subject.experiment.scenario.labels
    places, label = list(np.ndindex(plan.shape)), labels[plan.estimator] if labels else ""
    edges = list(map(_edges, plan.axes))
    axes = [
        figures.axis(plan.variables[a.key].title, (e[0], e[-1]), a.log)
        for a, e in zip(plan.axes, edges, strict=True)
    ]

    def values_of(name: str) -> Array:
        known = found.values.get(name, {})
        values = [_nearest(known, p) if len(edges) > 1 else known.get(p) for p in places]
        return np.array(values, float).reshape(plan.shape)

    if len(edges) > 1:
        heat, legend = _heat(subject, plan, values_of(label))
        traces = [heat]
    else:
        metric, x = plan.shown_metric, np.array(plan.axes[0].values)
        lines = {name: values_of(name) for name in labels}
        known = np.array([place in found.values.get(label, {}) for place in places])
        traces = [
            figures.line(x[known], lines[name][known], theme.colour(k), name)
            for name, k in zip(labels, _colours(subject), strict=True)
        ]
        span = (
            figures.extent(0, *lines.values())
            if metric == "lost"
            else figures.log_extent([], *lines.values())
        )
        axes.append(
            figures.axis(METRICS[metric] + " (%)" * (metric == "lost"), span, metric != "lost")
        )
        edges, legend = [*edges, np.array(span)], []
        if found.slope is not None:
            legend.append(f"Slope on these log scales: {figure_of(found.slope, 2)}. ")
    inside = np.reshape(
        [bool(_nearest(certified, place)) for place in places], (plan.shape[0], -1)
    ).astype(float)
    if inside.any():
        traces += [
            figures.line(*_outline(edges, inside), ink, width=width)
            for ink, width in ((theme.surface, 5), (theme.good, 2.5))
        ]
    if theorem:
        legend.append(
            f"Green outline: {label} is certified by {theorem}. "
            if inside.any()
            else f"No point is certified for {label} by {theorem}. "
        )
    if marked := found.reasons:
        spots = np.array(
            [
                [*plan.changes(place).values(), edges[1][0] + 1e-9 * abs(edges[1][0])][:2]
                for place in marked
            ]
        )
        crosses = figures.dots(spots[:, 0], spots[:, 1], theme.bad, size=7, symbol="x") | {
            "text": [figures.plain(reason[:110]) for reason in marked.values()],
            "hovertemplate": "%{text}<extra></extra>",
            "hoverinfo": "all",
        }
        traces.append(crosses)
        legend.append(
            f"Crosses: {len(marked)} points without a result. The first: "
            f"{next(iter(marked.values()))}"
        )
    now = [plan.variables[axis.key].value for axis in plan.axes]
    if len(now) > 1 and None not in now:
        here = np.array(now, float)[:, None]
        traces += [
            figures.dots(here[0], here[1], ink, size=size)
            for ink, size in ((theme.surface, 13), (theme.text, 8))
        ]
    figure = figures.figure(theme, traces, axes[0], axes[1])
    # Plotly's toolbar must not cover the cells.
    figure["layout"]["margin"] = figure["layout"]["margin"] | {"t": 28}
    picks: list[CellPick] = [
        {"key": axis.key, "edges": own.tolist(), "values": significant(axis.values, 4)}
        for axis, own in zip(plan.axes, edges, strict=False)
    ]
    figure["layout"]["meta"] |= {"picks": picks, "wholes": plan.wholes}
    picture.layout = [
        card(
            ["Map ", subtitle("all points share their noise", "click one to load it")],
            html.Div(list(_form(subject, plan)), className="map-form"),
            _tools(subject, plan),
            grid([picture.chart("map", "The map", figure)], "tall"),
            picture.slot("legend", html.Div(legend, className="help legend")),
        )
    ]
    return picture
