"""Answers a wish for the Data view."""

import json
from collections.abc import Iterator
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
from layouts.controls.log import log_group
from layouts.summary import log_chips, notice, notices
from layouts.views import data
from layouts.views.base import Picture, Subject
from observers.errors import ScenarioError
from observers.filtering.estimates import filtered
from observers.filtering.replay import Log
from observers.filtering.tuning import fit_noise
from observers.logs.columns import read_log
from observers.logs.example import example_log
from observers.logs.guessing import guess
from observers.logs.table import Table, read_table
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.schema.sections import LogSection

_READING = {"decimal", "encoding", "sheet", "day_first"}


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
            wish.log.digest, (draft.scenario.log or LogSection()).model_dump_json(include=_READING)
        )
    same = all(
        draft.baseline["plant"].get(key) == draft.scenario.to_dict()["plant"].get(key)
        for key in ("dynamics", "outputs", "states")
    )
    return _example(json.dumps(draft.baseline if same else draft.scenario.to_dict()))


def _fitted(scenario: Scenario, table: Table, is_example: bool) -> Scenario:
    """With its columns under the file's own names; or guessed, if they belong to another file."""
    log = scenario.log or LogSection()
    given = log.model_dump(exclude_none=True)
    named = [
        log.time,
        *(log.outputs or ()),
        *(log.inputs or ()),
        *log.truth.values(),
        *log.scale,
        *log.offset,
    ]
    found = {name: table.matches(name) for name in filter(None, named)}
    if any(len(columns) != 1 for columns in found.values()):
        return scenario.replace(
            {"log": {} if is_example else log.model_dump(include=_READING, exclude_none=True)}
        )
    own = {name: table.names[columns[0]] for name, columns in found.items()} | {"": ""}
    given |= {
        key: [own[name] for name in given[key]] for key in ("outputs", "inputs") if key in given
    }
    given |= {key: {own[name]: v for name, v in given[key].items()} for key in ("scale", "offset")}
    return scenario.replace(
        {
            "log": given
            | {
                "time": own[log.time or ""],
                "truth": {x: own[name] for x, name in log.truth.items()},
            }
        }
    )


def opened_log(wish: Wish, draft: Draft) -> tuple[Experiment, Log]:
    table = _table(wish, draft)
    scenario = _fitted(draft.scenario, table, not wish.log)
    log = read_log(scenario, table)
    experiment = Experiment.for_readings(scenario, log.readings.timing)
    require_affordable_log(experiment, log.readings)
    return experiment, log


def frames(wish: Wish, draft: Draft, subject: Subject, abandoned: Abandoned) -> Iterator[Frame]:
    source = data.Source(wish.log.name if wish.log else None)
    section = LogSection.model_validate(
        {"outputs": [""] * len(subject.names.outputs)} | (draft.scenario.to_dict().get("log") or {})
    )

    def head() -> Frame:
        fold = log_group(section, source.table.names if source.table else [], subject.names)
        return {"settings": settings(wish, draft, subject.experiment, first=(fold,))}

    try:
        table = _table(wish, draft)
        section = guess(_fitted(draft.scenario, table, not wish.log), table)
        source = replace(source, table=table, section=section)
        experiment, log = opened_log(wish, draft)
        subject = replace(subject, experiment=experiment)
        if subject.in_sight is None:
            yield head() | {"progress": 0}
        smooth = wish.choices.get("smooth") == "1"
        result = yield from with_progress(
            lambda go: filtered(experiment, log, smooth, go), abandoned
        )
        fit = None
        if result and wish.choices.get("fit"):
            tuning = yield from with_progress(
                lambda go: fit_noise(experiment.scenario, log.readings, go), abandoned
            )
            tuned = Experiment.for_readings(
                experiment.scenario.replace(tuning.changes if tuning else {}), log.readings.timing
            )
            after = yield from with_progress(lambda go: filtered(tuned, log, False, go), abandoned)
            fit = (tuning, after) if tuning and after else None
    except ScenarioError as error:
        picture = Picture()
        picture.layout = [data.source_card(picture, subject, source)]
        above = {
            "chips": [],
            "notices": [notice(str(p).removeprefix("log: "), kind="error") for p in error.problems],
        }
        yield head() | frame_of(replace(subject, in_sight=None), picture, above, "Not run")
        return
    if result:
        with np.errstate(all="ignore"):
            picture = data.draw(subject, source, log, result, fit)
            above = {"chips": log_chips(subject, result), "notices": notices(subject, None)}
        yield frame_of(subject, picture, above, f"{len(result.time):,} rows")
