"""The right column: a card for each check."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.checks.pictures import picture
from layouts.elements import attributes, icon, setter, swatch, table
from layouts.naming import Names
from layouts.theme import Theme
from observers.checks.base import Check
from observers.experiment import Experiment

_TITLES = {
    "observability": "Observability",
    "positivity": "Positivity",
    "loop-margins": "Loop margins",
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
    "poles": "Exact for the linear model; it predicts nothing far from it.",
}


def _card(check: Check, colour: int | None, names: Names, theme: Theme) -> Component:
    owner: list[Any] = [] if check.estimator is None else [swatch(colour), check.estimator]
    verdict: list[Any] = [icon(check.verdict), check.verdict.replace("-", " ")]
    head = [
        html.H2([_TITLES[check.id], html.Small(owner)]),
        html.Span(verdict, className=f"verdict {check.verdict}"),
        html.Span("checking…", className="verdict pending"),
    ]
    ink = theme.text if colour is None else theme.colour(colour)
    body = [
        html.P(check.message),
        html.P(check.condition, className="condition") if check.condition else None,
        *(picture(evidence, names, theme, ink) for evidence in check.evidence),
        table(check.table[0], check.table[1:], _TITLES[check.id]) if check.table else None,
        html.P(check.advice, className="advice") if check.advice else None,
        html.Div([setter(a.text, a.changes) for a in check.actions], className="actions"),
        html.P(_CAVEATS.get(check.id, _SUFFICIENT), className="caveat"),
    ]
    return html.Section(
        [html.Div(head, className="card-head"), html.Div(body, className="finding")],
        className="card check",
        **attributes(data_check=check.id),
    )


def panel(experiment: Experiment, checks: Sequence[Check], theme: Theme) -> list[Component]:
    colours = {member.label: member.colour for member in experiment.members}
    names = Names.of(experiment.scenario.plant)
    box = dict(zip(names.plant.states, experiment.setting.box.tolist(), strict=True))
    boxed = Names(names.plant.model_copy(update={"box": box}), names.preset)
    return [_card(check, colours.get(check.estimator or ""), boxed, theme) for check in checks]
