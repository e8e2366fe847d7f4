"""The runs' starting estimates in the phase plane, by whether each converged."""

from collections.abc import Iterator

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import swatch
from layouts.protocol import EntryPick
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, card, grid, subtitle
from layouts.views.phase_plane import axis_choosers, distinct_axes
from observers.arrays import Array
from observers.simulation.result import Result

_DOTS = 400


def _charts(
    picture: Picture, subject: Subject, result: Result, estimates: Array
) -> Iterator[Component]:
    setup, names, theme = subject.experiment.setup, subject.names, subject.theme
    starts, axes = estimates[:_DOTS], distinct_axes(subject)
    x, *others = (
        figures.axis(
            names.axis(names.plant.states[k]),
            figures.extent(
                starts[:, k], setup.state[k] + np.ptp(setup.box[k]) * np.array([-0.15, 0.15])
            ),
        )
        for k in axes
    )
    up = starts[:, axes[1]] if others else np.arange(len(starts)) * 0.618 % 1
    y = others[0] if others else figures.axis("", (-0.1, 1.25)) | {"visible": False}
    truth = [setup.state[axes[0]]], [setup.state[axes[1]] if others else 0.5]
    picks: list[EntryPick] = [
        {"key": "start.estimate", "whole": setup.estimate.tolist(), "index": k} for k in axes
    ]
    for member, outcome, colour in subject.outcomes(result):
        lost, across = outcome.run_lost[: len(starts)], starts[:, axes[0]]
        traces = [
            figures.dots(across[~lost], up[~lost], translucent(colour, 0.7), "converged", 5),
            figures.dots(across[lost], up[lost], theme.bad, "lost", 7, "x"),
            figures.dots(*truth, theme.text, "true start", 11, "circle-open"),
        ]
        figure = figures.figure(theme, traces, x, y)
        figure["layout"]["meta"] |= {"overlay": f"estimator-{member.index}", "picks": picks}
        chart = picture.chart(f"starts-of-{member.index}", f"Starts of {member.label}", figure)
        yield html.Div(
            [html.Div([swatch(member.colour), member.label], className="chart-head"), chart]
        )


def starts_card(picture: Picture, subject: Subject, result: Result, estimates: Array) -> Component:
    shifted = ", each moved with its true start" * (result.scenario.start.draw == "state")
    title = ["Starting estimates ", subtitle(f"crosses: lost{shifted}", "click to set the start")]
    return card(
        title,
        grid(list(_charts(picture, subject, result, estimates)), "multiples short"),
        tools=axis_choosers(subject),
    )
