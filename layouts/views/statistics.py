"""The Monte Carlo view's further parts: consistency, bounds, and the errors at one moment."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import swatch, table
from layouts.formats import figure_of
from layouts.naming import symbol
from layouts.protocol import Film, PlotAxis
from layouts.views.base import Picture, Subject, card, grid
from layouts.views.paths import deviations
from layouts.views.phase_plane import axis_choosers, plane_axes
from layouts.views.player import film, player
from observers.analysis.cramer_rao import cramer_rao
from observers.analysis.describing import is_predictable, predicted_squares
from observers.arrays import Array
from observers.errors import ScenarioError
from observers.formatting import percent
from observers.numerics.statistics import chi_square_band, consistency_verdict, finite_mean
from observers.simulation.result import EstimatorResult, Result

SAMPLES, _BINS, _BOUND_RUNS = 241, 31, 128
TWO_SIGMA = 0.9545


def _means(outcome: EstimatorResult, name: str) -> Array:
    """Over runs. NIS is zero until the first reading."""
    means = finite_mean(outcome._paths[name][..., 0, 0])
    return np.where(means > 0, means, np.nan)


def coverage(outcome: EstimatorResult, covariance: Array, k: int) -> Array:
    return np.asarray(
        np.mean(np.abs(outcome.error[..., k]) <= 2 * deviations(covariance)[..., k], axis=0)
    )


def consistency_cards(
    picture: Picture, subject: Subject, result: Result, k: int
) -> list[Component]:
    theme, time, plant = subject.theme, result.time, subject.experiment.setup.plant
    rated = [
        (m, o, colour, o.covariance)
        for m, o, colour in subject.outcomes(result)
        if o.covariance is not None
    ]
    if not rated:
        return [
            card(
                "Consistency",
                html.P("No estimator here reports a covariance. Add a Kalman filter."),
                kind="empty",
            )
        ]
    runs, charts, late = len(rated[0][1].error), [], time >= 0.2 * time[-1]
    rows: list[list[Any]] = [[[swatch(member.colour), member.label]] for member, *_ in rated]
    for name, degrees in (("nees", plant.n), ("nis", plant.p)):
        low, high = chi_square_band(degrees, runs)
        traces = [figures.band(time[[0, -1]], np.full(2, low), np.full(2, high), theme.good, 0.18)]
        for row, (member, outcome, colour, _) in zip(rows, rated, strict=True):
            means = _means(outcome, name)
            traces.append(figures.line(time, means, colour, member.label, 1.4))
            row.append(
                f"{figure_of(float(finite_mean(means[late])))}: "
                f"{consistency_verdict(means[late], degrees, runs)}"
            )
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
    for row, (member, outcome, colour, covariance) in zip(rows, rated, strict=True):
        inside = coverage(outcome, covariance, k)
        traces.append(figures.line(time, 100 * inside, colour, member.label, 1.4))
        row.append(percent(float(inside[late].mean())))
    y = figures.axis(
        f"{state} within ±2σ (%)", figures.extent([90, 100], *(t["y"] for t in traces))
    )
    charts.append(picture.chart("coverage", "Coverage", figures.over_time(theme, time, traces, y)))
    header = [
        "Estimator",
        f"NEES (ideal {plant.n})",
        f"NIS (ideal {plant.p})",
        f"{state} within ±2σ (ideal 95.4%)",
    ]
    note = (
        f"Over {runs} runs, after the first fifth of the time. Overconfident means that the "
        "errors are larger than the filter believes."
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
        )
    ]


def bound_cards(picture: Picture, subject: Subject, result: Result, k: int) -> list[Component]:
    theme, time, setup = subject.theme, result.time, subject.experiment.setup
    traces, notes = [], []
    for member, outcome, colour in subject.outcomes(result):
        traces.append(
            figures.line(
                time, finite_mean(outcome.error[..., k] ** 2) ** 0.5, colour, member.label, 1.5
            )
        )
        if is_predictable(setup, member.design):
            squares = predicted_squares(setup, member.estimator, subject.samples(SAMPLES))
            traces.append(
                figures.line(
                    time, squares[:, k] ** 0.5, colour, f"{member.label}, predicted", 2, "dot"
                )
            )
    notes.append(
        "The dotted prediction takes all errors to be Gaussian, and so knows nothing of lost "
        "runs. It is made for constant gains with continuous sensors, no delay and no controller."
    )
    try:
        bound = cramer_rao(
            setup, time, result.state[:_BOUND_RUNS], result._paths["u"][:_BOUND_RUNS, ..., 0]
        )
        traces.append(
            figures.line(time, deviations(bound)[:, k], theme.text, "Cramér-Rao bound", 1.8, "dash")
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
    except ScenarioError as error:
        notes.append(str(error))
    except np.linalg.LinAlgError:
        notes.append("The bound is beyond floating point for these numbers.")
    name = setup.plant.states[k]
    y = figures.axis(
        subject.names.with_unit(f"RMS error in {symbol(name)}", name),
        figures.log_extent([], *(t["y"] for t in traces), decades=4),
        log=True,
    )
    chart = picture.chart(
        "bounds", "Errors and their bounds", figures.over_time(theme, time, traces, y)
    )
    title = ["Against theory ", html.Small("dashed: Cramér-Rao bound; dotted: describing function")]
    return [
        card(
            title,
            grid([chart], "tall"),
            picture.slot("bounds", [html.P(note, className="help") for note in notes]),
        )
    ]


def _ellipses(covariances: Array) -> Array:
    """Shape (times, points, 2): the outlines that hold 95% of a Gaussian."""
    values, vectors = np.linalg.eigh(np.nan_to_num(covariances, posinf=0, neginf=0))
    angles = np.linspace(0, 2 * np.pi, 37)
    return np.asarray(
        (
            2.4477
            * vectors
            * np.sqrt(np.maximum(values, 0))[:, None]
            @ [np.cos(angles), np.sin(angles)]
        ).mT
    )


def _reach(result: Result, k: int) -> float:
    late = (np.abs(o.error[:, len(result.time) // 10 :, k]) for o in result.estimators.values())
    return (
        7
        * max(
            (float(np.median(e[np.isfinite(e)])) for e in late if np.isfinite(e).any()), default=0
        )
        or 1.0
    )


def _films(subject: Subject, result: Result, k: int, edges: Array) -> Iterator[tuple[str, Film]]:
    axes = list(plane_axes(subject))
    for _, outcome, colour in subject.outcomes(result):
        errors = outcome.error.swapaxes(0, 1)
        below = (errors[..., k, None] < edges).mean(axis=1)
        bars = film("curve", result.time, np.repeat(100 * np.diff(below), 2), colour)
        yield "histogram", bars | {"x": np.repeat(edges, 2)[1:-1]}
        plane = errors[..., axes]
        yield "ellipses", film("cloud", result.time, plane[:, :100], colour)
        moments = finite_mean((plane[..., None] * plane[..., None, :]).swapaxes(0, 1))
        yield "ellipses", film("path", result.time, _ellipses(moments), colour)
        if outcome.covariance is not None:
            believed = finite_mean(outcome.covariance[..., axes, :][..., axes])
            outlines = film("path", result.time, _ellipses(believed), colour)
            yield "ellipses", outlines | {"dashed": True}


def moment_cards(picture: Picture, subject: Subject, result: Result, k: int) -> list[Component]:
    names, theme = subject.names, subject.theme

    def axis(index: int) -> PlotAxis:
        name, reach = names.plant.states[index], _reach(result, index)
        return figures.axis(names.with_unit(f"error in {symbol(name)}", name), (-reach, reach))

    picture.scene = {"time": result.time}
    for chart, own in _films(subject, result, k, np.linspace(-1, 1, _BINS + 1) * _reach(result, k)):
        picture.films.setdefault(f"chart-{chart}", []).append(own)
    top = (
        max(
            (np.quantile(f["frames"], 0.995) for f in picture.films.get("chart-histogram", ())),
            default=0,
        )
        or 100
    )
    histogram = figures.figure(theme, [], axis(k), figures.axis("runs (%)", (0, 1.3 * top)))
    cards = [card("Histogram", picture.chart("histogram", "Histogram of the errors", histogram))]
    if len(names.plant.states) > 1:
        across, up = map(axis, plane_axes(subject))
        plane = figures.figure(theme, [], across, up)
        cards.append(
            card(
                ["95% ellipses ", html.Small("dashed: as the filter believes")],
                picture.chart("ellipses", "Error ellipses", plane),
                tools=axis_choosers(subject),
            )
        )
    return [grid(cards, "stages tall"), player(picture, subject, runs=False)]
