"""Answers a wish with frames: one if the work is quick, else its first run and its progress."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from callbacks.budget import require_affordable
from callbacks.edits import Draft
from callbacks.settings import settings
from callbacks.wish import Wish
from layouts.summary import chips, notices
from layouts.views import VIEWS
from layouts.views.base import Subject, View
from observers.analysis.summary import summarise
from observers.engine.study import BlockResult, Simulation, Study
from observers.errors import ScenarioError
from observers.experiment import Experiment

Frame = dict[str, Any]

_QUICK = 0.12
"""Work that takes longer, in seconds, is shown in parts."""
_POLL, _BETWEEN_REPORTS, _BETWEEN_PICTURES = 0.02, 0.15, 0.6


def frames(wish: Wish, abandoned: Callable[[], bool]) -> Iterator[Frame]:
    """Raises `ScenarioError` at once, and not while iterating, if the wish has no valid start."""
    draft = Draft.after(wish)
    subject = Subject(Experiment.of(draft.scenario), wish.colours, wish.choices, wish.in_sight)
    return _frames(wish, draft, subject, abandoned)


def _frames(
    wish: Wish, draft: Draft, subject: Subject, abandoned: Callable[[], bool]
) -> Iterator[Frame]:
    experiment, sketch = subject.experiment, wish.in_sight is not None
    view = VIEWS.get(wish.choices.get("view", ""), VIEWS["live"])
    recording = view.recording(subject)
    if sketch and len(recording.runs) == 1:
        experiment = experiment.with_runs(recording.runs.stop)
    try:
        require_affordable(subject.experiment)
        if wish.has_plots:
            experiment.require_an_estimator()
        simulation = Simulation(experiment, recording)
    except ScenarioError as error:
        slots = {"chips": chips(subject, None), "notices": notices(subject, None, error.problems)}
        head = {"settings": settings(wish, draft, experiment, error.problems)}
        yield head | {"slots": slots, "status": "Not run", "halted": True}
        return
    with Study(simulation) as study:
        head = {} if sketch else {"settings": settings(wish, draft, experiment)}
        if study.wait(_QUICK):
            yield head | _picture(subject, view, study.simulation, study.finished_blocks())
            return
        yield head | {"progress": study.progress.share}
        if recording.runs.start == 0 and study.simulation.runs > 1:
            with Study(Simulation(experiment.with_runs(1), recording), threads=1) as first:
                yield from _waiting(first, study, abandoned)
                if blocks := first.finished_blocks():
                    yield _picture(subject, view, first.simulation, blocks) | {"progress": 0}
        shown, drawn_at = 0, 0.0
        for report in _waiting(study, study, abandoned):
            blocks = study.finished_blocks()
            fresh = len(blocks) > shown and blocks[-1].runs.stop > recording.runs.start
            if fresh and time.monotonic() > drawn_at + _BETWEEN_PICTURES:
                report |= _picture(subject, view, study.simulation, blocks)
                shown, drawn_at = len(blocks), time.monotonic()
            yield report
        if not abandoned():
            yield _picture(subject, view, study.simulation, study.finished_blocks())


def _waiting(awaited: Study, whole: Study, abandoned: Callable[[], bool]) -> Iterator[Frame]:
    reported_at = time.monotonic()
    while not awaited.wait(_POLL) and not abandoned():
        if time.monotonic() > reported_at + _BETWEEN_REPORTS:
            reported_at = time.monotonic()
            yield {"progress": whole.progress.share}


@np.errstate(all="ignore")
def _picture(
    subject: Subject, view: View, simulation: Simulation, blocks: list[BlockResult]
) -> Frame:
    result = summarise(simulation, blocks, 0.0)
    picture = view.draw(subject, result)
    scene = picture.scene and picture.scene | {"films": picture.films}
    if subject.in_sight is not None:
        wanted = {name: f for name, f in picture.figures.items() if name in subject.in_sight}
        return {"figures": wanted, "scene": scene}
    done, runs = blocks[-1].runs.stop, subject.experiment.scenario.simulation.runs
    above = {"chips": chips(subject, result), "notices": notices(subject, result)}
    return {
        "view": picture.layout,
        "figures": picture.figures,
        "slots": picture.slots | above,
        "scene": scene,
        "status": f"{done:,} of " * (done < runs) + f"{runs:,} run" + "s" * (runs > 1),
    }
