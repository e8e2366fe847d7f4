"""The Data view: the estimators on a recorded log."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import Native, button, segments, setter, table
from layouts.formats import figure_of
from layouts.glossary import term
from layouts.naming import symbol
from layouts.theme import SMOOTHER_COLOUR, translucent
from layouts.views.base import Picture, Subject, card, grid
from observers.analysis.innovations import LogScore, RunningNis, Whiteness
from observers.arrays import Array
from observers.filtering.replay import Log
from observers.filtering.result import LogResult
from observers.filtering.tuning import Tuning
from observers.logs.table import Table
from observers.numerics.statistics import thinned
from observers.schema.sections import LogSection

_POINTS, _PREVIEW_ROWS, _PREVIEW_COLUMNS = 1200, 3, 30


@dataclass(frozen=True)
class Source:
    name: str | None
    """None for the simulated example."""
    table: Table | None = None
    section: LogSection | None = None


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted noise levels, with the estimators' scores before and under them."""

    tuning: Tuning
    before: dict[str, LogScore]
    after: dict[str, LogScore]


def _shown_time(result: LogResult) -> Array:
    """Dates and the like are counted from the first row."""
    time = result.time
    return time - time[0] if abs(time[0]) > 100 * np.ptp(time) else time


def window(subject: Subject, result: LogResult) -> slice:
    """The rows that the user has zoomed to."""
    low, high = subject.number("from", -np.inf), subject.number("to", np.inf)
    first, last = np.searchsorted(_shown_time(result), [low, high]).tolist()
    return slice(max(first - 1, 0), last + 1) if last > first else slice(None)


def _preview(subject: Subject, log: Table, section: LogSection) -> Component:
    roles = {name: f"true {symbol(x)}" for x, name in section.truth.items()} | {
        section.time or "": "time"
    }
    for names, columns in (
        (subject.names.plant.inputs, section.inputs),
        (subject.names.outputs, section.outputs),
    ):
        roles |= dict(zip(columns or (), map(symbol, names), strict=False))
    header = [
        [name, html.Span(roles[name], className="role")] if name in roles else name
        for name in log.names[:_PREVIEW_COLUMNS]
    ]
    rows = [
        [
            str(row),
            *(
                figure_of(cell, 10).replace("−", "-") * (cell == cell)
                if isinstance(cell, float)
                else str(cell)[:40]
                for cell in cells[:_PREVIEW_COLUMNS]
            ),
        ]
        for row, *cells in log.frame.head(_PREVIEW_ROWS).itertuples()
    ]
    return table(["row", *header], rows, "The first rows of the log")


def source_card(
    picture: Picture, subject: Subject, source: Source, notes: list[str] | None = None
) -> Component:
    tools = [
        Native(
            type="text", id="paste", placeholder="Paste cells here", aria_label="Paste cells here"
        ),
        button("Open a log…", "primary", data_command="pick", data_kind="log"),
        *([button("Example", data_command="example")] if source.name else []),
    ]
    content: list[Any] = (
        [_preview(subject, source.table, source.section)] if source.table and source.section else []
    )
    title = [source.name] if source.name else ["Simulated example ", html.Small("not a recording")]
    shown = picture.slot(
        "log", [*content, *(html.P(note, className="help") for note in notes or ())]
    )
    return card(title, shown, tools=html.Div(tools, className="tools"))


class _Charts:
    """Long series are thinned within the window of time that the user has zoomed to."""

    def __init__(self, picture: Picture, subject: Subject, result: LogResult) -> None:
        self.picture, self.subject = picture, subject
        self.time, self.window = _shown_time(result), window(subject, result)
        colours = {member.label: member.colour for member in subject.experiment.members}
        self.outcomes = [
            (label, outcome, subject.theme.colour(colours.get(label, SMOOTHER_COLOUR)))
            for label, outcome in result.estimators.items()
        ]

    def line(
        self, values: Array, colour: str, name: str, width: float = 1.2, dash: str = "solid"
    ) -> figures.Trace:
        known = np.flatnonzero(~np.isnan(values[self.window]))
        kept = known[thinned(values[self.window][known], self.subject.samples(_POINTS))]
        time = self.time[self.window][kept]
        return figures.line(time, values[self.window][kept], colour, name, width, dash)

    def line_of(self, label: str, values: Array, colour: str, width: float = 1.2) -> figures.Trace:
        return figures.owned(label, self.line(values, colour, label, width))[0]

    def band(self, middle: Array, deviation: Array, colour: str) -> figures.Trace:
        low, high = (self.line(middle + side * deviation, colour, "") for side in (-2, 2))
        return figures.area(
            np.append(low["x"], high["x"][::-1]), np.append(low["y"], high["y"][::-1]), colour, 0.14
        )

    def chart(
        self,
        name: str,
        title: str,
        traces: list[figures.Trace],
        span: figures.Range,
        log: bool = False,
    ) -> Component:
        time = self.time[self.window]
        x = figures.axis(figures.TIME, (time[0], time[-1] if time[-1] > time[0] else time[0] + 1))
        figure = figures.figure(self.subject.theme, traces, x, figures.axis(title, span, log))
        figure["layout"]["meta"]["windowed"] = True
        return self.picture.chart(f"log-{name}", title, figure)


def _span(traces: list[figures.Trace]) -> figures.Range:
    """The narrowest series stays legible beside a runaway."""
    series = [trace["y"] for trace in traces if trace["y"].size]
    return figures.extent_around(
        min(series, key=lambda y: np.nan_to_num(np.ptp(y), nan=np.inf), default=[0.0]), series, 3
    )


