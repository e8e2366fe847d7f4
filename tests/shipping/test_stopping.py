"""The server always stops within seconds, and leaves nothing behind."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
import urllib.parse
from http.client import HTTPConnection

import psutil
import pytest

import observers
from tests.serving import PATIENCE, ROOT, running_server

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals")]

LONG_STUDY = observers.load("pendulum").replace(
    {"simulation.runs": 100_000, "simulation.duration": 400}
)


def wait_until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def family_of(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def workers_of(process):
    return [
        member
        for member in family_of(process)
        if not is_gone(member) and "--multiprocessing-fork" in member.cmdline()
    ]


def assert_all_end(family):
    try:
        wait_until(lambda: all(map(is_gone, family)))
    finally:
        for member in family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()


def serving(workers, folder):
    variables = os.environ | {"TMPDIR": str(folder), "OBSERVER_LAB_MAX_WORK": str(10**12)}
    words = ("serve", "--port", "0", "--workers", str(workers))
    return running_server(*words, env=variables, start_new_session=True)


@contextlib.contextmanager
def at_long_work(server):
    """A study and a download are being computed, and would be for minutes."""
    family = family_of(server.process)

    def seconds_computed():
        return sum(member.cpu_times().user for member in family)

    with contextlib.ExitStack() as stack:
        for route in ("export/table", "frames"):
            connection = HTTPConnection(urllib.parse.urlsplit(server.url).netloc)
            stack.callback(connection.close)
            connection.request(
                "POST", f"/_lab/{route}", json.dumps({"scenario": LONG_STUDY.to_dict()})
            )
        answer = connection.getresponse()
        assert answer.status == 200 and not json.loads(answer.readline()).get("halted")
        before = seconds_computed()
        wait_until(lambda: seconds_computed() > before + 1, 120)
        yield


@pytest.mark.parametrize("workers", [1, 2])
def test_one_sigterm_stops_it_in_long_requests(workers, tmp_path):
    with serving(workers, tmp_path) as server, at_long_work(server):
        family = family_of(server.process)
        assert list(tmp_path.iterdir())
        server.process.terminate()
        assert_all_end(family)
    assert server.process.returncode == 0 and not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "SIGINT"])
@pytest.mark.parametrize("workers", [1, 2])
def test_repeated_signals_to_every_process_stop_it(workers, number, tmp_path):
    def signal_again():
        for _ in range(100):
            os.killpg(server.process.pid, number)
        return is_gone(family[0])

    with serving(workers, tmp_path) as server:
        family = family_of(server.process)
        wait_until(signal_again)
        assert_all_end(family)
    assert server.process.returncode == 0 and not list(tmp_path.iterdir())


def test_a_frozen_worker_does_not_hold_it_up(tmp_path):
    with serving(2, tmp_path) as server:
        family = family_of(server.process)
        workers_of(server.process)[0].suspend()
        server.process.terminate()
        assert_all_end(family)


def test_a_worker_is_replaced_and_all_leave_with_a_killed_server(tmp_path):
    with serving(2, tmp_path) as server:
        first, _ = workers_of(server.process)
        first.terminate()
        wait_until(lambda: is_gone(first) and len(workers_of(server.process)) == 2)
        family = family_of(server.process)
        server.process.kill()
        assert_all_end(family)


def test_it_stops_while_it_compiles(tmp_path):
    words = [sys.executable, ROOT / "app.py", "serve", "--port", "0"]
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    with subprocess.Popen(words, env=variables, stdout=subprocess.PIPE, text=True) as process:
        assert "Loading" in process.stdout.readline()
        time.sleep(1)
        family = family_of(process)
        process.terminate()
        assert_all_end(family)
        assert process.wait() == 0 and "http" not in process.stdout.read()
