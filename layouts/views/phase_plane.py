"""Two states against each other, or the rate of a single state against the state."""

from collections.abc import Iterator

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import select
from layouts.naming import symbol
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, card
from layouts.views.paths import beside_truth, broken_at_wraps
from observers.arrays import Array
from observers.estimators.portraits import DesignPoints
from observers.simulation.result import Result


def plane_axes(subject: Subject) -> tuple[int, int]:
    n = subject.experiment.setup.plant.n
    return subject.choice("across", n), subject.choice("up", n, default=1)


def _design_points(subject: Subject) -> Iterator[tuple[Array, str]]:
    for member in subject.experiment.members:
        if isinstance(member.design.portrait, DesignPoints):
            yield member.design.portrait.points, subject.theme.colour(member.colour)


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
        pale = translucent(colour, 0.6)
        traces.append(figures.line(across, paths[-1][:, j], pale, member.label, 1.2, follow=True))
    traces.append(figures.line(state[:, i], state[:, j], theme.text, "true", 1.2, follow=True))
    for points, colour in _design_points(subject):
        traces.append(
            figures.dots(points[:, i], points[:, j], colour, "design point", 9, "circle-open")
        )
    x, y = (
        figures.axis(
            names.axis(names.plant.states[k]),
            figures.extent_around(
                [state[:, k], *(path[:, k].clip(*box[k]) for path in paths)],
                [box[k], *(path[:, k] for path in paths)],
                0.4,
            ),
        )
        for k in (i, j)
    )
    return figures.figure(theme, traces, x, y)


def _line(subject: Subject, result: Result) -> figures.Figure:
    theme, setup = subject.theme, subject.experiment.setup
    name, state = setup.plant.states[0], result.state[0]
    paths = [(state, theme.text, "true")]
    paths[:0] = [(o.estimate[0], colour, m.label) for m, o, colour in subject.outcomes(result)]
    span = figures.extent_around(np.append(state, setup.box), [path for path, _, _ in paths])
    x = np.linspace(*span, 200)
    rate = setup.at(x[:, None])["f"].ravel()
    traces = [figures.line(x, rate, theme.muted, width=1, dash="dot")]
    for path, colour, label in paths:
        traces.append(
            figures.line(path[:, 0], setup.at(path)["f"].ravel(), colour, label, 2.4, follow=True)
        )
    for points, colour in _design_points(subject):
        rates = setup.at(points)["f"].ravel()
        traces.append(figures.dots(points[:, 0], rates, colour, "design point", 9, "circle-open"))
    across = figures.axis(subject.names.axis(name), span)
    up = figures.axis(f"unforced rate of {symbol(name)}", figures.extent(rate))
    return figures.figure(theme, traces, across, up)


def phase_plane(picture: Picture, subject: Subject, result: Result) -> Component:
    states = subject.names.plant.states
    if len(states) == 1:
        return card("Phase line", picture.chart("phase", "Phase line", _line(subject, result)))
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
