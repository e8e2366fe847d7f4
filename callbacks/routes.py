"""The page's own routes. All but `/healthz` are private.

A Dash callback can neither be cancelled nor answer in parts, so the page asks here instead, and
hands the answers to its Dash components.
"""

import logging
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from itertools import islice

from flask import Blueprint, Response, abort, request
from pydantic import ValidationError

from callbacks import uploads
from callbacks.admission import BUSY, OTHERS, BusyError, in_turn
from callbacks.budget import LIMITS
from callbacks.checks import checks
from callbacks.downloads import download
from callbacks.edits import Draft
from callbacks.encoding import json_line
from callbacks.frames import frames
from callbacks.protocol import Answer
from callbacks.wish import Wish
from layouts import manual
from layouts.dialogs import editor, files, help, lessons
from observers.errors import ScenarioError, refusal
from observers.simulation.simulate import load_kernels

ROUTES = Blueprint("lab", __name__)

_LINES = "application/x-ndjson"
_DIALOGS = {
    "editor": {"content": editor.content, "preview": editor.preview},
    "files": {"content": files.content, "preview": files.preview},
    "lessons": {"content": lessons.content},
    "help": {"content": help.content},
}
_FAILED = "The server failed on this request. Your other settings are kept; its log has the cause."


def _wish() -> Wish:
    return Wish.model_validate_json(request.get_data())


def _abandoned() -> Callable[[], bool]:
    """Tells whether the browser has stopped waiting for this request, or its time is up."""
    gone: Callable[[], bool] = request.environ.get("waitress.client_disconnected", bool)
    deadline = time.monotonic() + LIMITS.seconds
    return lambda: gone() or time.monotonic() > deadline


def _answer(message: Answer, status: int = 200) -> Response:
    return Response(json_line(message), status, mimetype=_LINES)


@ROUTES.errorhandler(BusyError)
def _busy(_: Exception) -> tuple[Response, dict[str, str]]:
    return _answer({"alert": BUSY}, 503), {"Retry-After": "1"}


@ROUTES.errorhandler(uploads.NotUploadedError)
def _not_uploaded(_: Exception) -> Response:
    return _answer({"alert": "Open the log again, and then save."}, 409)


@ROUTES.errorhandler(500)
def _failed(_: Exception) -> Response:
    return _answer({"alert": _FAILED}, 500)


@ROUTES.errorhandler(ValidationError)
@ROUTES.errorhandler(ScenarioError)
def _refuse(error: Exception) -> Response:
    reason = str(error) if isinstance(error, ScenarioError) else "The request is malformed."
    return _answer({"alert": reason}, 400)


@ROUTES.get("/healthz")
def _health() -> Response:
    load_kernels()
    return Response("ok\n", mimetype="text/plain")


@ROUTES.get("/manual/<name>.md")
def _manual(name: str) -> str:
    if name not in manual.titles():
        abort(404)
    return manual.page(name)


def _lines(first: list[bytes], rest: Iterator[Answer]) -> Iterator[bytes]:
    try:
        yield from first
        yield from map(json_line, rest)
    except Exception:  # The status is already sent, and the browser would retry for ever.
        logging.getLogger(__name__).exception("A frame failed")
        yield json_line({"alert": _FAILED})


def _streamed(stream: Generator[Answer]) -> Response:
    """The first line is awaited here, so that a refusal still gets its status."""
    with ExitStack() as on_failure:
        on_failure.callback(stream.close)
        first = list(map(json_line, islice(stream, 1)))
        on_failure.pop_all()
    response = Response(_lines(first, stream), mimetype=_LINES, headers={"X-Accel-Buffering": "no"})
    response.call_on_close(stream.close)
    return response


@ROUTES.post("/_lab/frames")
def _frames() -> Response:
    return _streamed(in_turn(frames(_wish(), _abandoned())))


@ROUTES.post("/_lab/checks")
def _checks() -> Response:
    def lines(wish: Wish, abandoned: Callable[[], bool]) -> Generator[Answer]:
        with OTHERS.turn():
            yield from checks(wish, abandoned)

    return _streamed(lines(_wish(), _abandoned()))


@ROUTES.post("/_lab/log")
def _upload() -> Response:
    if (request.content_length or 0) > LIMITS.upload_bytes:
        raise refusal(
            "",
            f"The page takes files of up to {LIMITS.upload_bytes / 1e6:g} MB. For this one, use "
            "the command observer-lab filter.",
        )
    request.max_content_length = LIMITS.upload_bytes
    with OTHERS.turn():
        return _answer({"digest": uploads.keep(request.get_data())})


@ROUTES.post("/_lab/dialog/<any(editor, files, lessons, help):name>/<any(content, preview):part>")
def _dialog(name: str, part: str) -> Response:
    wish = _wish()
    if part not in _DIALOGS[name]:
        abort(404)
    with OTHERS.turn():
        return _answer({"content": _DIALOGS[name][part](Draft.after(wish).scenario, wish.form)})


@ROUTES.post("/_lab/export/<any(toml, json, html, csv, table, python, c):what>")
def _export(what: str) -> Response:
    with OTHERS.turn():
        name, text = download(_wish(), what, _abandoned())
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(text, mimetype="application/octet-stream", headers=headers)
