"""A chip per estimator above every view: its score, and also the legend."""

from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from layouts.elements import attributes, swatch
from layouts.formats import figure_of
from layouts.naming import symbol
from layouts.theme import SMOOTHER_COLOUR
from layouts.views.base import Subject
from observers.analysis.faults import Faults
from observers.analysis.innovations import LogScore
from observers.formatting import percent
from observers.simulation.result import Result


@dataclass(frozen=True)
class Score:
    """One estimator's numbers for the chosen state, as they are written."""

    error: str
    peak: str
    lost: str


Scores = dict[str, Score | None]
"""By label. None if the scored time misses a fault, so that the numbers would mislead."""


def _chosen_state(subject: Subject) -> tuple[int, str]:
    states = subject.experiment.scenario.plant.states
    k = subject.choice("state", len(states))
    return k, symbol(states[k])


def scores_of(subject: Subject, result: Result, faults: Faults) -> Scores:
    if faults.missed:
        return dict.fromkeys(result.estimators)
    k, _ = _chosen_state(subject)
    return {
        label: Score(figure_of(o.median_rmse[k]), figure_of(o.peak[k]), percent(o.lost))
        for label, o in result.estimators.items()
    }


def _chip(label: str, colour: int, *text: Component | str, meaning: str | None = None) -> Component:
    name = html.Button(
        [swatch(colour), html.B(label)],
        type="button",
        title=f"Single out {label}",
        **attributes(data_single=label),
    )
    parts = [name, html.Span(list(text), title=meaning)] if text else [name]
    return html.Div(parts, className="chip", **attributes(data_estimator=label))


def pinned_value(text: str) -> Component:
    return html.Span(text, className="was", title="Pinned")


def _change(then: str, now: str) -> list[Component | str]:
    return [now] if then == now else [pinned_value(then), " → ", html.Strong(now)]


def _numbers(state: str, then: Score, now: Score, with_peak: bool) -> list[Component | str]:
    peak = [" · peak ", *_change(then.peak, now.peak)] if with_peak else []
    error, lost = _change(then.error, now.error), _change(then.lost, now.lost)
    return [f"{state} error ", *error, *peak, " · ", *lost, " lost"]


def chips(
    subject: Subject, scores: Scores, with_peak: bool = False, pinned: Scores | None = None
) -> list[Component]:
    scenario, pinned = subject.experiment.scenario, pinned or {}
    _, state = _chosen_state(subject)
    meaning = (
        f"Over the scored time: the median over runs of the RMS error in {state}"
        f"{' and of its peak' if with_peak else ''}, and the share of runs lost"
    )
    row = []
    for index, (label, options) in enumerate(
        zip(scenario.labels, scenario.estimators, strict=True)
    ):
        colour = index if options.colour is None else options.colour
        if score := scores.get(label):
            numbers = _numbers(state, pinned.get(label) or score, score, with_peak)
            row.append(_chip(label, colour, *numbers, meaning=meaning))
        else:
            row.append(_chip(label, colour, "fault not scored" if label in scores else "not run"))
    for label, score in pinned.items():
        if score and not scores.get(label):
            text = f"pinned {label}: {state} error {score.error} · {score.lost} lost"
            row.append(html.Div(pinned_value(text), className="chip pinned"))
    return row or [html.Div("Add an estimator to compare it with the plant.", className="help")]


def legend_chips(subject: Subject) -> list[Component]:
    return [_chip(member.label, member.colour) for member in subject.experiment.members]


def log_chips(subject: Subject, scores: dict[str, LogScore]) -> list[Component]:
    colours = {member.label: member.colour for member in subject.experiment.members}
    row = []
    for label, score in scores.items():
        parts = [
            f"{symbol(name)} error {figure_of(value)}" for name, value in [*score.rmse.items()][:1]
        ]
        if score.nis >= 0:
            parts.append(f"NIS {figure_of(score.nis)}")
        row.append(_chip(label, colours.get(label, SMOOTHER_COLOUR), " · ".join(parts)))
    return row
