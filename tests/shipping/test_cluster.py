"""A real Dask scheduler and two workers, on loopback."""

import contextlib
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client

import observers
from tests.serving import ROOT, free_port

pytestmark = pytest.mark.slow

STUDY = observers.load("pendulum").replace({"simulation.runs": 3000, "simulation.duration": 1})


@pytest.fixture(scope="module")
def cluster():
    address = f"tcp://127.0.0.1:{free_port()}"
    with contextlib.ExitStack() as stack:

        def start(*words):
            local = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
            process = subprocess.Popen([sys.executable, "-m", "dask", *words, *local], cwd=ROOT)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--host", address)
        workers = [
            start("worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1")
            for _ in range(2)
        ]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield address, client, workers


def test_run_and_sweep_give_the_local_numbers(command, cluster):
    remote = ("--scheduler", cluster[0])
    assert (
        command("run", STUDY, "--json", *remote).json["estimators"]
        == command("run", STUDY, "--json").json["estimators"]
    )
    sweep = (
        "sweep",
        STUDY.replace({"simulation.runs": 8}),
        "--vary",
        "noise.sensor=1:2:9",
        "--json",
    )
    assert command(*sweep, *remote).json["rows"] == command(*sweep).json["rows"]


def test_a_worker_killed_at_work_changes_no_number(cluster):
    address, client, workers = cluster
    study = STUDY.replace({"simulation.runs": 8000, "simulation.duration": 10})
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(observers.run, study, scheduler=address)
        while not all(client.processing().values()):
            assert not running.done()
            time.sleep(0.01)
        workers[0].kill()
        remote = running.result(timeout=300)
    for label, local in observers.run(study).estimators.items():
        np.testing.assert_array_equal(remote.estimators[label].run_rmse, local.run_rmse)


def test_a_missing_scheduler_is_named(command, monkeypatch):
    monkeypatch.setattr("observers.simulation.parallel._PATIENCE", 0.5)
    outcome = command("run", STUDY, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert outcome.status == 2 and "no Dask scheduler answers" in outcome.err
