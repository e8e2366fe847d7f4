"""The part of an answer that needs no simulation: the scenario, its controls and their messages."""

import hashlib
from collections.abc import Collection

from callbacks.edits import Draft
from callbacks.protocol import SetEdit, Settings
from callbacks.wish import Wish
from layouts.controls.groups import groups
from layouts.controls.hiding import chosen
from layouts.controls.model import Group
from layouts.controls.render import column
from observers.errors import Problem
from observers.scenario import links
from observers.scenario.experiment import Experiment

_FAILURES = {
    "file": "This file cannot be opened.",
    "link": "This link cannot be opened.",
    "add": "No estimator was added.",
}


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _place(key: str, places: Collection[str]) -> str:
    """The control or fold that is nearest to a dotted key."""
    while key and key not in places:
        key = key.rpartition(".")[0]
    return key


def _beside(place: str, problem: Problem) -> str:
    """A message names its field unless it stands beside it."""
    own = problem.field.startswith(place) or place.startswith(problem.field)
    return _sentence(problem.message) if own else f"{problem.field}: {problem.message}"


def settings(
    wish: Wish,
    draft: Draft,
    experiment: Experiment,
    obstacles: Collection[Problem] = (),
    first: tuple[Group, ...] = (),
) -> Settings:
    """`obstacles` keep a valid scenario from being simulated. `first` are a view's own folds."""
    tree = chosen((*first, *groups(experiment, draft.baseline)), wish.choices)
    folds = [fold for group in tree for fold in group.walk()]
    controls = {control.id: control for fold in folds for control in fold.controls}
    places = {*controls, *(fold.key for fold in folds)}

    messages: dict[str, str] = {}
    for problem in (
        *experiment.refused.values(),
        *filter(None, [experiment.controller_refused]),
        *obstacles,
    ):
        place = _place(problem.field, places)
        messages[place] = _beside(place, problem)
    kept: list[SetEdit] = []
    alerts = []
    for refused in draft.refusals:
        if refused.edit.op == "set" and (place := _place(refused.edit.control, places)):
            kept.append({"op": "set", "value": refused.edit.value, "control": refused.edit.control})
            messages[place] = _beside(place, refused.problems[0])
        else:
            alerts += [_FAILURES.get(refused.edit.op, "That change was not made.")]
            alerts += [p.message if p.field == "link" else str(p) for p in refused.problems[:5]]

    document = draft.scenario.to_dict()
    digest = hashlib.sha256(repr(tree).encode()).hexdigest()[:16]
    return {
        "scenario": document,
        "baseline": draft.baseline,
        "link": links.encode(document),
        "refused": kept,
        "alert": " ".join(alerts),
        "controls": {
            "digest": digest,
            "layout": None if digest == wish.controls else column(tree),
            "states": {name: control.state() for name, control in controls.items()},
            "messages": messages,
        },
    }
