"""The Live view: one run, animated, with its states and sensors over time."""

from collections.abc import Iterator

import numpy as np
from dash import html

from layouts import figures
from layouts.elements import attributes
from layouts.formats import seconds
from layouts.theme import translucent
from layouts.views.base import Picture, Subject, View, card, grid
from layouts.views.methods import Energies, method_cards
from layouts.views.paths import beside_truth, broken_at_wraps
from layouts.views.phase_plane import PhaseLine, phase_line, phase_plane
from layouts.views.player import one_run, player
from layouts.views.stage import scene
from observers.analysis.single_run import SensorRun, SingleRun
from observers.simulation.result import Result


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
            bands.append(figures.band(time, estimate - width, estimate + width, colour, 0.12))
            edges += [(estimate + side * width)[len(time) // 10 :] for side in (-1, 1)]
        if plant.angles[k]:
            estimate = broken_at_wraps(estimate, outcome.error[0, :, k])
        lines.append(figures.line(time, estimate, colour, member.label, follow=True))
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


def draw(
    subject: Subject, result: Result, run: SingleRun, energies: Energies, line: PhaseLine | None
) -> Picture:
    """A plant of one state has a phase `line`, and the others a phase plane."""
    picture, names = Picture(scene=scene(subject, result, run)), subject.names
    remarks = dict(_lost_in_this_run(subject, result))
    states = [
        picture.chart(f"state-{k}", names.title(name), _state(subject, result, run, k, remarks))
        for k, name in enumerate(names.plant.states)
    ]
    sensors = [
        picture.chart(f"sensor-{k}", names.title(name), _sensor(subject, result, run.sensors[k], k))
        for k, name in enumerate(names.outputs)
    ]
    cards = list(method_cards(picture, subject, result, run, energies))
    cards.append(
        phase_line(picture, subject, line) if line else phase_plane(picture, subject, result)
    )
    beside, *others = cards
    if subject.in_sight is not None:
        return picture
    label = "The plant, with a ghost for each estimate"
    stage = html.Canvas(id="stage", role="img", **attributes(aria_label=label))
    picture.layout = [
        grid([card("Plant and ghosts", stage), beside], "stages"),
        player(picture, subject),
        card(
            ["States ", html.Small("dotted: true; bands: ±2σ")],
            grid(states, "series" if len(states) > 3 else "series single"),
            tools=picture.slot("remarks", "; ".join(remarks.values()), "remarks"),
        ),
        *([grid(others, "stages")] if others else []),
        card("Sensors", grid(sensors, "series" if len(sensors) > 1 else "series single")),
    ]
    return picture


VIEW = View("Live", one_run)
