"""Answers a wish for the Data view."""

import json
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from callbacks import uploads
from callbacks.budget import LIMITS, require_affordable_log
from callbacks.edits import Draft
from callbacks.pictures import Abandoned, frame_of, with_progress
from callbacks.protocol import Frame
from callbacks.settings import settings
from callbacks.wish import Wish
from layouts.chips import log_chips
from layouts.controls.log import log_group
from layouts.summary import notice, notices
from layouts.views import data
from layouts.views.base import Picture, Subject
from observers.analysis.innovations import log_scores, running_nis, whiteness
from observers.errors import ScenarioError
from observers.filtering.estimates import filtered
from observers.filtering.replay import Log
from observers.filtering.result import LogResult
from observers.filtering.tuning import fit_noise
from observers.logs.columns import read_columns
from observers.logs.example import example_log
from observers.logs.matching import READING_OPTIONS, MatchedTable, matched_leniently
from observers.logs.table import Table, read_table
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.schema.sections import LogSection


@lru_cache(maxsize=2)
def _uploaded(digest: str, options: str) -> Table:
    return read_table(
        uploads.content_of(digest), LogSection.model_validate_json(options), LIMITS.upload_bytes
    )


@lru_cache(maxsize=8)
def _example(document: str) -> Table:
    return read_table(example_log(Scenario.from_dict(json.loads(document))).encode(), LogSection())


def _table(wish: Wish, draft: Draft) -> Table:
    """The example comes from the scenario as it was opened, which sliders do not move."""
    if wish.log:
        return _uploaded(
            wish.log.digest,
            (draft.scenario.log or LogSection()).model_dump_json(include=READING_OPTIONS),
        )
    same = all(
        draft.baseline["plant"].get(key) == draft.scenario.to_dict()["plant"].get(key)
        for key in ("dynamics", "outputs", "states")
    )
    return _example(json.dumps(draft.baseline if same else draft.scenario.to_dict()))


def matched_table(wish: Wish, draft: Draft) -> MatchedTable:
    return matched_leniently(draft.scenario, _table(wish, draft), simulated=not wish.log)


def opened_log(found: MatchedTable) -> tuple[Experiment, Log]:
    log = read_columns(found)
    experiment = Experiment.for_readings(found.scenario, log.readings.timing)
    require_affordable_log(experiment, log.readings)
    return experiment, log


def _fit(
    experiment: Experiment, log: Log, before: LogResult, abandoned: Abandoned
) -> Generator[Frame, None, data.Fit | None]:
    scenario, readings = experiment.scenario, log.readings
    tuning = yield from with_progress(lambda go: fit_noise(scenario, readings, go), abandoned)
    if not tuning:
        return None
    tuned = Experiment.for_readings(scenario.replace(tuning.changes), readings.timing)
    after = yield from with_progress(lambda go: filtered(tuned, log, False, go), abandoned)
    return data.Fit(tuning, log_scores(before), log_scores(after)) if after else None


def frames(wish: Wish, draft: Draft, abandoned: Abandoned) -> Iterator[Frame]:
    source = data.Source(wish.log.name if wish.log else None)
    section = LogSection.model_validate(
        {"outputs": [""] * len(draft.scenario.plant.outputs)}
        | (draft.scenario.to_dict().get("log") or {})
    )

    experiment = None

    def head(subject: Subject) -> Frame:
        fold = log_group(section, source.table.names if source.table else [], subject.names)
        return {"settings": settings(wish, draft, subject.experiment, first=(fold,))}

    try:
        found = matched_table(wish, draft)
        section = found.section
        source = replace(source, table=found.table, section=section)
        experiment, log = opened_log(found)
        subject = Subject(experiment, wish.colours, wish.choices, wish.in_sight)
        if subject.in_sight is None:
            yield head(subject) | {"progress": 0}
        smooth = wish.choices.get("smooth") == "1"
        result = yield from with_progress(
            lambda go: filtered(experiment, log, smooth, go), abandoned
        )
        fit = None
        if result and wish.choices.get("fit"):
            fit = yield from _fit(experiment, log, result, abandoned)
    except ScenarioError as error:
        subject = Subject(experiment or Experiment.of(draft.scenario), wish.colours, wish.choices)
        reasons = [p.message if p.field == "log" else str(p) for p in error.problems]
        picture = Picture()
        picture.layout = [data.source_card(picture, subject, source)]
        above = {
            "chips": [],
            "notices": [notice(reason, kind="error") for reason in reasons],
        }
        yield head(subject) | frame_of(subject, picture, above, "Not run")
        return
    if result:
        with np.errstate(all="ignore"):
            white = [whiteness(result, k) for k in range(len(subject.names.outputs))]
            nis = running_nis(result, log.readings, len(result.time[data.window(subject, result)]))
            picture = data.draw(subject, source, log, result, white, nis, fit)
            above = {
                "chips": log_chips(subject, log_scores(result)),
                "notices": notices(subject, None),
            }
        yield frame_of(subject, picture, above, f"{len(result.time):,} rows")
