"""The right column: a card for each check."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.checks.pictures import picture
from layouts.elements import attributes, button, icon, setter, swatch, table
from layouts.naming import Names
from layouts.theme import Theme
from observers.checks.base import Check
from observers.scenario.experiment import Experiment

_TITLES = {
    "observability": "Observability",
    "positivity": "Positivity",
    "loop-margins": "Loop margins",
    "noise-bound": "Noise bound",
    "poles": "Poles",
    "riccati-bounds": "Riccati bounds",
    "sdre-region": "Region of stability",
    "peak-gain": "Peak gain",
    "open-loop": "Open loop",
    "regulator": "Regulator",
}
_SUFFICIENT = "Sufficient only: a violation does not predict divergence."
_CAVEATS = {
    "observability": "Sufficient only: losing rank does not predict divergence.",
    "loop-margins": "The disc is sufficient only: entering it does not predict divergence.",
    "noise-bound": "An upper bound: the errors may be much smaller.",
    "poles": "Exact for the linear model; it predicts nothing far from it.",
}


def _verdict(check: Check) -> list[Component]:
    words: list[Any] = [icon(check.verdict), check.verdict.replace("-", " ")]
    return [
        html.Span(words, className=f"verdict {check.verdict}"),
        html.Span("checking…", className="verdict pending"),
    ]


def _name(check: Check, colour: int | None) -> list[Any]:
    owner: list[Any] = [] if check.estimator is None else [swatch(colour), check.estimator]
    return [_TITLES[check.id], html.Small(owner)]


def _card(check: Check, name: str, colour: int | None, names: Names, theme: Theme) -> Component:
    head = [html.H2(_name(check, colour)), *_verdict(check)]
    actions = [setter(action.text, action.changes) for action in check.actions]
    if check.search is not None:
        actions.append(
            button(
                "Search for a design",
                data_command="search",
                data_estimator=check.search,
                data_card=name,
            )
        )
    ink = theme.text if colour is None else theme.colour(colour)
    body = [
        html.P(check.message),
        html.P(check.condition, className="condition") if check.condition else None,
        *(picture(evidence, names, theme, ink) for evidence in check.evidence),
        table(check.table[0], check.table[1:], _TITLES[check.id]) if check.table else None,
        html.P(check.advice, className="advice") if check.advice else None,
        html.Div(actions, className="actions"),
        html.P(_CAVEATS.get(check.id, _SUFFICIENT), className="caveat"),
    ]
    return html.Section(
        [html.Div(head, className="card-head"), html.Div(body, className="finding")],
        id=name,
        tabIndex=-1,
        className="card check",
        **attributes(data_check=check.id),
    )


def panel(experiment: Experiment, checks: Sequence[Check], theme: Theme) -> list[Component]:
    colours = {member.label: member.colour for member in experiment.members}
    names = Names.of(experiment.scenario.plant)
    box = dict(zip(names.plant.states, experiment.setup.box.tolist(), strict=True))
    boxed = Names(names.plant.model_copy(update={"box": box}), names.preset)
    cards, index = [], []
    for place, check in enumerate(checks):
        colour, name = colours.get(check.estimator or ""), f"check-{place}"
        cards.append(_card(check, name, colour, boxed, theme))
        line = [html.Span(_name(check, colour), className="name"), *_verdict(check)]
        index.append(button(line, data_command="reveal", data_card=name))
    overview = html.Nav(index, className="card check overview", **attributes(aria_label="Verdicts"))
    return [overview, *cards] if len(cards) > 2 else cards
