"""The panel of a lesson, above the few controls that its step needs."""

import json
from collections.abc import Mapping
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.elements import button, icon, icon_button
from layouts.formats import figure_of
from layouts.views.base import chosen
from observers.lessons import Challenge, Place, Question, every_lesson
from observers.lessons.measures import Attempt


def looks_of_steps() -> dict[str, dict[str, str]]:
    """What each step looks at when it starts, by `LESSON/STEP`."""
    return {
        f"{name}/{number}": step.look
        for name, lesson in every_lesson().items()
        for number, step in enumerate(lesson.steps, 1)
    }


def go_to(place: Place, text: Any, kind: str = "", **more: object) -> Component:
    where = {"data_lesson": place.name, "data_step": place.index + 1}
    return button(text, kind, data_command="step", **where, **more)


def _part(*content: Component) -> Component:
    return html.Div(list(content), className="lesson-part")


def _question(question: Question, choices: Mapping[str, str]) -> list[Component]:
    guess = chosen(choices, "guess", len(question.options), -1)
    options = [
        button(
            text,
            "option",
            id=f"option-{k}",
            data_choose=json.dumps({"guess": k}),
            aria_pressed=str(k == guess).lower(),
        )
        for k, text in enumerate(question.options)
    ]
    parts: list[Component] = [html.P([html.B("Predict. "), question.text]), *options]
    if guess >= 0:
        right = guess == question.answer
        lead = "Right. " if right else f"The answer is “{question.options[question.answer]}”. "
        parts.append(
            html.P(
                [html.B(lead), question.explanation],
                className="outcome met" if right else "outcome",
                role="status",
            )
        )
    return parts


def _challenge(challenge: Challenge, attempt: Attempt) -> list[Component]:
    """The goals are a part of their own, which stays in sight above the sliders."""
    if not attempt.fair:
        unfair = "Settings outside this step were changed. Restart it to take the challenge."
        return [_part(html.P(unfair, className="outcome"))]
    goals = []
    for score in attempt.scores:
        goal = score.goal
        ends = (
            f"{word} {figure_of(end)}"
            for word, end in (("above", goal.above), ("below", goal.below))
            if end is not None
        )
        state = "proved" if score.met else "violated"
        now = html.Span(
            [icon(state), f"{'met' if score.met else 'now'}: {figure_of(score.value)}"],
            className=f"verdict {state}",
        )
        goals.append(html.Li([f"{goal.text} {' and '.join(ends)}", now]))
    hint = html.Details([html.Summary("Hint"), challenge.hint])
    done = html.P(
        [html.B("Challenge met. "), challenge.moral], className="outcome met", role="status"
    )
    return [html.Ul(goals, className="goals"), _part(done if attempt.met else hint)]


def _onward(place: Place) -> list[Component]:
    names = list(every_lesson())
    if place.index + 1 < len(place.lesson.steps):
        return [go_to(Place(place.name, place.index + 1), "Next", "primary", id="onward")]
    later = names[names.index(place.name) + 1 :]
    return [go_to(Place(name, 0), "Next lesson", "primary", id="onward") for name in later[:1]]


def lesson_panel(
    place: Place, choices: Mapping[str, str], attempt: Attempt | None = None
) -> list[Component]:
    """A step with a challenge needs the attempt at it."""
    step, number = place.step, list(every_lesson()).index(place.name) + 1
    leave = icon_button(
        "close",
        "Leave the lesson, and show every control",
        data_choose=json.dumps(dict.fromkeys(("lesson", "step", "guess"), "")),
    )
    back = [go_to(Place(place.name, place.index - 1), "Back", id="backward")] if place.index else []
    count = html.Small(f"Lesson {number}, step {place.index + 1} of {len(place.lesson.steps)}")
    row = [*back, go_to(place, "Restart", id="restart"), *_onward(place)]
    return [
        _part(
            html.Div([count, leave], className="card-head"),
            html.H2(step.title),
            *map(html.P, step.text.split("\n\n")),
            *(_question(step.question, choices) if step.question else ()),
        ),
        *(_challenge(step.challenge, attempt) if step.challenge and attempt else ()),
        _part(html.Div(row, className="row")),
    ]
