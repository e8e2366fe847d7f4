"""Answers a wish for the side panel."""

import numpy as np

from callbacks.edits import Draft
from callbacks.pictures import Abandoned
from callbacks.protocol import Answer
from callbacks.uploads import NotUploadedError
from callbacks.wish import Wish
from layouts.checks import panel
from layouts.checks.overlays import noise_overlays, overlays
from layouts.views.base import Subject
from layouts.views.phase_plane import distinct_axes
from observers.analysis.certified_starts import certified_starts
from observers.checks import run_checks
from observers.errors import ScenarioError
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario

_NO_LOG = "The checks judge the estimators on the log, and so wait until it can be read."


def shown_experiment(wish: Wish) -> Experiment:
    """What the view runs. In the Data view that is designed for the log's own sampling."""
    if wish.choices.get("view") != "data":
        return Experiment.of(Scenario.from_dict(wish.scenario or {}))
    from callbacks.data import matched_table, opened_log  # noqa: PLC0415  # It needs pandas.

    return opened_log(matched_table(wish, Draft.after(wish)))[0]


@np.errstate(all="ignore")
def checks(wish: Wish, abandoned: Abandoned) -> Answer:
    try:
        experiment = shown_experiment(wish)
    except (ScenarioError, NotUploadedError):
        if wish.choices.get("view") == "data":
            return {"alert": _NO_LOG}
        raise
    search = wish.choices.get("search", "")
    found = run_checks(experiment, int(search) if search.isdecimal() else None, abandoned)
    subject = Subject(experiment, wish.colours, wish.choices)
    starts = certified_starts(experiment, found, distinct_axes(subject))
    return {
        "cards": panel(experiment, found, wish.colours),
        "overlays": overlays(subject, starts) | noise_overlays(subject, found),
    }
