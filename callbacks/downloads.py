"""The files that the page hands out."""

import io
from typing import TYPE_CHECKING

import numpy as np

from callbacks.budget import require_affordable
from callbacks.checks import shown_experiment
from callbacks.edits import Draft
from callbacks.encoding import json_line
from callbacks.frames import frames
from callbacks.pictures import Abandoned
from callbacks.protocol import Frame
from callbacks.wish import Wish
from layouts.checks import panel
from layouts.latex import equations
from layouts.report import report
from layouts.theme import LIGHT
from layouts.views import TABS
from layouts.views.base import Subject
from layouts.views.inside import plant_equations
from observers.checks import run_checks
from observers.errors import refusal
from observers.exports.c_source import c_source, identifier
from observers.exports.python_script import python_script
from observers.formatting import spreadsheet_text, write_csv
from observers.scenario.experiment import Experiment
from observers.scenario.files import write_document
from observers.scenario.scenario import Scenario
from observers.simulation.simulate import first_path, run

if TYPE_CHECKING:
    import pandas as pd


def _csv(table: "pd.DataFrame") -> str:
    text = io.StringIO()
    write_csv(table, text)
    return text.getvalue()


@np.errstate(all="ignore")
def _report(wish: Wish, scenario: Scenario, abandoned: Abandoned) -> str:
    views: dict[str, Frame] = {}
    shown = (
        wish.choices.get("view") if wish.choices.get("view") in ("control", "map", "data") else None
    )
    for view in filter(None, (shown, "live", "monte-carlo")):
        part = "spread" if wish.choices.get("part") == "moment" else wish.choices.get("part", "")
        own = wish.model_copy(
            update={
                "choices": wish.choices | {"view": view, "part": part, "lesson": ""},
                "theme": "light",
                "in_sight": None,
            }
        )
        for frame in frames(own, abandoned):
            if "alert" in frame or "upload" in frame:
                raise refusal("", frame.get("alert", "Open the log again, and then save."))
            views |= {TABS[view]: frame} if "slots" in frame else {}
    figures = {name: f for frame in views.values() for name, f in frame.get("figures", {}).items()}
    experiment = Experiment.of(scenario)
    if shown == "data":
        experiment = shown_experiment(wish)
    checks = panel(experiment, run_checks(experiment), LIGHT)
    return report(
        scenario.title,
        equations(plant_equations(Subject(experiment, LIGHT, {}))),
        views,
        json_line(figures).decode(),
        checks,
        write_document(scenario.to_dict(), ".toml"),
    )


def _of_the_log(wish: Wish, draft: Draft, what: str, abandoned: Abandoned) -> tuple[str, str]:
    from callbacks.data import matched_table, opened_log  # noqa: PLC0415  # These need pandas.
    from observers.filtering.estimates import filtered  # noqa: PLC0415
    from observers.logs.columns import read_columns  # noqa: PLC0415

    found = matched_table(wish, draft)
    if what == "c":
        return _in_c(wish, draft.scenario, read_columns(found).readings.timing.period)
    experiment, log = opened_log(found)
    result = filtered(experiment, log, wish.choices.get("smooth") == "1", lambda _: not abandoned())
    if abandoned():
        raise refusal("", "This log takes too long for the page. Use observer-lab filter.")
    return "estimates.csv", _csv(result.table())


def _in_c(wish: Wish, scenario: Scenario, period: float | None) -> tuple[str, str]:
    label = wish.form.get("label", "")
    return f"{identifier(label)}.c", c_source(scenario, label, period)


def download(wish: Wish, what: str, abandoned: Abandoned) -> tuple[str, str]:
    """A file's name and its text. In the Data view, estimates and C are those for the log."""
    draft = Draft.after(wish)
    scenario = draft.scenario
    if what in ("csv", "c") and wish.choices.get("view") == "data":
        return _of_the_log(wish, draft, what, abandoned)
    if what in ("csv", "table"):
        require_affordable(Experiment.of(scenario))
    match what:
        case "toml" | "json":
            return f"scenario.{what}", write_document(scenario.to_dict(), f".{what}")
        case "python":
            return "scenario.py", python_script(scenario)
        case "c":
            return _in_c(wish, scenario, None)
        case "csv":
            return "first-run.csv", _csv(first_path(scenario))
        case "table":
            table = run(scenario, keep=1, samples=2).table().rename(index=spreadsheet_text)
            return "statistics.csv", _csv(table.reset_index())
    return "report.html", _report(wish, scenario, abandoned)
