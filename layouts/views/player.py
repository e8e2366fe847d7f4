"""The bar that plays, steps and scrubs through a run."""

import json

from dash import html
from dash.development.base_component import Component

from layouts.elements import Native, button, icon_button, select
from layouts.protocol import Film, FilmKind, Numbers
from layouts.views.base import Picture, Subject
from observers.simulation.study import SIGNALS, KeptPaths

SAMPLES = 801


def one_run(subject: Subject) -> KeptPaths:
    return KeptPaths(
        range(subject.run, subject.run + 1), subject.samples(SAMPLES), (*SIGNALS, "film")
    )


def film(kind: FilmKind, times: Numbers, frames: Numbers, colour: str) -> Film:
    """What the player shows over a chart. `frames` has a picture for each of the times."""
    return {"kind": kind, "times": times, "frames": frames.ravel(), "colour": colour}


def player(picture: Picture, subject: Subject, runs: bool = True) -> Component:
    """It plays the picture's scene."""
    speeds = {0.1: "0.1×", 0.25: "0.25×", 0.5: "0.5×", 1: "1×", 2: "2×", 5: "5×"}
    return html.Div(
        [
            icon_button(
                "play", "Play", "primary", id="play", data_command="play", aria_keyshortcuts="Space"
            ),
            icon_button("back", "Step back", data_command="back", aria_keyshortcuts=","),
            icon_button("forward", "Step forward", data_command="forward", aria_keyshortcuts="."),
            Native(type="range", id="scrub", min=0, max=1000, defaultValue=0, aria_label="Time"),
            html.Span(id="clock"),
            select(speeds, "Speed", id="speed"),
            picture.slot("run", _run_chooser(subject) if runs else [], "run-chooser"),
        ],
        className="player",
    )


def _run_chooser(subject: Subject) -> list[Component]:
    runs = subject.experiment.scenario.simulation.runs

    def neighbour(text: str, label: str, offset: int) -> Component:
        run = json.dumps({"run": (subject.run + offset) % runs + 1})
        return button(text, "square", id=f"run{offset:+}", aria_label=label, data_choose=run)

    if runs == 1:
        return []
    name = html.Span(f"run {subject.run + 1}")
    return [neighbour("‹", "Previous run", -1), name, neighbour("›", "Next run", 1)]
