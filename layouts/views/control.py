"""The Control view: the loop on an estimate, beside the same loop on the true state."""

from collections.abc import Iterator

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.controls.controller import switched_on
from layouts.elements import button, edit, setter
from layouts.formats import figure_of
from layouts.latex import equations, name_latex, polynomial_latex
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, View, card, grid
from layouts.views.phase_plane import distinct_axes
from layouts.views.player import one_run
from observers.analysis.attraction import Attraction
from observers.controllers.base import Regulator
from observers.controllers.feedback import ClosedLoop
from observers.simulation.paths import LoopPaths
from observers.simulation.result import Result

_SDRE_EQUATIONS = (
    r"u = -R^{-1} B(x)^{\top} K(x)\, x",
    r"0 = F^{\top} K + K F - K B R^{-1} B^{\top} K + Q",
)


def without_a_loop(subject: Subject) -> Picture:
    return Picture([_invitation(subject)])


def _invitation(subject: Subject) -> Component:
    scenario = subject.experiment.scenario
    if scenario.controller:
        return card(
            "No closed loop", html.P("The controller has no design. The message above says why.")
        )
    example = button("Open the inverted pendulum", data_edit=edit("preset", "inverted-pendulum"))
    if not scenario.plant.inputs:
        return card(
            "No closed loop", html.P("This plant has no input to control."), example, kind="empty"
        )
    add = setter("Add an LQR", switched_on(scenario, "lqr"), "primary")
    return card(
        "No closed loop",
        html.P("A controller can drive this plant to the origin."),
        add,
        example,
        kind="empty",
    )


def _charts(
    picture: Picture,
    subject: Subject,
    result: Result,
    loop: ClosedLoop,
    real: LoopPaths,
    twin: LoopPaths,
) -> Iterator[Component]:
    names, theme, plant = subject.names, subject.theme, subject.experiment.setup.plant
    source = None if loop.source is None else subject.experiment.members[loop.source]
    rows = [("x", k, names.axis(name)) for k, name in enumerate(plant.states)]
    rows += [
        ("u", plant.inputs.index(name), names.axis(name))
        for name in loop.regulator.problem.controls
    ]
    pairs = {
        "x": (real.state, twin.state),
        "u": (real.inputs, twin.inputs),
        "cost": (real.cost, twin.cost),
    }
    for signal, k, title in (*rows, ("cost", 0, "cost so far")):
        actual, ideal = (paths[0, :, k] for paths in pairs[signal])
        traces = [
            figures.line(
                result.time,
                ideal,
                theme.text,
                "on the true state",
                1.5,
                "dot" if source else "solid",
            )
        ]
        if source:
            fed = figures.line(
                result.time, actual, theme.colour(source.colour), f"on {source.label}"
            )
            traces = [*figures.owned(source.label, fed), *traces]
        figure = figures.over_time(
            theme,
            result.time,
            traces,
            figures.axis(title, figures.extent_around(ideal, [actual], 2)),
        )
        yield picture.chart(f"loop-{signal}-{k}", title, figure)


def _law(regulator: Regulator) -> Iterator[str]:
    problem = regulator.problem
    if problem.kind == "sdre":
        yield from _SDRE_EQUATIONS
        return
    variables = [
        *map(name_latex, problem.plant.states),
        *(rf"\delta {name_latex(name)}" for name in problem.varied),
    ]
    for name, row in zip(problem.controls, regulator.feedback, strict=False):
        yield f"{name_latex(name)} = {polynomial_latex(regulator.terms(row), variables)}"


def _starts(
    picture: Picture, subject: Subject, regulator: Regulator, found: Attraction
) -> Iterator[Component]:
    setup, names, theme = subject.experiment.setup, subject.names, subject.theme
    axes = distinct_axes(subject)
    edges = [figures.cell_edges(ticks) for ticks in found.ticks] + [np.array([0.0, 1.0])]
    x, *others = (
        figures.axis(names.axis(setup.plant.states[k]), (e[0], e[-1]))
        for k, e in zip(axes, edges, strict=False)
    )
    y = others[0] if others else figures.axis("", (0, 1)) | {"visible": False}
    colours = [translucent(theme.bad, 0.14), translucent(theme.good, 0.55)]
    for degree, stabilised in found.stabilised.items():
        trace = figures.cells(edges[0], edges[1], stabilised, colours, (0, 1))
        figure = figures.figure(theme, [trace], x, y)
        figure["layout"]["meta"]["overlay"] = "regulator" if degree == 1 else ""
        title = f"degree {degree}" if regulator.problem.kind == "series" else regulator.problem.kind
        share = picture.slot(
            f"share-{degree}", f"{found.share(degree):.0%} of these", "remarks neutral"
        )
        chart = picture.chart(f"starts-{degree}", f"Stabilised starts, {title}", figure)
        yield html.Div([html.Div([title, share], className="chart-head"), chart])


def draw(
    subject: Subject,
    result: Result,
    loop: ClosedLoop,
    real: LoopPaths,
    twin: LoopPaths,
    found: Attraction,
) -> Picture:
    """`twin` is the loop on the true state."""
    picture, costs = Picture(), ""
    if outcome := result.controller:
        costs = f"mean cost {figure_of(outcome.cost)}"
        if loop.source is not None:
            costs += f", or {figure_of(outcome.state_feedback_cost)} on the true state"
    hint = html.Small("" if loop.source is None else "dotted: fed the true state")
    picture.layout = [
        card(
            ["Closed loop ", hint],
            grid(list(_charts(picture, subject, result, loop, real, twin)), "series"),
            tools=picture.slot("costs", costs, "tools"),
            kind="lead",
        ),
        card(
            [
                "Stabilised starts ",
                html.Small("green: reaches the origin, on the true state and without noise"),
            ],
            grid(list(_starts(picture, subject, loop.regulator, found)), "multiples short"),
        ),
        card("Feedback", picture.slot("law", equations(_law(loop.regulator)), "typeset")),
    ]
    return picture


VIEW = View("Control", one_run)
