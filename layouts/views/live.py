"""The Live view: one run, animated, with its estimates, their errors and the sensors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.elements import attributes
from layouts.formats import seconds
from layouts.glossary import term
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, View, card, grid, runs_that_fit, state_chooser
from layouts.views.methods import Energies, norm_cards, portrait_cards
from layouts.views.paths import beside_truth, broken_at_wraps
from layouts.views.phase_plane import PhaseLine, phase_line, phase_plane
from layouts.views.player import SAMPLES, one_run, player
from layouts.views.stage import scene
from observers.analysis.single_run import SensorRun, SingleRun
from observers.analysis.spread import Dispersion
from observers.simulation.result import Result
from observers.simulation.study import KeptPaths


def _kept_paths(subject: Subject) -> KeptPaths:
    """A sketch follows the one run alone."""
    kept, experiment = one_run(subject), subject.experiment
    if subject.in_sight is not None or experiment.scenario.simulation.runs == 1:
        return kept
    return replace(kept, dispersed=runs_that_fit(subject, SAMPLES, experiment.setup.plant.n))


def _state(
    subject: Subject, result: Result, run: SingleRun, k: int, remarks: dict[str, str]
) -> figures.Figure:
    plant, time, state = subject.experiment.setup.plant, result.time, result.state[0]
    bands, lines, estimates, edges = [], [], {}, []
    for member, outcome, colour in subject.outcomes(result):
        estimate = beside_truth(state, outcome, np.array(plant.angles))[:, k]
        estimates[member.label] = estimate
        if (deviation := run.estimators[member.label].deviation) is not None:
            width = 2 * deviation[:, k]
            band = figures.band(time, estimate - width, estimate + width, colour, 0.12)
            bands += figures.owned(member.label, band)
            edges += [(estimate + side * width)[len(time) // 10 :] for side in (-1, 1)]
        if plant.angles[k]:
            estimate = broken_at_wraps(estimate, outcome.error[0, :, k])
        line = figures.line(time, estimate, colour, member.label, follow=True)
        lines += figures.owned(member.label, line)
    truth = figures.line(time, state[:, k], subject.theme.text, "true", 1.5, "dot", follow=True)
    # What stays in the box is no runaway, however small the true path is.
    box = subject.experiment.setup.box[k]
    starts = [estimate[0] for estimate in estimates.values()]
    core = np.concatenate([state[:, k], starts, *(e.clip(*box) for e in estimates.values())])
    low, high = span = figures.extent_around(core, [*estimates.values(), *edges])
    for label, estimate in estimates.items():
        if not (finite := np.isfinite(estimate)).all():
            remarks[label] = f"{label} fails at {seconds(time[finite.argmin()])}"
        elif (outside := (estimate < low) | (estimate > high)).any():
            remarks[label] = f"{label} leaves the plot at {seconds(time[outside.argmax()])}"
    y = figures.axis(subject.names.axis(plant.states[k]), span)
    return figures.over_time(subject.theme, time, [*bands, *lines, truth], y)


def _error(subject: Subject, result: Result, k: int, spread: Dispersion) -> figures.Figure:
    bands, lines, drawn = [], [], []
    for member, outcome, colour in subject.outcomes(result):
        error, edges = outcome.error[0, :, k], spread.edges.get(member.label, ())
        if edges:
            band = figures.band(spread.time, *edges, colour, 0.24) | {"meta": {"lasting": True}}
            bands += figures.owned(member.label, band)
        if subject.experiment.setup.plant.angles[k]:
            error = broken_at_wraps(error, error)
        line = figures.line(result.time, error, colour, member.label, 1.5, follow=True)
        lines += figures.owned(member.label, line)
        drawn.append(np.concatenate([[0], error, *edges]))
    # A runaway must not flatten the best of them.
    best = min(filter(np.any, drawn), key=lambda e: np.ptp(figures.extent(e)), default=[0.0])
    span = figures.extent_around(best, drawn, reach=2)
    y = figures.axis(subject.names.with_unit("error", subject.names.plant.states[k]), span)
    return figures.over_time(subject.theme, result.time, [*bands, *lines], y)


def _error_legend(spread: Dispersion) -> list[Component | str]:
    if not spread.runs:
        return ["truth minus estimate"]
    return ["this run, over ", term("dispersion", f"90% of {spread.runs} runs")]


def _sensor(subject: Subject, result: Result, sensor: SensorRun, k: int) -> figures.Figure:
    theme, time, exact = subject.theme, result.time, sensor.exact
    pale = translucent(theme.muted, 0.55)
    if subject.experiment.setup.sensors.sampled:
        measured = figures.dots(sensor.times, sensor.readings, pale, "reading", 4)
    else:
        measured = figures.line(sensor.times, sensor.readings, pale, "mean reading", 1)
    noise_free = figures.line(time, exact, theme.text, "without noise", 1.5, follow=True)
    bulk = np.sort(measured["y"])[len(measured["y"]) // 50 :][: -len(measured["y"]) // 50 or None]
    y = figures.axis(subject.names.axis(subject.names.outputs[k]), figures.extent(exact, bulk))
    return figures.over_time(theme, time, [measured, noise_free], y)


def _lost_in_this_run(subject: Subject, result: Result) -> Iterator[tuple[str, str]]:
    for member, outcome, _ in subject.outcomes(result):
        if outcome.run_lost[subject.run]:
            yield member.label, f"{member.label} is lost in this run"


def _sharing_the_time_axis(figure: figures.Figure) -> None:
    """Leaves the title to the chart below."""
    layout = figure["layout"]
    layout["xaxis"]["title"]["text"] = ""
    layout["margin"]["b"] = 20


def _other_states(
    picture: Picture, charts: list[Component], remarks: dict[str, str]
) -> Iterator[Component]:
    if charts:
        said = picture.slot("other-remarks", "; ".join(remarks.values()), "remarks")
        yield card("Other states", grid(charts, "series"), tools=said)


def draw(
    subject: Subject,
    result: Result,
    run: SingleRun,
    spread: Dispersion,
    energies: Energies,
    line: PhaseLine | None,
) -> Picture:
    """A plant of one state has a phase `line`, and the others a phase plane."""
    picture, names = Picture(scene=scene(subject, result, run)), subject.names
    chosen = subject.choice("state", len(names.plant.states))
    remarks = dict(_lost_in_this_run(subject, result))
    other_remarks: dict[str, str] = {}
    states = {}
    for k, name in enumerate(names.plant.states):
        if k == chosen or subject.wants(f"state-{k}"):
            figure = _state(subject, result, run, k, remarks if k == chosen else other_remarks)
            states[k] = picture.chart(f"state-{k}", names.title(name), figure)
    _sharing_the_time_axis(picture.figures[f"chart-state-{chosen}"])
    error = picture.chart("error", "Errors", _error(subject, result, chosen, spread), "error")
    sensors = [
        picture.chart(f"sensor-{k}", names.title(name), _sensor(subject, result, run.sensors[k], k))
        for k, name in enumerate(names.outputs)
        if subject.wants(f"sensor-{k}")
    ]
    cards = [
        *portrait_cards(picture, subject, result, run, energies),
        phase_line(picture, subject, line) if line else phase_plane(picture, subject, result),
        *norm_cards(picture, subject, result, run),
    ]
    beside, *others = cards
    if subject.in_sight is not None:
        return picture
    label = "The plant, with a ghost for each estimate"
    stage = html.Canvas(id="stage", role="img", **attributes(aria_label=label))
    estimate = states.pop(chosen)
    legend = html.Small(picture.slot("dispersion", _error_legend(spread)))
    tools = [
        picture.slot("remarks", "; ".join(remarks.values()), "remarks"),
        state_chooser(subject),
    ]
    picture.layout = [
        grid([card("Plant and ghosts", stage, kind="lead"), beside], "stages opening"),
        player(picture, subject),
        card(
            ["Estimate ", html.Small("dotted: true; bands: ±2σ")],
            estimate,
            html.Div([html.H2("Error"), legend], className="card-head inner"),
            error,
            tools=html.Div(tools, className="tools"),
            kind="lead estimate",
        ),
        *_other_states(picture, list(states.values()), other_remarks),
        *([grid(others, "stages")] if others else []),
        card("Sensors", grid(sensors, "series" if len(sensors) > 1 else "series single")),
    ]
    return picture


VIEW = View("Live", _kept_paths)
