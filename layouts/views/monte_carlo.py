"""The Monte Carlo view: how the errors spread over many runs."""

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import NDArray

from layouts import figures
from layouts.elements import segments, setter, swatch, table
from layouts.formats import figure_of, percent_range
from layouts.glossary import term
from layouts.naming import symbol
from layouts.protocol import PlotAxis
from layouts.theme import translucent
from layouts.views.base import (
    Picture,
    Subject,
    View,
    card,
    grid,
    runs_that_fit,
    state_chooser,
    subtitle,
)
from layouts.views.paths import broken_at_wraps
from observers.analysis.spread import Comparison, Spread
from observers.arrays import Array
from observers.formatting import percent
from observers.scenario.adding_noise import noisy_changes
from observers.simulation.result import EstimatorResult, Result
from observers.simulation.study import KeptPaths

SAMPLES = 241
_PARTS = {
    "spread": "Spread",
    "consistency": "Consistency",
    "bounds": "Bounds",
    "moment": "Histograms",
}
_SIGNALS = {
    "spread": (),
    "consistency": ("covariance", "nees", "nis"),
    "bounds": ("x", "u"),
    "moment": ("covariance",),
}
_PATHS, _LOST_PATHS, _DOTS = 16, 8, 400


def chosen_part(subject: Subject) -> str:
    return part if (part := subject.choices.get("part", "")) in _PARTS else "spread"


def _kept_paths(subject: Subject) -> KeptPaths:
    signals, n = _SIGNALS[chosen_part(subject)], subject.experiment.setup.plant.n
    kept = runs_that_fit(subject, SAMPLES, n * n if "covariance" in signals else n)
    return KeptPaths(range(kept), subject.samples(SAMPLES), ("error", *signals))


def _paths(time: Array, errors: Array, runs: NDArray[np.intp], colour: str) -> figures.Trace:
    """Many paths as one trace, with a gap after each."""
    gap = np.full((len(runs), 1), np.nan)
    x = np.tile(np.append(time, np.nan), len(runs))
    trace = figures.line(x, np.hstack([errors[runs], gap]).ravel(), colour, width=0.9)
    return figures.of_runs(trace, np.repeat(runs, len(time) + 1))


def _dispersion(
    subject: Subject, time: Array, outcome: EstimatorResult, colour: str, k: int, spread: Spread
) -> list[figures.Trace]:
    errors = outcome.error[..., k]
    lost = outcome.run_lost[: len(errors)]
    failed = np.flatnonzero(outcome.run_failed[: len(errors)])[:_LOST_PATHS]
    bad = np.union1d(failed, np.flatnonzero(lost)[:_LOST_PATHS])
    last = np.maximum(np.isfinite(errors[failed]).sum(axis=1) - 1, 0)
    ends = figures.dots(time[last], errors[failed, last], subject.theme.bad, size=8, symbol="x")
    if subject.experiment.setup.plant.angles[k]:
        errors = broken_at_wraps(errors, errors)
    return [
        _paths(time, errors, bad, translucent(subject.theme.muted, 0.4)),
        figures.band(time, *spread.middle_90, colour, 0.16),
        figures.band(time, *spread.middle_half, colour, 0.3),
        _paths(time, errors, np.flatnonzero(~lost)[:_PATHS], translucent(colour, 0.35)),
        figures.line(time, spread.median, colour, "median", 2),
        figures.of_runs(ends, failed),
    ]


def _error_charts(
    picture: Picture, subject: Subject, result: Result, k: int, spreads: dict[str, Spread]
) -> list[Component]:
    names, outcomes = subject.names, list(subject.outcomes(result))
    name = names.plant.states[k]
    edges = (np.abs(spread.middle_90).max(axis=0) for spread in spreads.values())
    reach = [np.nan_to_num(edge, posinf=0).max() for edge in edges]
    # One scale for all, but a runaway must not flatten the best of them.
    size = 1.4 * min(max(reach, default=1), 5 * min(filter(None, reach), default=1)) or 1.0
    if subject.experiment.setup.plant.angles[k] and size > 2.5:
        size = np.pi
    low, high = figures.extent([-size, size])
    y = figures.axis(names.with_unit(f"error in {symbol(name)}", name), (low, high))
    charts: list[Component] = []
    for member, outcome, colour in outcomes:
        traces = _dispersion(subject, result.time, outcome, colour, k, spreads[member.label])
        traces[-1]["y"] = np.clip(traces[-1]["y"], 0.95 * low, 0.95 * high)
        outside = np.count_nonzero(~(np.abs(outcome.error[..., k]) <= high).all(axis=1))
        remark = f"{outside} of {len(outcome.error)} leave the plot" if outside else ""
        heading: list[Component | str] = [
            swatch(member.colour),
            member.label,
            picture.slot(f"outside-{member.index}", remark, "remarks"),
        ]
        figure = figures.over_time(
            subject.theme, result.time, figures.owned(member.label, *traces), y
        )
        figure["layout"]["meta"]["overlay"] = f"noise-{member.index}-{k}"
        chart = picture.chart(f"errors-{member.index}", f"Errors of {member.label}", figure)
        charts.append(html.Div([html.Div(heading, className="chart-head"), chart]))
    return charts


def _room_for_labels(result: Result) -> int:
    return max(84, 16 + 8 * min(max(map(len, result.estimators), default=0), 16))


