"""Answers a wish for the side panel."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np

from callbacks.edits import Draft
from callbacks.pictures import Abandoned
from callbacks.protocol import Answer, ChecksAnswer, Limit
from callbacks.uploads import NotUploadedError
from callbacks.wish import Wish
from layouts.checks import Rows, row_id
from layouts.checks.overlays import noise_overlays, overlays
from layouts.views.base import Subject
from layouts.views.phase_plane import distinct_axes
from observers.analysis.certified_starts import certified_starts
from observers.checks import CHECKERS, QUICKEST_FIRST, cases_of
from observers.checks.base import Check
from observers.checks.case import Case
from observers.checks.positivity import verdict_alone
from observers.checks.previews import Designer, previewed
from observers.errors import ScenarioError
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario

_NO_LOG = "The checks judge the estimators on the log, and so wait until it can be read."
_OUT_OF_TIME = "The other checks take longer than the page waits. Use observer-lab check for them."


def shown_experiment(wish: Wish) -> Experiment:
    """What the view runs. In the Data view that is designed for the log's own sampling."""
    if wish.choices.get("view") != "data":
        if wish.edits:
            draft = Draft.after(wish)
            if draft.refusals:
                raise ScenarioError(*draft.refusals[0].problems)
            return Experiment.of(draft.scenario)
        return Experiment.of(Scenario.from_dict(wish.scenario or {}))
    from callbacks.data import matched_table, opened_log  # noqa: PLC0415  # It needs pandas.

    return opened_log(matched_table(wish, Draft.after(wish)))[0]


def _row(rows: Rows, case: Case, check: Check) -> ChecksAnswer:
    name = row_id(check.id, case.member)
    return {"row": {"id": name, "rank": rows.rank(check), "content": rows.draw(check)}}


def _one_row(wish: Wish, experiment: Experiment) -> Iterator[Answer]:
    """As it is, or with the result of its search or of one of its actions."""
    pairs = product(CHECKERS, cases_of(experiment))
    named = {row_id(checker.id, case.member): (checker, case) for checker, case in pairs}
    if wish.choices["row"] not in named:
        return
    checker, case = named[wish.choices["row"]]
    search = case.member.index if case.member and wish.choices.get("search") else None
    if (check := checker.check(case, search)) is None:
        return
    actions = {str(index): action for index, action in enumerate(check.actions)}
    if action := actions.get(wish.choices.get("action", "")):
        design: Designer = Experiment.of
        if wish.choices.get("view") == "data":
            design = partial(Experiment.for_readings, timing=experiment.setup.sensors.timing)
        check = previewed(checker, case, check, action, design)
    yield _row(Rows(experiment, wish.colours), case, check)


def _glance(wish: Wish, experiment: Experiment) -> Iterator[Answer]:
    for case in cases_of(experiment):
        if case.member and str(case.member.index) == wish.choices["glance"]:
            yield {"verdict": verdict_alone(case)}


def _limits(cases: Sequence[Case]) -> dict[str, Limit]:
    """Where two checks limit one control, the first gives the range and the second adds words."""
    marks: dict[str, Limit] = {}
    for checker, case in product(CHECKERS, cases):
        for limit in checker.limits(case):
            if limit.key not in marks:
                marks[limit.key] = {"low": limit.low, "label": limit.label}
                if limit.high < np.inf:
                    marks[limit.key]["high"] = limit.high
            elif limit.low > 0 or limit.high < np.inf:
                marks[limit.key]["label"] += f"; {limit.label}"
    return marks


def _all_rows(wish: Wish, experiment: Experiment, abandoned: Abandoned) -> Iterator[Answer]:
    rows, cases = Rows(experiment, wish.colours), cases_of(experiment)
    found = []
    for checker, case in product(QUICKEST_FIRST, cases):
        if abandoned():
            yield {"alert": _OUT_OF_TIME}
            return
        if check := checker.check(case):
            found.append(check)
            yield _row(rows, case, check)
    subject = Subject(experiment, wish.colours, wish.choices)
    starts = certified_starts(experiment, found, distinct_axes(subject))
    yield {"overlays": overlays(subject, starts) | noise_overlays(subject, found)}
    if not abandoned():
        yield {"limits": _limits(cases)}


def checks(wish: Wish, abandoned: Abandoned) -> Iterator[Answer]:
    """The choice `row` asks for that row alone, and `glance` for one estimator's positivity."""
    with np.errstate(all="ignore"):
        try:
            experiment = shown_experiment(wish)
        except (ScenarioError, NotUploadedError):
            if wish.choices.get("view") != "data":
                raise
            yield {"alert": _NO_LOG}
            return
        if "glance" in wish.choices:
            yield from _glance(wish, experiment)
        elif "row" in wish.choices:
            yield from _one_row(wish, experiment)
        else:
            yield from _all_rows(wish, experiment, abandoned)
