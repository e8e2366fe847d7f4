"""Answers a wish for the Map view, from coarse to fine, and then with the certificate."""

import json
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from callbacks.admission import PLOTS
from callbacks.budget import require_affordable_map
from callbacks.edits import Draft
from callbacks.pictures import BETWEEN_PICTURES, Abandoned, frame_of
from callbacks.protocol import Frame
from callbacks.settings import settings
from callbacks.wish import Wish
from layouts.chips import legend_chips
from layouts.summary import notices
from layouts.views import map as map_view
from layouts.views.base import Subject
from layouts.views.map_plan import MapPlan
from observers.analysis.maps import Place, certifications, map_values
from observers.analysis.sweep import Cell, evaluate
from observers.errors import ScenarioError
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


def frames(wish: Wish, draft: Draft, abandoned: Abandoned) -> Iterator[Frame]:
    subject = Subject(Experiment.of(draft.scenario), wish.colours, wish.choices)
    plan, progress = MapPlan.of(subject, draft.baseline), Progress()
    certified: dict[Place, bool] = {}
    cells: dict[Place, Cell] = {}
    total, theorem = int(np.prod(plan.shape)), ""
    labels, states = draft.scenario.labels, draft.scenario.plant.states
    label = labels[plan.estimator] if labels else ""
    state = states[subject.choice("state", len(states))]

    @np.errstate(all="ignore")
    def picture(status: str, error: ScenarioError | None = None) -> Frame:
        above = {
            "chips": legend_chips(subject),
            "notices": notices(subject, None, error.problems if error else ()),
        }
        found = map_values(labels, plan, dict(cells), plan.shown_metric, state, label, plan.runs)
        drawn = map_view.draw(subject, plan, found, certified, theorem)
        return frame_of(subject, drawn, above, status)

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
    for point in certifications(scenario, plan, label):
        PLOTS.give_way()
        certified[point.place], theorem = point.holds, theorem or point.theorem
        if abandoned():
            return
        if time.monotonic() > due:
            yield picture("Checking the certificate") | {"progress": len(certified) / total}
            due = time.monotonic() + BETWEEN_PICTURES
    yield picture(f"{total:,} points of {plan.runs} run{'s' * (plan.runs > 1)}")
