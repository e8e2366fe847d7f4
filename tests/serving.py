"""Starts the real server on a free loopback port."""

import contextlib
import json
import re
import socket
import subprocess
import sys
import tempfile
import urllib.request
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
PATIENCE = 15
"""Seconds in which a server must stop, on a busy machine too."""


@dataclass
class Server:
    url: str
    process: subprocess.Popen


def stop(process):
    """Fails, in place of hanging, if the server or a worker outlasts SIGTERM."""
    process.terminate()
    try:
        process.communicate(timeout=PATIENCE)
    finally:
        process.kill()


@contextlib.contextmanager
def running_server(*arguments, command=(sys.executable, str(ROOT / "app.py")), **options):
    """Fails if the server logs a traceback."""
    with tempfile.TemporaryFile("w+") as errors:
        words = [*command, *(arguments or ("serve", "--port", "0"))]
        process = subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=errors, text=True, **options
        )
        try:
            addresses = (re.search(r"http://\S+/", line) for line in process.stdout)
            address = next(filter(None, addresses), None)
            if address:
                url = address.group().replace("0.0.0.0", "127.0.0.1")
                urllib.request.urlopen(url + "healthz", timeout=120).close()
                yield Server(url, process)
        finally:
            stop(process)
        errors.seek(0)
        log = errors.read()
        assert address and "Traceback" not in log, log


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def stream_from(url, **wish):
    with urllib.request.urlopen(url + "_lab/frames", json.dumps(wish).encode()) as answer:
        yield from answer


def merged(lines):
    """An answer's frames, merged as the browser merges them."""
    whole = {}
    for line in lines:
        whole |= json.loads(line)
    return whole


def frames_from(url, **wish):
    return merged(stream_from(url, **wish))
