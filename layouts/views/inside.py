"""The Inside view: the equations with their current numbers, and the gains and covariances."""

from collections.abc import Iterator

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import attributes, segments, select, swatch
from layouts.formats import figure_of, seconds
from layouts.latex import equations, expression_latex, name_latex
from layouts.naming import subscript, symbol
from layouts.views.base import Picture, Subject, View, card, grid
from layouts.views.player import one_run, player
from layouts.views.stage import diagram_scene
from observers.analysis.single_run import SingleRun
from observers.arrays import Array
from observers.model.setup import Setup
from observers.scenario.experiment import Member
from observers.simulation.result import EstimatorResult, Result


def matrix(name: str, values: Array) -> Component:
    """In plain text, which unlike typeset mathematics can follow a slider."""
    columns = [html.Span("\n".join(figure_of(v, 5) for v in column)) for column in values.T]
    label = html.Span(name, className="symbol")
    return html.Div([label, "=", html.Div(columns, className="matrix")], className="numbers-entry")


def _process_noise(setup: Setup, k: int) -> str:
    """Row k of Dw, without the terms that are zero."""
    if setup.process is None or not setup.world.noise_scale:
        return ""
    acting = np.flatnonzero(np.diag(setup.process))
    if not setup.plant.noise_input:
        return f" + w_{{{k + 1}}}" if k in acting else ""
    factors = {j: expression_latex(setup.plant.noise_input[k][j]) for j in acting}
    return "".join(
        f" + w_{{{j + 1}}}" if factor == "1" else rf" + \left({factor}\right) w_{{{j + 1}}}"
        for j, factor in factors.items()
        if factor != "0"
    )


def plant_equations(subject: Subject) -> Iterator[str]:
    """The true plant: with its own parameters, its noise w and v, and any bias b."""
    setup, names = subject.experiment.setup, subject.names
    plant, parameters = setup.plant, names.plant.parameters | setup.world.parameters
    biases = [expression_latex(bias) for bias in setup.bias]
    noise = np.zeros(plant.p) if setup.sensors.noise is None else np.diag(setup.sensors.noise)
    added = [_process_noise(setup, k) for k in range(plant.n)]
    for k, bias in enumerate(biases):
        terms = {
            f"b_{{{k + 1}}}": bias != "0",
            f"v_{{{k + 1}}}": noise[k] * setup.world.noise_scale,
        }
        added.append("".join(f" + {term}" for term, acts in terms.items() if acts))
    sides = [*(name_latex(s, "dot") for s in plant.states), *map(name_latex, names.outputs)]
    for side, expression, more in zip(sides, (*plant.dynamics, *plant.outputs), added, strict=True):
        forms = [
            expression_latex(expression) + more,
            expression_latex(expression, parameters) + more,
        ]
        joint = r" \\ &= " if len(expression.terms) > 12 else " = "
        yield f"{side} = {joint.join(dict.fromkeys(forms))}"
    yield from (f"b_{{{k + 1}}} = {bias}" for k, bias in enumerate(biases) if bias != "0")


def _true_noise(subject: Subject) -> list[Component]:
    setup = subject.experiment.setup
    scale = setup.world.noise_scale
    noises = {"Ξ": setup.process, "Θ": setup.sensors.noise}
    prefix = "" if scale == 1 else "ε"
    shown = [matrix(prefix + k, scale * value) for k, value in noises.items() if value is not None]
    if setup.sensors.sampled:
        text = (
            f"The sensors are read every {seconds(setup.sensors.period)}. Between readings the "
            "estimators follow their model alone; the equations below are their continuous form."
        )
        shown.append(html.Span(text, className="help"))
    return shown


def _numbers(member: Member, outcome: EstimatorResult, time: float) -> list[Component]:
    if loop := member.design.loop:
        named = {"A₀": loop.A, "C₀": loop.C, "H": loop.H}
        if loop.covariance is not None:
            named["Σ"] = loop.covariance
        return [matrix(name, value) for name, value in named.items()]
    named = {"H": outcome.gain[0, -1]}
    if outcome.covariance is not None:
        named["P"] = outcome.covariance[0, -1]
    moment = html.Span(f"at the end of this run, t = {seconds(time)}", className="help")
    return [*(matrix(name, value) for name, value in named.items()), moment]


