"""Two states against each other, or the rate of a single state against the state."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import select
from layouts.naming import symbol
from layouts.protocol import EntryPick
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, card
from layouts.views.paths import beside_truth, broken_at_wraps
from observers.analysis.single_run import Rates
from observers.arrays import Array
from observers.estimators.portraits import DesignPoints
from observers.scenario.experiment import Member
from observers.simulation.result import Result


@dataclass(frozen=True, eq=False)
class PhaseLine:
    """The rates all along `line_span`, on the true path, and by each estimator's label."""

    curve: Rates
    truth: Rates
    estimates: dict[str, Rates]
    design_points: dict[str, Rates]


def plane_axes(subject: Subject) -> tuple[int, int]:
    n = subject.experiment.setup.plant.n
    return subject.choice("across", n), subject.choice("up", n, default=1)


def distinct_axes(subject: Subject) -> tuple[int, ...]:
    """One, if the same state is chosen for both."""
    return tuple(dict.fromkeys(plane_axes(subject)))


def design_points(subject: Subject) -> Iterator[tuple[Member, Array]]:
    for member in subject.experiment.members:
        if isinstance(member.design.portrait, DesignPoints):
            yield member, member.design.portrait.points


def _with_the_start(
    subject: Subject, figure: figures.Figure, at: list[float], axes: tuple[int, ...]
) -> figures.Figure:
    """A ring at the starting estimate, which the browser lets users drag along these states."""
    if subject.experiment.members:
        whole = subject.experiment.setup.estimate.tolist()
        picks: list[EntryPick] = [
            {"key": "start.estimate", "whole": whole, "index": k} for k in axes
        ]
        ring = figures.dots(at[:1], at[1:], subject.theme.muted, "start: drag", 18, "circle-open")
        figure["data"].append(ring)
        figure["layout"]["meta"]["start"] = {"at": at, "picks": picks}
    return figure


def _plane(subject: Subject, result: Result) -> figures.Figure:
    theme, names, setup = subject.theme, subject.names, subject.experiment.setup
    (i, j), angles = plane_axes(subject), np.array(setup.plant.angles)
    state, box = result.state[0], setup.box
    corners = box[i, [0, 1, 1, 0, 0]], box[j, [0, 0, 1, 1, 0]]
    traces = [figures.line(*corners, translucent(theme.muted, 0.7), width=1, dash="dot")]
    paths = []
    for member, outcome, colour in subject.outcomes(result):
        paths.append(beside_truth(state, outcome, angles))
        wrapped = np.where(angles, outcome.error[0], 0)[:, [i, j]].sum(axis=1)
        across = broken_at_wraps(paths[-1][:, i], wrapped)
        pale = translucent(colour, 0.3)
        path = figures.line(across, paths[-1][:, j], pale, member.label, 1.2, follow=True)
        traces += figures.owned(member.label, path)
    traces.append(
        figures.line(
            state[:, i], state[:, j], translucent(theme.text, 0.3), "true", 1.2, follow=True
        )
    )
    for member, points in design_points(subject):
        colour = theme.colour(member.colour)
        traces.append(
            figures.dots(points[:, i], points[:, j], colour, "design point", 9, "circle-open")
        )
    x, y = (
        figures.axis(
            names.axis(names.plant.states[k]),
            figures.extent_around(
                [
                    state[:, k],
                    np.full(len(state), setup.estimate[k]),
                    *(path[:, k].clip(*box[k]) for path in paths),
                ],
                [box[k], *(path[:, k] for path in paths)],
                0.4,
            ),
        )
        for k in (i, j)
    )
    at = setup.estimate[[i, j]].tolist()
    return _with_the_start(subject, figures.figure(theme, traces, x, y), at, distinct_axes(subject))


def line_span(subject: Subject, result: Result) -> figures.Range:
    state = result.state[0]
    paths = [state, *(outcome.estimate[0] for outcome in result.estimators.values())]
    return figures.extent_around(np.append(state, subject.experiment.setup.box), paths)


def phase_line(picture: Picture, subject: Subject, line: PhaseLine) -> Component:
    theme, name, curve = subject.theme, subject.names.plant.states[0], line.curve
    colours = {m.label: theme.colour(m.colour) for m in subject.experiment.members}
    paths = [(own, colours[label], label) for label, own in line.estimates.items()]
    traces = [figures.line(curve.states, curve.rates, theme.muted, width=1, dash="dot")]
    for own, colour, label in paths:
        path = figures.line(own.states, own.rates, colour, label, 2.4, follow=True)
        traces += figures.owned(label, path)
    truth = line.truth
    traces.append(figures.line(truth.states, truth.rates, theme.text, "true", 2.4, follow=True))
    for label, own in line.design_points.items():
        traces.append(
            figures.dots(own.states, own.rates, colours[label], "design point", 9, "circle-open")
        )
    across = figures.axis(subject.names.axis(name), (curve.states[0], curve.states[-1]))
    up = figures.axis(f"unforced rate of {symbol(name)}", figures.extent(curve.rates))
    start = float(subject.experiment.setup.estimate[0])
    at = [start, float(np.nan_to_num(np.interp(start, curve.states, curve.rates)))]
    figure = _with_the_start(subject, figures.figure(theme, traces, across, up), at, (0,))
    return card("Phase line", picture.chart("phase", "Phase line", figure))


def phase_plane(picture: Picture, subject: Subject, result: Result) -> Component:
    chart = picture.chart("phase", "Phase plane", _plane(subject, result))
    return card("Phase plane", chart, tools=axis_choosers(subject))


def axis_choosers(subject: Subject) -> Component | None:
    states = subject.names.plant.states
    if len(states) <= 2:
        return None
    options, (i, j) = dict(enumerate(map(symbol, states))), plane_axes(subject)
    up = select(options, "State upward", id="up", data_choice="up", data_value=j)
    across = select(options, "State across", id="across", data_choice="across", data_value=i)
    return html.Div([up, "against", across], className="tools")
