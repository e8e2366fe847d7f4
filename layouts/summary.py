"""Above every view: the warnings, each with its cure."""

from collections.abc import Collection, Iterator

from dash import html
from dash.development.base_component import Component

from layouts.elements import icon, setter
from layouts.fields import in_words, without_keys
from layouts.glossary import term
from layouts.protocol import Content
from layouts.views.base import Subject
from observers.analysis.faults import Faults
from observers.errors import Problem
from observers.estimators.notes import Note
from observers.formatting import percent, round_down
from observers.scenario.scenario import Scenario
from observers.schema.sections import MAX_STEPS
from observers.simulation.result import MANY_LOST, Result


def notice(text: Content, *actions: Component, kind: str = "warning") -> Component:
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


def missed_fault(faults: Faults) -> list[Component]:
    if not faults.missed:
        return []
    onset = faults.spans[0][0]
    text: list[Component | str] = [
        "The ",
        term("scored-time", "scored time"),
        " misses the fault, so it cannot rank the estimators.",
    ]
    return [notice(text, setter(f"Score from {onset:g} s", {"simulation.score_from": onset}))]
