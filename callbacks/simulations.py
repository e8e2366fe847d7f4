"""Answers a wish for a simulated view: one frame if the work is quick, else several."""

import json
import time
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from callbacks.budget import LIMITS, require_affordable
from callbacks.edits import Draft
from callbacks.findings import picture_of
from callbacks.pictures import BETWEEN_PICTURES, BETWEEN_REPORTS, POLL, Abandoned, frame_of
from callbacks.protocol import Frame
from callbacks.settings import settings
from callbacks.wish import Wish
from layouts.chips import chips, scores_of
from layouts.pinning import Pinned, add_pinned, changes_since
from layouts.protocol import Content
from layouts.summary import missed_fault, notice, notices
from layouts.theme import Theme
from layouts.views import VIEWS
from layouts.views.base import Subject, View
from observers.analysis.faults import faults
from observers.errors import Problem, ScenarioError
from observers.scenario import links
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.simulate import finish
from observers.simulation.study import BlockResult, Simulation, Study
from observers.simulation.summary import summarise

_QUICK = 0.2
"""Work that takes longer, in seconds, is shown in parts."""
_PINNED_RUNS = 2048


def _view(subject: Subject) -> View:
    return VIEWS.get(subject.choices.get("view", ""), VIEWS["live"])


def frames(wish: Wish, draft: Draft, abandoned: Abandoned) -> Iterator[Frame]:
    subject = Subject(Experiment.of(draft.scenario), wish.colours, wish.choices, wish.in_sight)
    experiment, sketch, kept_paths = (
        subject.experiment,
        wish.in_sight is not None,
        _view(subject).kept_paths(subject),
    )
    if sketch and len(kept_paths.runs) == 1:
        experiment = experiment.with_runs(kept_paths.runs.stop)
    try:
        require_affordable(subject.experiment)
        if wish.has_plots:
            experiment.require_an_estimator()
        simulation = Simulation(experiment, kept_paths)
        pinned = (
            _pinned(json.dumps([wish.pinned, wish.choices]), subject.theme) if wish.pinned else None
        )
    except ScenarioError as error:
        slots: dict[str, Content] = {
            "chips": chips(subject, {}),
            "notices": notices(subject, None, error.problems),
        }
        head: Frame = {"settings": settings(wish, draft, subject.experiment, error.problems)}
        yield head | {"slots": slots, "status": "Not run", "halted": True}
        return
    with Study(simulation) as study:
        head = {} if sketch else {"settings": settings(wish, draft, experiment)}
        if study.wait(_QUICK):
            yield head | _picture(subject, simulation, study.finished_blocks(), pinned)
            return
        yield head | {"progress": study.progress.share}
        if kept_paths.runs.start == 0 and simulation.runs > 1:
            with Study(Simulation(experiment.with_runs(1), kept_paths), threads=1) as first:
                yield from _waiting(first, study, abandoned)
                if blocks := first.finished_blocks():
                    yield _picture(subject, first.simulation, blocks, pinned) | {"progress": 0}
        shown, drawn_at = 0, 0.0
        for report in _waiting(study, study, abandoned):
            blocks = study.finished_blocks()
            fresh = len(blocks) > shown and blocks[-1].runs.stop > kept_paths.runs.start
            if fresh and time.monotonic() > drawn_at + BETWEEN_PICTURES:
                report |= _picture(subject, simulation, blocks, pinned)
                shown, drawn_at = len(blocks), time.monotonic()
            yield report
        if not abandoned():
            yield _picture(subject, simulation, study.finished_blocks(), pinned)


def _waiting(awaited: Study, whole: Study, abandoned: Abandoned) -> Iterator[Frame]:
    reported_at = time.monotonic()
    while not awaited.wait(POLL) and not abandoned():
        if time.monotonic() > reported_at + BETWEEN_REPORTS:
            reported_at = time.monotonic()
            yield {"progress": whole.progress.share}


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _pinned(wanted: str, theme: Theme) -> Pinned | Problem:
    packed, choices = json.loads(wanted)
    try:
        experiment = Experiment.of(Scenario.from_dict(links.decode(f"#s={packed}")))
        require_affordable(experiment)
        subject = Subject(
            experiment.with_runs(min(experiment.scenario.simulation.runs, _PINNED_RUNS)),
            theme,
            choices,
        )
        result = finish(Simulation(subject.experiment, _view(subject).kept_paths(subject)))
    except ScenarioError as error:
        return error.problems[0]
    found = faults(experiment.setup)
    figures = picture_of(subject, result, found).figures
    return Pinned(experiment.scenario, figures, scores_of(subject, result, found))


@np.errstate(all="ignore")
def _picture(
    subject: Subject,
    simulation: Simulation,
    blocks: list[BlockResult],
    pinned: Pinned | Problem | None,
) -> Frame:
    result = summarise(simulation, blocks, 0.0)
    scenario, found = subject.experiment.scenario, faults(subject.experiment.setup)
    picture = picture_of(subject, result, found)
    warnings = [*missed_fault(found), *notices(subject, result, most_steps=LIMITS.steps)]
    pinned_scores, changes = {}, []
    if isinstance(pinned, Problem):
        warnings.append(notice(f"The pinned result is not shown. {pinned}"))
    elif pinned:
        changes = [changes_since(pinned, scenario)]
        if pinned.scenario.plant.states == scenario.plant.states:
            add_pinned(picture, pinned)
            pinned_scores = pinned.scores
    row = chips(subject, scores_of(subject, result, found), bool(found.spans), pinned_scores)
    done, runs = blocks[-1].runs.stop, scenario.simulation.runs
    status = "1 run" if runs == 1 else f"{runs:,} runs"
    if done < runs:
        status = f"{done:,} of {status}"
    return frame_of(subject, picture, {"chips": [*row, *changes], "notices": warnings}, status)
