"""Above every view: a chip per estimator, which is also the legend, and any warnings."""

from collections.abc import Collection, Iterator

from dash import html
from dash.development.base_component import Component

from layouts.elements import icon, setter, swatch
from layouts.fields import in_words, without_keys
from layouts.formats import figure_of
from layouts.naming import symbol
from layouts.theme import SMOOTHER_COLOUR
from layouts.views.base import Subject
from observers.analysis.innovations import LogScore
from observers.errors import Problem
from observers.estimators.notes import Note
from observers.formatting import percent, round_down
from observers.scenario.scenario import Scenario
from observers.schema.sections import MAX_STEPS
from observers.simulation.result import MANY_LOST, Result


def chips(subject: Subject, result: Result | None, kind: str = "") -> list[Component]:
    scenario = subject.experiment.scenario
    k = subject.choice("state", len(scenario.plant.states))
    state = symbol(scenario.plant.states[k])
    row: list[Component] = []
    for index, label in enumerate(scenario.labels):
        text, chosen = "not run", scenario.estimators[index].colour
        if result and (outcome := result.estimators.get(label)):
            text = (
                f"{state} error {figure_of(outcome.median_rmse[k])} · {percent(outcome.lost)} lost"
            )
        parts = [
            swatch(index if chosen is None else chosen),
            html.B(f"{kind} {label}".strip()),
            html.Span(text),
        ]
        meaning = f"The median over runs of the RMS error in {state}, and the share of runs lost"
        row.append(html.Div(parts, className=f"chip {kind}".strip(), title=meaning))
    return row or [html.Div("Add an estimator to compare it with the plant.", className="help")]


def legend_chips(subject: Subject) -> list[Component]:
    members = subject.experiment.members
    return [html.Div([swatch(m.colour), html.B(m.label)], className="chip") for m in members]


def log_chips(subject: Subject, scores: dict[str, LogScore]) -> list[Component]:
    colours = {member.label: member.colour for member in subject.experiment.members}
    row: list[Component] = []
    for label, score in scores.items():
        parts = [
            f"{symbol(name)} error {figure_of(value)}" for name, value in [*score.rmse.items()][:1]
        ]
        if score.nis >= 0:
            parts.append(f"NIS {figure_of(score.nis)}")
        row.append(
            html.Div(
                [
                    swatch(colours.get(label, SMOOTHER_COLOUR)),
                    html.B(label),
                    html.Span(" · ".join(parts)),
                ],
                className="chip",
            )
        )
    return row


def notice(text: str, *actions: Component, kind: str = "warning") -> Component:
    return html.Div([icon("warning"), html.Span(text), *actions], className=f"notice {kind}")


def _note(note: Note, labels: list[str], scenario: Scenario, most_steps: float) -> Component:
    text = f"{', '.join(labels)}: {note.message}" if labels else note.message
    text, simulation = without_keys(text, scenario), scenario.simulation
    if not note.suggested:
        return notice(text)
    name = note.field.rpartition(".")[2].replace("_", " ")
    offer, changes = f"Use a {name} of {note.suggested:g}", {note.field: note.suggested}
    shortens_steps = note.field in ("simulation.step", "noise.sample_period")
    if shortens_steps and simulation.duration / note.suggested > most_steps:
        shorter = round_down(note.suggested * most_steps / 2, 1)
        changes |= simulation.lasting(shorter)
        offer += f" and a duration of {shorter:g}"
    return notice(text, setter(offer, changes))


def _remedies(subject: Subject, result: Result) -> Iterator[Component]:
    for member in subject.experiment.members:
        remedy, outcome = member.assumed.options.remedy(), result.estimators.get(member.label)
        if remedy and outcome and outcome.lost > MANY_LOST:
            changes = {member.assumed.key(name): value for name, value in remedy.options.items()}
            text = f"{member.label} loses {percent(outcome.lost)} of runs. {remedy.reason}"
            yield notice(text, setter(remedy.offer, changes))


def notices(
    subject: Subject,
    result: Result | None,
    obstacles: Collection[Problem] = (),
    most_steps: float = MAX_STEPS,
) -> list[Component]:
    """What is said of several estimators alike is said once."""
    scenario = subject.experiment.scenario
    refusals: dict[str, list[str]] = {}
    for label, problem in subject.experiment.refused.items():
        refusals.setdefault(in_words(problem, scenario), []).append(label)
    notes: dict[str, tuple[Note, list[str]]] = {}
    for note in result.notes if result else ():
        labels = notes.setdefault(note.message, (note, []))[1]
        labels += [note.estimator] if note.estimator else []
    open_loop = [in_words(p, scenario) for p in [subject.experiment.controller_refused] if p]
    stopped = [in_words(problem, scenario) for problem in obstacles]
    return [
        *(notice(f"The loop is open. {why}", kind="error") for why in open_loop),
        *(notice(f"Not run. {why}", kind="error") for why in stopped if why not in refusals),
        *(
            notice(f"Not run: {', '.join(who)}. {why}", kind="error")
            for why, who in refusals.items()
        ),
        *(_note(note, labels, scenario, most_steps) for note, labels in notes.values()),
        *(_remedies(subject, result) if result else ()),
    ]