def _states(charts: _Charts, log: Log) -> Iterator[Component]:
    names, ink = charts.subject.names, charts.subject.theme.text
    for k, name in enumerate(names.plant.states):
        lines = [
            charts.line_of(label, o.estimate[:, k], colour) for label, o, colour in charts.outcomes
        ]
        lines += (
            [charts.line(log.truth[name], ink, "true", dash="dot")] if name in log.truth else []
        )
        bands = [
            figures.owned(label, charts.band(o.estimate[:, k], o.std[:, k], colour))[0]
            for label, o, colour in charts.outcomes
        ]
        yield charts.chart(f"state-{k}", names.axis(name), bands + lines, _span(lines))


def _innovations(charts: _Charts, whiteness: list[Whiteness]) -> Iterator[Component]:
    subject, theme = charts.subject, charts.subject.theme
    for k, name in enumerate(subject.names.outputs):
        lines = [
            charts.line_of(label, o.innovation[:, k], translucent(colour, 0.7), width=1)
            for label, o, colour in charts.outcomes
        ]
        yield charts.chart(
            f"innovation-{k}",
            subject.names.with_unit(f"innovation {symbol(name)}", name),
            lines,
            _span(lines),
        )
        white, last = whiteness[k], int(whiteness[k].lags[-1])
        traces = [
            figures.owned(
                label, figures.line(white.lags, white.autocorrelations[label], colour, label)
            )[0]
            for label, _, colour in charts.outcomes
        ]
        limit = np.full(2, white.limit)
        band = figures.band(np.array([0.0, last]), -limit, limit, theme.muted, 0.2)
        y = figures.axis(
            f"autocorrelation {symbol(name)}",
            figures.extent(2 * band["y"], *(t["y"] for t in traces)),
        )
        yield charts.picture.chart(
            f"log-lags-{k}",
            f"Autocorrelation of {name}",
            figures.figure(theme, [band, *traces], figures.axis("lag (readings)", (0, last)), y),
        )


def _nis(charts: _Charts, nis: RunningNis) -> Component:
    lines = [
        charts.line_of(label, nis.means[label], colour) for label, _, colour in charts.outcomes
    ]
    limits = nis.band
    band = figures.band(
        charts.time[[0, -1]],
        np.full(2, limits[0]),
        np.full(2, limits[1]),
        charts.subject.theme.good,
        0.18,
    )
    chart = charts.chart(
        "nis",
        "NIS per reading",
        [band, *lines],
        figures.log_extent(limits, *(t["y"] for t in lines)),
        log=True,
    )
    hint = charts.picture.slot(
        "nis",
        f"mean of {nis.width} rows; green: 95% bounds; above them the filter trusts itself too "
        "much",
        "tools",
    )
    return card(term("NIS", "NIS"), grid([chart], "series single"), tools=hint)


def _errors(charts: _Charts, log: Log) -> Iterator[Component]:
    names = charts.subject.names
    for name in log.truth:
        lines = [
            charts.line_of(label, o.error[name], colour) for label, o, colour in charts.outcomes
        ]
        yield charts.chart(
            f"error-{names.plant.states.index(name)}",
            names.with_unit(f"error in {symbol(name)}", name),
            lines,
            _span(lines),
        )


def _fit(fit: Fit | None) -> list[Component]:
    if fit is None:
        return [
            html.P(
                "Finds the noise levels under which an EKF's innovations are likeliest.",
                className="help",
            )
        ]
    tuning = fit.tuning
    rows = [
        [
            level.name,
            figure_of(level.before),
            figure_of(level.after),
            f"×/÷ {figure_of(level.factor)}" if level.factor < np.inf else "poorly determined",
        ]
        for level in tuning.levels
    ]
    rows.append(["log likelihood", figure_of(tuning.before, 5), figure_of(tuning.after, 5), ""])
    for label in filter(fit.after.__contains__, fit.before):
        pair = fit.before[label], fit.after[label]
        rows.append([f"mean NIS of {label}", *(figure_of(o.nis) for o in pair), ""])
        rows += [
            [f"RMS error of {label} in {symbol(x)}", *(figure_of(o.rmse[x]) for o in pair), ""]
            for x in pair[0].rmse
        ]
    return [
        table(["", "before", "after", "95% interval"], rows, "The fit"),
        setter("Use these levels", tuning.changes, "primary"),
    ]


def draw(
    subject: Subject,
    source: Source,
    log: Log,
    result: LogResult,
    whiteness: list[Whiteness],
    nis: RunningNis,
    fit: Fit | None,
) -> Picture:
    picture = Picture()
    charts = _Charts(picture, subject, result)
    tools = [
        segments(
            "Smoother", "smooth", {0: "Filters", 1: "With smoother"}, subject.choice("smooth", 2)
        )
    ]
    if charts.window != slice(0, len(result.time) + 1):
        tools.insert(0, button("Whole log", data_choose=json.dumps({"from": "", "to": ""})))
    picture.layout = [
        source_card(picture, subject, source, result.notes),
        card(
            "Noise levels",
            picture.slot("fit", _fit(fit)),
            tools=button("Fit to this log", data_choose=json.dumps({"fit": 1})),
        ),
        card(
            ["Estimates ", html.Small("bands: ±2σ; dotted: true")],
            grid(list(_states(charts, log)), "series"),
            tools=picture.slot("log-tools", tools, "tools"),
            kind="lead",
        ),
        card(
            ["Innovations ", html.Small("a good model leaves them white: within the grey band")],
            grid(list(_innovations(charts, whiteness)), "series"),
        ),
        _nis(charts, nis),
        *(
            [card("Errors against the truth", grid(list(_errors(charts, log)), "series"))]
            if log.truth
            else []
        ),
    ]
    return picture
