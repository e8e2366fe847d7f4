"""The part of an answer that needs no simulation: the scenario, its controls and their messages."""

import hashlib
from collections.abc import Collection

from callbacks.edits import Draft, Refusal
from callbacks.protocol import SetEdit, Settings
from callbacks.wish import Wish
from layouts.controls import key_controls
from layouts.controls.groups import groups
from layouts.controls.hiding import chosen
from layouts.controls.model import Group
from layouts.controls.render import column
from layouts.fields import in_words, without_keys
from observers.errors import Problem
from observers.scenario import links
from observers.scenario.experiment import Experiment
from observers.scenario.idle import idle_settings
from observers.scenario.scenario import Scenario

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


def _beside(place: str, problem: Problem, scenario: Scenario) -> str:
    """A message names its field unless it stands beside it."""
    own = problem.field.startswith(place) or place.startswith(problem.field)
    if own:
        return _sentence(without_keys(problem.message, scenario))
    return in_words(problem, scenario)


def _alert(refused: Refusal, scenario: Scenario) -> list[str]:
    """The keys of a file stay as they are spelled, since the user mends them there."""
    op, problems = refused.edit.op, refused.problems[:5]
    if op in ("file", "link"):
        reasons = [p.message if p.field == "link" else str(p) for p in problems]
    else:
        reasons = [in_words(problem, scenario) for problem in problems]
    return [_FAILURES.get(op, "That change was not made."), *reasons]


def settings(
    wish: Wish,
    draft: Draft,
    experiment: Experiment,
    obstacles: Collection[Problem] = (),
    first: tuple[Group, ...] = (),
) -> Settings:
    """`obstacles` keep a valid scenario from being simulated. `first` are a view's own folds."""
    scenario = draft.scenario
    key = key_controls.names(scenario, draft.baseline)
    tree = chosen(first, groups(experiment, draft.baseline), key, wish.choices)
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
        messages[place] = _beside(place, problem, scenario)
    kept: list[SetEdit] = []
    alerts = []
    for refused in draft.refusals:
        if refused.edit.op == "set" and (place := _place(refused.edit.control, places)):
            kept.append({"op": "set", "value": refused.edit.value, "control": refused.edit.control})
            messages[place] = _beside(place, refused.problems[0], scenario)
        else:
            alerts += _alert(refused, scenario)

    document, idle = scenario.to_dict(), idle_settings(scenario, experiment.setup)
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
            "idle": {name: f"No effect: {why}." for name, why in idle.items() if name in controls},
        },
    }
