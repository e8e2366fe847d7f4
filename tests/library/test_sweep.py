import io
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import observers
from observers.commands.common import ProgressBar
from tests.serving import ROOT

QUICK = observers.load("mass-spring").replace({"simulation.duration": 1, "simulation.runs": 70})


def test_each_row_is_the_run_at_that_point(command, tmp_path):
    ranges = ("--vary", "world.noise_scale=0.01:1:3:log", "--vary", "start.estimate.1=-1:1:2")
    command("sweep", QUICK, *ranges, "--csv", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out")
    assert list(table)[:4] == ["world.noise_scale", "start.estimate.1", "estimator", "rmse.x1"]
    assert len(table) == 12 and sorted(set(table["world.noise_scale"])) == [0.01, 0.1, 1]
    result = observers.run(QUICK.replace({"world.noise_scale": 0.1, "start.estimate": [1, 1]}))
    assert table.loc[7, "rmse.x2"] == result.estimators["lkf"].rmse[1]
    assert "lkf" in command("sweep", QUICK, *ranges).out


def test_a_point_without_a_design_is_a_row_with_its_reason(command):
    scenario = QUICK.replace({"estimators.0": {"kind": "minimum-energy"}})
    rows = command("sweep", scenario, "--vary", "estimators.0.gamma=0:10:201", "--json").json[
        "rows"
    ]
    assert "above zero" in rows[0]["reason"] and "infeasible" in rows[2]["reason"]
    assert rows[2]["lost"] is None and rows[3]["lost"] is not None and rows[-2]["reason"] is None


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ("noise.sensr=1:2:3", "Did you mean 'sensor'"),
        ("plant.parameters.kk=1:2:3", "Did you mean 'k'"),
        ("estimators.7.p=1:2:3", "has 2 entries"),
        ("noise.sensor=0:1:3:log", "side of zero"),
        ("noise.sensor=1:2", "KEY=LOW:HIGH:COUNT"),
        ("simulation.runs=1:1e7:9999", "limit"),
    ],
)
def test_a_bad_range_is_refused_at_once(command, vary, words):
    outcome = command("sweep", QUICK, "--vary", vary)
    assert outcome.status == 2 and words in outcome.err


def test_absurd_work_is_refused_at_once(command):
    outcome = command("run", QUICK.replace({"simulation.runs": 10**7, "simulation.step": 1e-6}))
    assert outcome.status == 2 and "simulation.runs" in outcome.err


def test_the_bar_shows_on_a_terminal_only(monkeypatch):
    for terminal in (True, False):
        stream = io.StringIO()
        stream.isatty = lambda terminal=terminal: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        ProgressBar().advance(0.5)
        assert ("50%" in stream.getvalue()) == terminal


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_an_interrupted_sweep_keeps_its_rows(tmp_path):
    out = tmp_path / "out"
    words = [
        sys.executable,
        ROOT / "app.py",
        "sweep",
        "pendulum",
        "--vary",
        "noise.sensor=1:2:50000",
        "--csv",
        out,
    ]
    with subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not (out.exists() and out.stat().st_size > 2000):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert pd.read_csv(out)["lost"].notna().all() and len(pd.read_csv(out)) > 6
