"""Answers a wish for the Map view, from coarse to fine, and then with the certificate."""

import json
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from callbacks.admission import PLOTS
from callbacks.budget import require_affordable_map
from callbacks.edits import Draft
from callbacks.pictures import BETWEEN_PICTURES, Abandoned, frame_of
from callbacks.protocol import Frame
from callbacks.settings import settings
from callbacks.wish import Wish
from layouts.summary import legend_chips, notices
from layouts.views import map as map_view
from layouts.views.base import Subject
from layouts.views.map import Place
from layouts.views.map_plan import MapPlan
from observers.analysis.sweep import Cell, evaluate
from observers.checks.base import Check
from observers.checks.certificates import certificate, covers_start
from observers.errors import ScenarioError
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.parallel import in_order
from observers.simulation.study import Progress

_REMEMBERED, _FIRST_PICTURE = 8, 0.25
_maps: OrderedDict[str, dict[Place, Cell]] = OrderedDict()
_lock = threading.Lock()


def _cells_so_far(first: Scenario, plan: MapPlan) -> dict[Place, Cell]:
    """Another statistic, or a click on a cell, needs no new simulation."""
    key = json.dumps(
        [first.to_dict(), [(axis.key, axis.values) for axis in plan.axes]], sort_keys=True
    )
    with _lock:
        cells = _maps[key] = _maps.pop(key, {})
        if len(_maps) > _REMEMBERED:
            _maps.popitem(last=False)
    return cells


def _neutral(scenario: Scenario, plan: MapPlan) -> Scenario:
    """The same whatever values the varied settings have now."""
    try:
        return scenario.replace(plan.changes(tuple(count // 2 for count in plan.shape)))
    except ScenarioError:
        return scenario


def _certificates(
    scenario: Scenario, plan: MapPlan, label: str
) -> Iterator[tuple[Place, bool, str]]:
    """On a map of starts, the start itself must be certified."""
    with suppress(ScenarioError):
        central = Experiment.of(scenario)
        if label not in central.refused and certificate(central, label) is None:
            return  # No theorem covers this kind of estimator.
    of_starts = any(axis.key.startswith(("start.estimate", "start.state")) for axis in plan.axes)
    checks: dict[str, Check | None] = {}
    for place in plan.coarse_to_fine():
        changes = plan.changes(place)
        others = repr({k: v for k, v in changes.items() if not k.startswith("start.estimate")})
        try:
            point = scenario.replace(changes)
            if others not in checks or ((known := checks[others]) and known.id == "peak-gain"):
                checks[others] = certificate(Experiment.of(point), label)
        except ScenarioError:
            continue
        check = checks[others]
        holds = check and (
            covers_start(check, Setup.of(point).estimate)
            if of_starts
            else check.verdict == "proved"
        )
        yield place, bool(holds), check.id if check else ""


def frames(wish: Wish, draft: Draft, abandoned: Abandoned) -> Iterator[Frame]:
    subject = Subject(Experiment.of(draft.scenario), wish.colours, wish.choices)
    plan, progress = MapPlan.of(subject, draft.baseline), Progress()
    certified: dict[Place, bool] = {}
    cells: dict[Place, Cell] = {}
    total, theorem = int(np.prod(plan.shape)), ""

    @np.errstate(all="ignore")
    def picture(status: str, error: ScenarioError | None = None) -> Frame:
        above = {
            "chips": legend_chips(subject),
            "notices": notices(subject, None, error.problems if error else ()),
        }
        return frame_of(
            subject, map_view.draw(subject, plan, dict(cells), certified, theorem), above, status
        )

    def work(place: Place) -> None:
        PLOTS.give_way()
        cells[place] = evaluate(scenario, plan.changes(place), progress)

    yield {"settings": settings(wish, draft, subject.experiment), "progress": 0}
    try:
        scenario = _neutral(
            draft.scenario.replace(plan.wholes | {"simulation.runs": plan.runs}), plan
        )
        require_affordable_map(scenario, plan.axes)
    except ScenarioError as error:
        yield picture("Not run", error)
        return
    cells, due = _cells_so_far(scenario, plan), time.monotonic() + _FIRST_PICTURE
    try:
        with closing(
            in_order(work, [place for place in plan.coarse_to_fine() if place not in cells])
        ) as finished:
            for _ in finished:
                if abandoned():
                    return
                if time.monotonic() > due:
                    yield picture(f"{len(cells):,} of {total:,} points") | {
                        "progress": len(cells) / total
                    }
                    due = time.monotonic() + BETWEEN_PICTURES
    finally:
        progress.cancelled = True
    for place, holds, name in _certificates(scenario, plan, scenario.labels[plan.estimator]):
        PLOTS.give_way()
        certified[place], theorem = holds, theorem or name
        if abandoned():
            return
        if time.monotonic() > due:
            yield picture("Checking the certificate") | {"progress": len(certified) / total}
            due = time.monotonic() + BETWEEN_PICTURES
    yield picture(f"{total:,} points of {plan.runs} run{'s' * (plan.runs > 1)}")
