"""Serves a WSGI application with waitress, in one process or in several on one socket.

It stops at once, whatever it is doing, since it keeps nothing that is worth waiting for. The main
thread only watches for signals. All work is in other threads, where importing Dash does not
install Dash's own signal handler, which deadlocks on a second signal.
"""

import concurrent.futures
import gc
import logging
import multiprocessing
import os
import re
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.process import BaseProcess
from wsgiref.types import WSGIApplication

import waitress

from callbacks.limits import Limits
from observers.commands.serve import PREFIX_VARIABLE
from observers.errors import refusal
from observers.simulation.simulate import load_kernels

ApplicationFactory = Callable[[], WSGIApplication]

SCRATCH_VARIABLE = "OBSERVER_LAB_SCRATCH"
_GLANCE_SECONDS = 0.2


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
    name = f"[{host}]" if family == socket.AF_INET6 else host
    address = f"http://{name}:{listener.getsockname()[1]}{prefix}"
    stopped = _watch_for_signals()
    scratch = tempfile.TemporaryDirectory(prefix="observer-lab-", ignore_cleanup_errors=True)
    with listener, scratch:
        os.environ[SCRATCH_VARIABLE] = scratch.name
        print(
            "Loading the engine. The first start also compiles it, which takes longer.", flush=True
        )
        _run_until(stopped, load_kernels)
        if not stopped():
            print(f"Observer Lab is at {address} (Ctrl-C stops it)", flush=True)
            if workers == 1:
                _run_until(stopped, partial(_work, factory, listener))
            else:
                _supervise(factory, listener, workers, stopped)
    os._exit(0)  # An ordinary exit would wait for the threads that still compute.


def _watch_for_signals() -> Callable[[], bool]:
    """Tells whether a stop was asked for. The handler takes no lock, so it may interrupt itself."""
    received: set[int] = set()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: received.add(number))
    return lambda: bool(received)


def _run_until(stopped: Callable[[], bool], job: Callable[[], None]) -> None:
    """Wait for a job in another thread, and leave it behind on a stop."""
    running = concurrent.futures.ThreadPoolExecutor(1).submit(job)
    while not stopped():
        if concurrent.futures.wait([running], _GLANCE_SECONDS).done:
            running.result()
            return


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
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the supervisor too.
    parent = multiprocessing.parent_process()
    assert parent is not None
    _run_until(lambda: not parent.is_alive(), partial(_work, factory, listener))
    os._exit(0)


def _supervise(
    factory: ApplicationFactory, listener: socket.socket, count: int, stopped: Callable[[], bool]
) -> None:
    """Keep `count` workers alive, replacing any that dies."""
    context = multiprocessing.get_context("spawn")
    workers: list[BaseProcess] = []
    try:
        while not stopped():
            workers = [worker for worker in workers if worker.is_alive()]
            while len(workers) < count:
                started = context.Process(target=_work_while_supervised, args=(factory, listener))
                started.start()
                workers.append(started)
            time.sleep(_GLANCE_SECONDS)
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()