def _estimator_card(
    picture: Picture, member: Member, outcome: EstimatorResult, time: float
) -> Component:
    options = member.assumed.options
    numbers = picture.slot(f"numbers-{member.index}", _numbers(member, outcome, time), "numbers")
    title = [swatch(member.colour), member.label, " ", html.Small(options.title)]
    return card(title, html.Div([equations(options.latex()), numbers], className="workings"))


def _gain(subject: Subject, result: Result, i: int, j: int) -> figures.Figure:
    gains = [(m.label, colour, o.gain[0, :, i, j]) for m, o, colour in subject.outcomes(result)]
    settled = np.concatenate([[0.0], *(gain[len(gain) // 4 :] for _, _, gain in gains)])
    span = figures.extent_around(settled, [gain for _, _, gain in gains])
    traces = [figures.line(result.time, gain, colour, label) for label, colour, gain in gains]
    y = figures.axis(f"gain H{subscript(i + 1)}{subscript(j + 1)}", span)
    return figures.over_time(subject.theme, result.time, traces, y)


def _deviation(subject: Subject, result: Result, run: SingleRun, k: int) -> figures.Figure:
    traces = [
        figures.line(result.time, deviation[:, k], colour, member.label)
        for member, _, colour in subject.outcomes(result)
        if (deviation := run.estimators[member.label].deviation) is not None
    ]
    name = subject.names.plant.states[k]
    span = figures.log_extent([], *(trace["y"] for trace in traces))
    y = figures.axis(subject.names.with_unit(f"σ of {symbol(name)}", name), span, log=True)
    return figures.over_time(subject.theme, result.time, traces, y)


def _block_diagram(
    picture: Picture, subject: Subject, result: Result, run: SingleRun, state: int
) -> list[Component]:
    members, outputs = subject.experiment.members, subject.names.outputs
    if not members:
        return []
    shown, sensor = subject.choice("loop", len(members)), subject.choice("sensor", len(outputs))
    picture.scene = diagram_scene(subject, result, run, members[shown], state, sensor)
    choosers = [
        select(dict(enumerate(texts)), label, id=name, data_choice=name, data_value=current)
        for name, label, texts, current in (
            ("loop", "Estimator", [member.label for member in members], shown),
            ("sensor", "Sensor", list(map(symbol, outputs)), sensor),
        )
        if len(texts) > 1
    ]
    label = (
        "Block diagram: the reading minus the expected reading is the residual, which the gain "
        "turns into a correction of the model"
    )
    canvas = html.Canvas(
        id="stage", className="diagram", role="img", **attributes(aria_label=label)
    )
    tools = html.Div(choosers, className="tools")
    return [card("Signals", canvas, tools=tools, kind="lead"), player(picture, subject)]


def draw(subject: Subject, result: Result, run: SingleRun) -> Picture:
    picture, plant = Picture(), subject.experiment.setup.plant
    k = subject.choice("state", plant.n)
    charts = [
        picture.chart(f"gain-{j}", f"Gain from {name}", _gain(subject, result, k, j))
        for j, name in enumerate(subject.names.outputs)
    ]
    if any(outcome.covariance is not None for outcome in result.estimators.values()):
        charts.append(picture.chart("deviation", "Deviation", _deviation(subject, result, run, k)))
    chooser = segments("State", "state", dict(enumerate(map(symbol, plant.states))), k)
    workings = [
        picture.slot("plant", equations(plant_equations(subject)), "typeset"),
        picture.slot("noise", _true_noise(subject), "numbers"),
    ]
    picture.layout = [
        *_block_diagram(picture, subject, result, run, k),
        card("Plant and true noise", html.Div(workings, className="workings")),
        card(
            ["Gain and covariance ", html.Small(f"run {subject.run + 1}")],
            grid(charts, "series"),
            tools=chooser if plant.n > 1 else None,
        ),
        *(
            _estimator_card(picture, member, outcome, result.time[-1])
            for member, outcome, _ in subject.outcomes(result)
        ),
    ]
    return picture


VIEW = View("Inside", one_run)
