import socket
import urllib.request

import numpy as np
import pandas as pd
import pytest

import observers
from tests.serving import running_server

QUICK = observers.load("mass-spring").replace({"simulation.duration": 1, "simulation.runs": 5})


def test_run_prints_a_table_or_strict_json(command):
    assert "luenberger" in command("run", QUICK).out
    printed, result = command("run", QUICK, "--json").json, observers.run(QUICK)
    assert printed["estimators"]["lkf"]["rmse"] == result.estimators["lkf"].rmse.tolist()
    assert printed["estimators"]["luenberger"]["nees"] is None
    assert np.shape(printed["estimators"]["lkf"]["final"]["gain"]) == (2, 1)


def test_a_diverging_estimator_is_a_result(command):
    outcome = command("run", QUICK.replace({"estimators.0.poles": [3000, 4000]}), "--json")
    assert outcome.status == 0
    assert outcome.json["estimators"]["luenberger"]["rmse"] == [None, None]
    assert outcome.json["estimators"]["luenberger"]["failed"] == 5


def test_the_csv_is_the_first_run_at_every_step_and_runs_no_formula(command, tmp_path):
    command("run", QUICK.replace({"estimators.0.label": "=1+1"}), "--csv", tmp_path / "run.csv")
    table = pd.read_csv(tmp_path / "run.csv")
    assert list(table) == ["time", "x1", "x2", "'=1+1.x1", "'=1+1.x2", "lkf.x1", "lkf.x2"]
    np.testing.assert_array_equal(table, observers.run(QUICK, samples=None).path())


def test_link_prints_a_fragment_that_opens(command):
    assert observers.load(command("link", QUICK).out.strip()) == QUICK


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("[plant\n", "line 1"),
        ('[plant]\npreset = "pendulm"', "Did you mean 'pendulum'"),
        ("", "plant: is missing"),
    ],
)
def test_bad_input_exits_with_two(command, tmp_path, content, words):
    (tmp_path / "bad.toml").write_text(content)
    outcome = command("run", tmp_path / "bad.toml")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_a_variance_without_a_period_is_told_what_it_lacks(command):
    per_sample = QUICK.replace({"noise.sensor": None, "noise.sensor_variance": 0.01})
    assert "needs a log or a noise.sample_period" in command("check", per_sample).err
    sampled = per_sample.replace({"noise.sample_period": 0.1})
    assert "was not run" not in command("check", sampled).err


def test_a_port_in_use_is_explained(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = command("serve", "--port", taken.getsockname()[1])
    assert outcome.status == 2
    assert "--port" in outcome.err


@pytest.mark.slow
def test_several_workers_serve_the_page():
    with running_server("serve", "--port", "0", "--workers", "2") as server:
        assert server.url.startswith("http://127.0.0.1:")
        with urllib.request.urlopen(server.url) as page:
            assert b"Observer Lab" in page.read()
