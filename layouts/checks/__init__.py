"""The right column: a row for each check, which opens to its reasons."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from layouts.checks.pictures import picture
from layouts.elements import attributes, button, icon, setter, swatch, table
from layouts.glossary import Explainer
from layouts.naming import Names, symbol
from layouts.theme import Theme
from observers.checks.base import Check
from observers.checks.gauges import Gauge
from observers.scenario.experiment import Experiment, Member


class _Topic(NamedTuple):
    title: str
    question: str
    caveat: str = "Sufficient only: a violation does not predict divergence."
    """Said unless the check is proved."""


_TOPICS = {
    "positivity": _Topic("Positivity", "Does the error always shrink?"),
    "loop-margins": _Topic(
        "Loop margins",
        "Is the loop safely stable?",
        "The disc is sufficient only: entering it does not predict divergence.",
    ),
    "regulator": _Topic("Regulator", "Does the feedback settle it?"),
    "peak-gain": _Topic("Peak gain", "Is q safe against the bias?"),
    "riccati-bounds": _Topic("Riccati bounds", "Does the filter stay bounded?"),
    "noise-bound": _Topic("Noise bound", "Is the noise's effect bounded?", ""),
    "sdre-region": _Topic("Region of stability", "From where does it recover?"),
    "poles": _Topic(
        "Poles",
        "Do small errors die out?",
        "Exact for the linear model; it predicts nothing far from it.",
    ),
    "open-loop": _Topic("Open loop", "Is a wrong start forgotten?"),
    "observability": _Topic(
        "Observability",
        "Do the sensors show it all?",
        "Sufficient only: losing rank does not predict divergence.",
    ),
}
"""In the order of their rows."""
_OPEN_AT_FIRST = ("positivity", "loop-margins")


def row_id(check: str, member: Member | None) -> str:
    return f"check-{check}-{member.index if member else 'plant'}"


def _bar(gauge: Gauge, terms: Explainer) -> Component:
    low, high = gauge.span

    def share(value: float) -> str:
        return f"{min(max((value - low) / (high - low), 0), 1):.1%}"

    parts = [
        html.Span(className="filled", style={"width": share(gauge.value)}),
        html.Span(className="threshold", style={"left": share(gauge.threshold)}),
    ]
    bar = html.Span(parts, className="bar", **attributes(aria_hidden="true"))
    return html.Div([bar, terms.term(gauge.measure, gauge.text)], className="gauge")


def _actions(check: Check, row: str) -> list[Component]:
    """No design is applied before its result has been shown."""
    asking = partial(button, data_command="consider", data_row=row)
    if priced := [action for action in check.actions if action.priced]:
        applying = [setter(action.text, action.changes, "primary") for action in priced]
        return [*applying, asking("Keep mine")]
    buttons = [
        asking(f"{action.text}…", data_action=index) for index, action in enumerate(check.actions)
    ]
    if check.search is not None:
        buttons.append(asking("Search for a design…", data_search="yes"))
    return buttons


class Rows:
    """Draws the checks of one experiment."""

    def __init__(self, experiment: Experiment, theme: Theme) -> None:
        names = Names.of(experiment.scenario.plant)
        plant = names.plant
        box = dict(zip(plant.states, experiment.setup.box.tolist(), strict=True))
        self._names = Names(plant.model_copy(update={"box": box}), names.preset)
        self._theme = theme
        self._members = {member.label: member for member in experiment.members}
        typed = [*plant.states, *plant.parameters, *experiment.setup.plant.inputs]
        self._users_words = {*typed, *map(symbol, typed), *experiment.scenario.labels}

    def _member(self, check: Check) -> Member | None:
        return None if check.estimator is None else self._members[check.estimator]

    def rank(self, check: Check) -> int:
        """What does not apply comes last."""
        place = list(_TOPICS).index(check.id) + (len(_TOPICS) if check.obstacles else 0)
        member = self._member(check)
        return 1000 * place + (member.index + 1 if member else 0)

    def _finding(self, check: Check, terms: Explainer) -> Component:
        topic, member = _TOPICS[check.id], self._member(check)
        ink = self._theme.colour(member.colour) if member else self._theme.text
        body: list[Component] = [html.P(terms.prose(check.message))]
        if check.condition:
            body.append(html.P(terms.formula(check.condition), className="condition"))
        body += [picture(each, self._names, self._theme, ink, terms) for each in check.evidence]
        if check.advice:
            body.append(html.P(terms.prose(check.advice), className="advice"))
        if check.table:
            header, *rows = ([terms.prose(cell) for cell in row] for row in check.table)
            body.append(table(header, rows, f"{topic.title} of {check.estimator or 'the plant'}"))
        body.append(html.Div(_actions(check, row_id(check.id, member)), className="actions"))
        if topic.caveat and check.verdict not in ("proved", "not-applicable"):
            body.append(html.P(topic.caveat, className="caveat"))
        return html.Div(body, className="finding")

    def draw(self, check: Check, folding: bool = True) -> Component:
        topic, member = _TOPICS[check.id], self._member(check)
        terms = Explainer(check.id, self._users_words)
        name = row_id(check.id, member)
        question: Any = topic.question
        if folding:
            question = button(
                [question, icon("fold")], "question", data_command="reasons", data_row=name
            )
        subject: list[Any] = [terms.term(check.id, topic.title)]
        if member:
            subject.append(html.Span([swatch(member.colour), member.label], className="owner"))
        verdict = [icon(check.verdict), terms.term(check.verdict, check.verdict.replace("-", " "))]
        line = [
            html.Small(subject, className="subject"),
            html.Span(verdict, className=f"verdict {check.verdict}"),
            html.Span("checking…", className="verdict pending"),
        ]
        opens = check.id in _OPEN_AT_FIRST and not check.obstacles
        return html.Section(
            [
                html.H2(question),
                html.Div(line, className="check-line"),
                _bar(check.gauge, terms) if check.gauge else None,
                self._finding(check, terms),
            ],
            id=name,
            className=f"card check is-{check.verdict}",
            **attributes(data_check=check.id, data_opens="yes" if opens else None),
        )


def panel(experiment: Experiment, checks: Sequence[Check], theme: Theme) -> list[Component]:
    """All rows, open for good, as a report shows them."""
    rows = Rows(experiment, theme)
    return [rows.draw(check, folding=False) for check in sorted(checks, key=rows.rank)]
