"""What a design action would bring, shown on its card before it is applied."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from observers.checks.base import Action, Check, Checker
from observers.checks.case import Case
from observers.checks.trials import price
from observers.checks.wording import floor
from observers.errors import ScenarioError
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario

Designer = Callable[[Scenario], Experiment]
"""Designs a changed scenario as the present one was: for a simulation, or for a log."""


def _case_after(case: Case, action: Action, design: Designer) -> Case:
    experiment = design(case.experiment.scenario.replace(action.changes))
    experiment.require_the_controller()
    member = None
    if case.member:
        member = next((m for m in experiment.members if m.index == case.judged.index), None)
        if member is None:
            raise ScenarioError(experiment.refused[experiment.scenario.labels[case.judged.index]])
    return Case(experiment, Domain(experiment.setup), member)


def _outcome(checker: Checker[Any], case: Case) -> dict[str, str]:
    if (found := checker.finding(case)) is None:
        return {"Verdict": "none"}
    outcome = {"Verdict": found.verdict.replace("-", " ")}
    for name, key in {"Box proved": "scale", "Radius": "radius", "Largest q": "q_max"}.items():
        if key in found.values:
            known = found.values[key] is not None and not found.obstacles
            outcome[name] = floor(found.values[key]) if known else "none"
    return outcome


def previewed(
    checker: Checker[Any], case: Case, check: Check, action: Action, design: Designer
) -> Check:
    """The check with the verdict, the proved region and the errors, now and after the action."""
    try:
        after = _case_after(case, action, design)
        errors = price(case, action.changes) if case.member else []
    except ScenarioError as error:
        return replace(check, advice=f"That cannot be done: {error.problems[0].message}.")
    now, then = _outcome(checker, case), _outcome(checker, after)
    rows = [[name, value, then.get(name, "none")] for name, value in now.items()]
    return replace(
        check,
        advice=f"{action.text}:",
        table=[["design", "now", "then"], *rows, *errors],
        actions=[Action("Apply this design", action.changes, priced=True)],
        search=None,
    )
