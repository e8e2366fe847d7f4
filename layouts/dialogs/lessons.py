"""The list of lessons."""

from dash import html
from dash.development.base_component import Component

from layouts.dialogs.parts import Form, frame
from layouts.lesson import go_to
from observers.lessons import Place, every_lesson
from observers.scenario.scenario import Scenario


def content(scenario: Scenario, form: Form) -> list[Component]:
    entries = [
        go_to(
            Place(name, 0),
            [html.B(f"{number}. {lesson.title}"), html.Small(lesson.summary)],
            "lesson-entry",
        )
        for number, (name, lesson) in enumerate(every_lesson().items(), 1)
    ]
    half = (len(entries) + 1) // 2
    return frame("Lessons", entries[:half], entries[half:])
