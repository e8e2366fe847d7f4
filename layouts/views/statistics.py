"""The Monte Carlo view's further parts: consistency, bounds, and the errors at one moment."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import swatch, table
from layouts.formats import figure_of
from layouts.glossary import term
from layouts.naming import symbol
from layouts.protocol import Film, PlotAxis
from layouts.views.base import Picture, Subject, card, grid
from layouts.views.phase_plane import axis_choosers, plane_axes
from layouts.views.player import film, player
from observers.analysis.bounds import Bounds
from observers.analysis.consistency import TWO_SIGMA, Consistency
from observers.analysis.distributions import Distributions
from observers.analysis.faults import Faults
from observers.formatting import percent
from observers.simulation.result import Result


def consistency_cards(
    picture: Picture, subject: Subject, result: Result, k: int, found: Consistency | None
) -> list[Component]:
    theme, time, plant = subject.theme, result.time, subject.experiment.setup.plant
    if found is None:
        return [
            card(
                "Consistency",
                html.P("No estimator here reports a covariance. Add a Kalman filter."),
                kind="empty",
            )
        ]
    rated = [(m, colour) for m, _, colour in subject.outcomes(result) if m.label in found.coverage]
    rows: list[list[Any]] = [[[swatch(member.colour), member.label]] for member, _ in rated]
    charts = []
    for name, test in (("nees", found.nees), ("nis", found.nis)):
        low, high = test.band
        traces = [figures.band(time[[0, -1]], np.full(2, low), np.full(2, high), theme.good, 0.18)]
        for row, (member, colour) in zip(rows, rated, strict=True):
            own = test.estimators[member.label]
            line = figures.line(time, own.means, colour, member.label, 1.4)
            traces += figures.owned(member.label, line)
            row.append(f"{figure_of(own.settled)}: {own.verdict}")
        y = figures.axis(
            f"mean {name.upper()}",
            figures.log_extent([low / 1.5, 1.5 * high], *(t["y"] for t in traces), decades=5),
            log=True,
        )
        charts.append(picture.chart(name, name.upper(), figures.over_time(theme, time, traces, y)))
    traces, state = (
        [figures.level((0, time[-1]), 100 * TWO_SIGMA, theme.muted)],
        symbol(plant.states[k]),
    )
    for row, (member, colour) in zip(rows, rated, strict=True):
        inside = found.coverage[member.label]
        line = figures.line(time, 100 * inside.shares, colour, member.label, 1.4)
        traces += figures.owned(member.label, line)
        row.append(percent(inside.settled))
    y = figures.axis(
        f"{state} within ±2σ (%)", figures.extent([90, 100], *(t["y"] for t in traces))
    )
    charts.append(picture.chart("coverage", "Coverage", figures.over_time(theme, time, traces, y)))
    header = [
        "Estimator",
        [term("NEES", "NEES"), f" (ideal {found.nees.degrees})"],
        [term("NIS", "NIS"), f" (ideal {found.nis.degrees})"],
        f"{state} within ±2σ (ideal 95.4%)",
    ]
    note = (
        f"The numbers cover the scored time, and the curves {found.runs} runs. Overconfident means "
        "that the errors are larger than the filter believes."
    )
    if result.scenario.start.draw != "state":
        note += (
            " NEES has its band only if the true start is drawn (see Start), so read it as a guide."
        )
    verdicts = picture.slot(
        "verdicts", [table(header, rows, "Consistency"), html.P(note, className="help")]
    )
    return [
        card(
            ["Consistency ", html.Small("green: where an honest filter stays 95% of the time")],
            grid(charts, "multiples"),
            verdicts,
            kind="lead",
        )
    ]


def bound_cards(
    picture: Picture, subject: Subject, result: Result, k: int, found: Bounds
) -> list[Component]:
    theme, time, setup = subject.theme, result.time, subject.experiment.setup
    traces, notes = [], []
    for member, _, colour in subject.outcomes(result):
        label = member.label
        lines = [figures.line(time, found.simulated[label], colour, label, 1.5)]
        if label in found.predicted:
            lines.append(
                figures.line(time, found.predicted[label], colour, f"{label}, predicted", 2, "dot")
            )
        traces += figures.owned(label, *lines)
    notes.append(
        "The dotted prediction takes all errors to be Gaussian, and so knows nothing of lost "
        "runs. It is made for constant gains with continuous sensors, no delay and no controller."
    )
    if found.cramer_rao is None:
        notes.append(found.obstacle)
    else:
        traces.append(
            figures.line(time, found.cramer_rao, theme.text, "Cramér-Rao bound", 1.8, "dash")
        )
        drawn = (
            ""
            if result.scenario.start.draw == "state"
            else " Early on it binds only if the true start is drawn."
        )
        notes.append(
            "No estimator can stay below the dashed bound, except by the luck of a finite "
            f"sample.{drawn}"
        )
    name = setup.plant.states[k]
    y = figures.axis(
        subject.names.with_unit(f"RMS error in {symbol(name)}", name),
        figures.log_extent([], *(t["y"] for t in traces), decades=4),
        log=True,
    )
    figure = figures.over_time(theme, time, traces, y)
    figure["layout"]["meta"]["overlay"] = f"noise-{k}"
    chart = picture.chart("bounds", "Errors and their bounds", figure)
    title = ["Against theory ", html.Small("dashed: Cramér-Rao bound; dotted: describing function")]
    return [
        card(
            title,
            grid([chart], "tall"),
            picture.slot("bounds", [html.P(note, className="help") for note in notes]),
            kind="lead",
        )
    ]


def _films(subject: Subject, result: Result, found: Distributions) -> Iterator[tuple[str, Film]]:
    time, axes = result.time, list(plane_axes(subject))
    for member, outcome, colour in subject.outcomes(result):
        own = found.estimators[member.label]
        bars = film("curve", time, np.repeat(100 * own.histogram, 2), colour)
        yield "histogram", bars | {"x": np.repeat(found.edges, 2)[1:-1]}
        yield "ellipses", film("cloud", time, outcome.error[:100].swapaxes(0, 1)[..., axes], colour)
        yield "ellipses", film("path", time, own.ellipses, colour)
        if own.believed_ellipses is not None:
            yield "ellipses", film("path", time, own.believed_ellipses, colour) | {"dashed": True}


def moment_cards(
    picture: Picture, subject: Subject, result: Result, k: int, found: Distributions, faults: Faults
) -> list[Component]:
    names, theme = subject.names, subject.theme

    def axis(index: int) -> PlotAxis:
        name, reach = names.plant.states[index], found.reach[index]
        return figures.axis(names.with_unit(f"error in {symbol(name)}", name), (-reach, reach))

    # At the start all estimators are alike. They differ most in a fault.
    simulation = result.scenario.simulation
    start, end = faults.spans[0] if faults.spans else (simulation.scored_start, simulation.duration)
    picture.scene = {"time": result.time, "opens_at": (start + end) / 2}
    for chart, own in _films(subject, result, found):
        picture.films.setdefault(f"chart-{chart}", []).append(own)
    top = (
        max(
            (np.quantile(f["frames"], 0.995) for f in picture.films.get("chart-histogram", ())),
            default=0,
        )
        or 100
    )
    histogram = figures.figure(theme, [], axis(k), figures.axis("runs (%)", (0, 1.3 * top)))
    bars = picture.chart("histogram", "Histogram of the errors", histogram)
    cards = [card("Histogram", bars, kind="lead")]
    if len(names.plant.states) > 1:
        across, up = map(axis, plane_axes(subject))
        plane = figures.figure(theme, [], across, up)
        cards.append(
            card(
                ["95% ellipses ", html.Small("dashed: as the filter believes")],
                picture.chart("ellipses", "Error ellipses", plane),
                tools=axis_choosers(subject),
                kind="lead",
            )
        )
    return [grid(cards, "stages tall"), player(picture, subject, runs=False)]
