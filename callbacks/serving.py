"""Serves a WSGI application with waitress, in one process or in several on one socket."""

import contextlib
import gc
import logging
import multiprocessing
import multiprocessing.connection
import os
import re
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from wsgiref.types import WSGIApplication

import waitress

from callbacks.limits import Limits
from observers.commands.serve import PREFIX_VARIABLE
from observers.errors import refusal
from observers.simulation.simulate import load_kernels

ApplicationFactory = Callable[[], WSGIApplication]

SCRATCH_VARIABLE = "OBSERVER_LAB_SCRATCH"


def path_prefix() -> str:
    """With a slash at each end."""
    text = os.environ.get(PREFIX_VARIABLE, "").strip("/")
    if not re.fullmatch(r"[\w./~-]*", text, re.ASCII):
        raise refusal("--prefix", "may hold letters, digits and . / _ ~ - only")
    return f"/{text}/" if text else "/"


def serve(factory: ApplicationFactory, host: str, port: int, workers: int) -> None:
    prefix = path_prefix()
    Limits.from_environment()
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=256)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
        message = f"Cannot listen on {host}:{port} ({reason}). Choose another --port or --host."
        raise refusal("", message) from None
    print("Loading the engine. The first start also compiles it, which takes longer.", flush=True)
    load_kernels()
    name = f"[{host}]" if family == socket.AF_INET6 else host
    address = f"http://{name}:{listener.getsockname()[1]}{prefix}"
    print(f"Observer Lab is at {address} (Ctrl-C stops it)", flush=True)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with listener, tempfile.TemporaryDirectory(prefix="observer-lab-") as scratch:
        os.environ[SCRATCH_VARIABLE] = scratch
        if workers == 1:
            _work(factory, listener)
        else:
            _supervise(factory, listener, workers)


def _work(factory: ApplicationFactory, listener: socket.socket) -> None:
    load_kernels()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    application, limits = factory(), Limits.from_environment()
    gc.freeze()  # A full collection would otherwise walk every imported module, in mid-drag.
    sys.setswitchinterval(0.001)
    waitress.serve(
        application,
        sockets=[listener],
        # More than can wait in both lines, so that one is always free to say "busy".
        threads=2 * limits.waiting + 12,
        url_prefix=path_prefix().rstrip("/"),
        max_request_body_size=4 * max(limits.upload_bytes, 4_000_000),
        # Reading ahead is how waitress notices that a browser no longer wants an answer.
        channel_request_lookahead=1,
        asyncore_use_poll=True,
        connection_limit=500,
        ident="observer-lab",
    )


def _work_while_supervised(factory: ApplicationFactory, listener: socket.socket) -> None:
    def leave_with(parent: BaseProcess) -> None:
        parent.join()
        os._exit(0)

    parent = multiprocessing.parent_process()
    threading.Thread(target=leave_with, args=(parent,), daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        _work(factory, listener)


def _supervise(factory: ApplicationFactory, listener: socket.socket, count: int) -> None:
    """Keep `count` workers alive, replacing any that dies."""
    context = multiprocessing.get_context("spawn")
    workers: list[BaseProcess] = []
    try:
        while True:
            workers = [worker for worker in workers if worker.is_alive()]
            while len(workers) < count:
                workers.append(
                    context.Process(
                        target=_work_while_supervised, args=(factory, listener), daemon=True
                    )
                )
                workers[-1].start()
            multiprocessing.connection.wait([worker.sentinel for worker in workers])
            time.sleep(0.2)  # A worker that dies at once must not make this loop spin.
    finally:
        for worker in workers:
            worker.terminate()
