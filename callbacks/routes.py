"""The page's own routes. All but `/healthz` are private.

A Dash callback can neither be cancelled nor answer in parts, so the page asks here instead, and
hands the answers to its Dash components.
"""

from collections.abc import Callable

import numpy as np
from flask import Blueprint, Response, request
from pydantic import ValidationError

from callbacks.encoding import json_line
from callbacks.frames import frames
from callbacks.wish import Wish
from layouts.checks import panel
from layouts.checks.overlays import overlays
from layouts.views.base import Subject
from observers.checks import run_checks
from observers.errors import ScenarioError
from observers.experiment import Experiment
from observers.scenario import Scenario
from observers.simulate import load_kernels

ROUTES = Blueprint("lab", __name__)

_LINES = "application/x-ndjson"


def _wish() -> Wish:
    return Wish.model_validate_json(request.get_data())


def _abandoned() -> Callable[[], bool]:
    """Tells whether the browser has stopped waiting for this request."""
    probe: Callable[[], bool] = request.environ.get("waitress.client_disconnected", bool)
    return probe


@ROUTES.errorhandler(ValidationError)
@ROUTES.errorhandler(ScenarioError)
def _refuse(error: Exception) -> Response:
    reason = str(error) if isinstance(error, ScenarioError) else "The request is malformed."
    return Response(json_line({"alert": reason}), 400, mimetype=_LINES)


@ROUTES.get("/healthz")
def _health() -> Response:
    load_kernels()
    return Response("ok\n", mimetype="text/plain")


@ROUTES.post("/_lab/frames")
def _frames() -> Response:
    lines = map(json_line, frames(_wish(), _abandoned()))
    return Response(lines, mimetype=_LINES, headers={"X-Accel-Buffering": "no"})


@ROUTES.post("/_lab/checks")
def _checks() -> Response:
    wish = _wish()
    experiment = Experiment.of(Scenario.from_dict(wish.scenario or {}))
    search = wish.choices.get("search", "")
    checks = run_checks(experiment, int(search) if search.isdecimal() else None, _abandoned())
    with np.errstate(all="ignore"):
        cards = panel(experiment, checks, wish.colours)
        certified = overlays(Subject(experiment, wish.colours, wish.choices), checks)
    return Response(json_line({"cards": cards, "overlays": certified}), mimetype=_LINES)
