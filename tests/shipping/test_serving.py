import gzip
import json
import os
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import observers
from tests.serving import frames_from, free_port, running_server

PENDULUM = observers.load("pendulum")
HEAVY = json.dumps({"scenario": PENDULUM.replace({"simulation.runs": 100_000}).to_dict()}).encode()


@pytest.mark.slow
def test_it_honours_port_compresses_and_keeps_to_its_budget():
    port = free_port()
    settings = os.environ | {"PORT": str(port), "OBSERVER_LAB_MAX_RUNS": "50"}
    with running_server("serve", "--workers", "2", env=settings) as server:
        assert server.url == f"http://127.0.0.1:{port}/"
        request = urllib.request.Request(server.url, headers={"Accept-Encoding": "gzip"})
        assert b"Observer Lab" in gzip.decompress(urllib.request.urlopen(request).read())
        refused = frames_from(server.url, scenario=PENDULUM.to_dict())
        message = refused["settings"]["controls"]["messages"]["simulation.runs"]
        assert "50" in message and "observer-lab run" in message


@pytest.mark.slow
def test_overload_is_told_and_work_for_a_closed_tab_stops():
    def begin(_):
        try:
            return urllib.request.urlopen(server.url + "_lab/frames", HEAVY)
        except urllib.error.HTTPError as error:
            return error

    with running_server(env=os.environ | {"OBSERVER_LAB_MAX_WAITING": "0"}) as server:
        with ThreadPoolExecutor(6) as pool:
            answers = list(pool.map(begin, range(6)))
        assert {answer.status for answer in answers} == {200, 503}
        assert all(b"busy" in answer.read() for answer in answers if answer.status == 503)
        for answer in answers:
            answer.close()
        # Finishing even one of these studies would take several times this much processor time.
        process = psutil.Process(server.process.pid)
        before = process.cpu_times().user
        while process.cpu_percent(0.5) > 5:
            time.sleep(0.1)
        assert process.cpu_times().user - before < 5
        assert frames_from(server.url)["figures"]


def test_a_bad_limit_is_named(command, monkeypatch):
    monkeypatch.setenv("OBSERVER_LAB_MAX_RUNS", "many")
    outcome = command("serve", "--port", "0")
    assert outcome.status == 2 and "OBSERVER_LAB_MAX_RUNS" in outcome.err