def _estimator_axis(result: Result) -> PlotAxis:
    labels = list(result.estimators)
    return figures.axis("", (len(labels) - 0.4, -0.6), ticks=labels or [""])


def _lost(subject: Subject, result: Result) -> figures.Figure:
    traces = []
    for row, (member, outcome, colour) in enumerate(subject.outcomes(result)):
        interval = 100 * np.array(outcome.lost_interval)
        bar = figures.line(interval, [row, row], translucent(colour, 0.45), width=8)
        dot = figures.dots([100 * outcome.lost], [row], colour, member.label, 12)
        traces += figures.owned(member.label, bar, dot | {"hovertemplate": "%{x:.3g}% lost"})
    top = max((100 * o.lost_interval[1] for o in result.estimators.values()), default=100)
    x = figures.axis("runs lost (%), with 95% interval", (-0.04 * top, 1.08 * top))
    return figures.figure(
        subject.theme, traces, x, _estimator_axis(result), left=_room_for_labels(result)
    )


def _run_errors(subject: Subject, result: Result, k: int, threshold: float) -> figures.Figure:
    name = subject.names.plant.states[k]
    shown = [outcome.run_rmse[:_DOTS, k] for outcome in result.estimators.values()]
    span = figures.log_extent([], *shown)
    traces = [figures.line([threshold] * 2, [-1, len(shown)], subject.theme.muted, "", 1.2, "dash")]
    for row, (member, outcome, colour) in enumerate(subject.outcomes(result)):
        runs = np.arange(len(shown[row]))
        x = np.clip(np.nan_to_num(shown[row], nan=np.inf), 1.05 * span[0], span[1] / 1.05)
        y = row + 0.6 * (runs * 0.618 % 1 - 0.5) * (len(runs) > 1)
        failed = outcome.run_failed[runs]
        for own, marker in ((~failed, "circle"), (failed, "x")):
            trace = figures.dots(x[own], y[own], translucent(colour, 0.65), symbol=marker)
            hover = "run %{customdata}<br>click to replay<extra></extra>"
            trace = figures.of_runs(trace, runs[own]) | {"hovertemplate": hover}
            traces += figures.owned(member.label, trace)
    x_axis = figures.axis(
        subject.names.with_unit(f"RMS error in {symbol(name)}", name), span, log=True
    )
    return figures.figure(
        subject.theme, traces, x_axis, _estimator_axis(result), left=_room_for_labels(result)
    )


def _comparison(
    subject: Subject, result: Result, k: int, compared: dict[str, Comparison]
) -> list[Component]:
    name = symbol(subject.names.plant.states[k])
    header = [
        "Estimator",
        [term("RMS", "RMS"), f" {name}"],
        "Median",
        "Peak",
        term("lost", "Lost"),
        "Failed",
        term("NEES", "NEES"),
        "ns per step",
    ]
    rows = [
        [
            [swatch(member.colour), member.label],
            [
                figure_of(outcome.rmse[k]),
                html.Small(
                    " ("
                    + " to ".join(figure_of(end, 2) for end in compared[member.label].rmse_interval)
                    + ")"
                ),
            ],
            figure_of(outcome.median_rmse[k]),
            figure_of(outcome.peak[k]),
            [percent(outcome.lost), html.Small(f" ({percent_range(outcome.lost_interval)})")],
            str(outcome.failed),
            figure_of(outcome.nees),
            figure_of(compared[member.label].nanoseconds, 2),
        ]
        for member, outcome, _ in subject.outcomes(result)
    ]
    kept = len(_kept_paths(subject).runs)
    note = f"Bands cover the first {kept} runs, and dots the first {_DOTS}. " * (
        result.scenario.simulation.runs > kept
    )
    note += (
        "The numbers cover the scored time, in runs that did not fail. In brackets: "
        "95% intervals. The cost is measured on this server."
    )
    return [table(header, rows, "Comparison of the estimators"), html.P(note, className="help")]


def spread_cards(
    picture: Picture,
    subject: Subject,
    result: Result,
    k: int,
    spreads: dict[str, Spread],
    threshold: float,
) -> list[Component]:
    pair = [
        card(term("lost", "Lost runs"), picture.chart("lost", "Lost runs", _lost(subject, result))),
        card(
            ["Each run ", html.Small("dashed: lost beyond")],
            picture.chart("runs", "Error of each run", _run_errors(subject, result, k, threshold)),
        ),
    ]
    return [
        card(
            ["Errors ", subtitle("bands: 50% and 90%; grey: lost", "click a path to replay it")],
            grid(_error_charts(picture, subject, result, k, spreads), "multiples"),
            kind="lead",
        ),
        grid(pair, "pair"),
    ]


def comparison_card(
    picture: Picture, subject: Subject, result: Result, k: int, compared: dict[str, Comparison]
) -> Component:
    content = picture.slot("table", _comparison(subject, result, k, compared))
    return html.Section(content, className="card")


def tools(subject: Subject) -> Component:
    choosers = [segments("Part", "part", _PARTS, chosen_part(subject)), state_chooser(subject)]
    if changes := noisy_changes(subject.experiment.scenario, subject.experiment.setup):
        runs = changes.get("simulation.runs", subject.experiment.scenario.simulation.runs)
        noise = "Add noise and make" if changes.keys() - {"simulation.runs"} else "Make"
        choosers.append(setter(f"{noise} {runs:,} runs", changes, "primary"))
    return html.Div(choosers, className="view-tools")


VIEW = View("Monte Carlo", _kept_paths)
