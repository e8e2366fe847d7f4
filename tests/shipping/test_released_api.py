"""Uses all that was released, through public names alone. A later release may only add to it."""

import csv
import json
import os
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

import numpy as np
import pytest

import app
import observers
from tests.serving import ROOT, free_port, running_server

FOLDER = Path(__file__).parent / "version-1"
RELEASED = tomllib.loads((FOLDER / "interface.toml").read_text(encoding="utf-8"))

SHORT = {"simulation.runs": 4, "simulation.duration": 2, "simulation.step": 0.01}
IMPOSSIBLE = {"kind": "lkf", "label": "impossible", "sensor": 0}
SPRING = observers.load("mass-spring").replace(
    SHORT | {"estimators": [{"kind": "ekf"}, {"kind": "luenberger", "poles": [-2, -3]}]}
)
PARTLY_REFUSED = SPRING.replace({"estimators": [{"kind": "ekf"}, IMPOSSIBLE]})
CONTROLLED = observers.load("inverted-pendulum").replace(SHORT)
LOGGED = SPRING.replace({"log": {"time": "time", "outputs": ["y"], "truth": {"x2": "x2"}}})
ROWS = 201


def assert_offers(found, released):
    assert not set(released) - set(found)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def log(tmp_path):
    table = observers.run(SPRING, samples=None).path()
    table["y"] = table["x1"] + np.random.default_rng(0).normal(0, 0.1, ROWS)
    table[["time", "y", "x2"]].to_csv(tmp_path / "log.csv", index=False)
    return tmp_path / "log.csv"


def test_names_and_presets():
    assert_offers(observers.__all__, RELEASED["names"])
    assert_offers(dir(observers), RELEASED["names"])
    assert_offers(observers.preset_names(), RELEASED["presets"])
    for name in RELEASED["presets"]:
        assert isinstance(observers.load(name), observers.Scenario)


def test_load_save_and_link(tmp_path):
    observers.save(SPRING, str(tmp_path / "a.toml"))
    observers.save(scenario=SPRING, path=tmp_path / "a.json")
    assert tomllib.loads((tmp_path / "a.toml").read_text(encoding="utf-8")) == SPRING.to_dict()
    assert json.loads((tmp_path / "a.json").read_bytes()) == SPRING.to_dict()
    fragment = observers.link(SPRING)
    assert fragment.startswith("#s=") and observers.link(scenario=SPRING) == fragment
    address = f"http://127.0.0.1:8050/{fragment}"
    for source in (tmp_path / "a.toml", str(tmp_path / "a.json"), fragment, address):
        assert observers.load(source) == observers.load(source=source) == SPRING


def test_scenario():
    data = SPRING.to_dict()
    assert observers.Scenario.from_dict(data) == observers.Scenario.from_dict(data=data) == SPRING
    assert SPRING.labels == ["ekf", "luenberger"]
    assert SPRING.replace({"estimators.0.label": "mine"}).labels == ["mine", "luenberger"]
    assert SPRING.replace(changes={"simulation.runs": None}).simulation.runs == 100
    with pytest.raises(ValueError):
        SPRING.title = "immutable"

    whole = observers.load(FOLDER / "scenario.toml")
    assert whole.version == 1 and whole.title.startswith("Format version 1")
    for table, attributes in RELEASED["scenario"].items():
        assert_offers(dir(getattr(whole, table)), attributes)
    for options, written in zip(whole.estimators, whole.to_dict()["estimators"], strict=True):
        assert options.kind == written["kind"] and options.label == written.get("label")
        assert_offers(dir(options), written)


def test_problem_and_scenario_error():
    problem = observers.Problem("a.b", "is wrong", 3)
    assert problem == observers.Problem(field="a.b", message="is wrong", column=3)
    assert (problem.field, problem.message, problem.column) == ("a.b", "is wrong", 3)
    assert observers.Problem("a.b", "is wrong").column is None
    error = observers.ScenarioError(problem, problem)
    assert isinstance(error, ValueError) and error.problems == (problem, problem)
    assert str(problem) == "a.b: is wrong" and str(problem) in str(error)

    with pytest.raises(observers.ScenarioError) as raised:
        SPRING.replace({"simulation.runs": -1})
    [found] = raised.value.problems
    assert isinstance(found, observers.Problem) and found.field == "simulation.runs"


def test_run_takes_its_arguments(tmp_path):
    observers.save(SPRING, tmp_path / "a.toml")
    whole = observers.run(scenario=SPRING, keep=2, samples=None, threads=1, scheduler=None)
    assert whole.state.shape == (2, ROWS, 2)
    for source in (SPRING, tmp_path / "a.toml", observers.link(SPRING)):
        thinned = observers.run(source, samples=11)
        assert thinned.state.shape == (4, 11, 2)
        assert thinned.table().equals(whole.table())
    assert observers.run("mass-spring").scenario == observers.load("mass-spring")


def test_result_and_estimator_result():
    result = observers.run(SPRING, keep=3)
    assert isinstance(result, observers.Result) and result.scenario == SPRING
    assert result.seconds > 0 and result.time.shape == (ROWS,)
    assert (result.controller, result.refused, result.notes) == (None, {}, [])
    assert list(result.estimators) == SPRING.labels

    ekf = result.estimators["ekf"]
    assert isinstance(ekf, observers.EstimatorResult)
    assert ekf.rmse.shape == ekf.median_rmse.shape == (2,) and ekf.run_rmse.shape == (4, 2)
    low, high = ekf.lost_interval
    assert low <= ekf.lost == ekf.run_lost.mean() <= high
    assert ekf.failed == 0 and ekf.run_failed.tolist() == [False] * 4 and ekf.nees > 0
    assert ekf.estimate.shape == (3, ROWS, 2)
    np.testing.assert_allclose(ekf.error, result.state - ekf.estimate, atol=1e-12)
    assert ekf.gain.shape == (3, ROWS, 2, 1) and ekf.covariance.shape == (3, ROWS, 2, 2)
    luenberger = result.estimators["luenberger"]
    assert luenberger.covariance is None and luenberger.nees is None

    table = result.table()
    assert table.index.name == "estimator" and list(table.index) == SPRING.labels
    assert_offers(table, ["rmse.x1", "rmse.x2", "median_rmse.x1", "lost", "failed", "nees"])
    assert_offers(result.path(), ["time", "x1", "x2", "ekf.x1", "luenberger.x2"])
    assert result.path().equals(result.path(0))
    assert result.path(run=2)["ekf.x2"].tolist() == ekf.estimate[2, :, 1].tolist()
    assert_offers(result.to_dict(), RELEASED["run"]["top"])


def test_refusals_and_notes():
    [(label, problem)] = observers.run(PARTLY_REFUSED).refused.items()
    assert label == "impossible" and isinstance(problem, observers.Problem)

    coarse = observers.run(SPRING.replace({"estimators.1.poles": [-90, -100]}))
    note = next(note for note in coarse.notes if note.estimator == "luenberger")
    assert note.field == "simulation.step" and 0 < note.suggested < 0.01
    assert note.message and note.message in str(note)
    assert str(note) in coarse.to_dict()["notes"]


def test_controller_result():
    controller = observers.run(CONTROLLED).controller
    assert isinstance(controller, observers.ControllerResult)
    assert controller.gain.shape == (1, 2)
    for exponents, coefficient in (*controller.value, *controller.feedback["u"]):
        assert len(exponents) == 2 and isinstance(coefficient, float)
    assert np.isfinite([controller.cost, controller.state_feedback_cost]).all()


def test_filter_log_and_its_results(log):
    result = observers.filter_log(LOGGED, log)
    assert isinstance(result, observers.LogResult) and result.scenario == LOGGED
    assert result.seconds > 0 and result.time.shape == (ROWS,) and result.refused == {}
    assert list(result.estimators) == LOGGED.labels

    ekf = result.estimators["ekf"]
    assert isinstance(ekf, observers.LogEstimate)
    assert ekf.estimate.shape == ekf.std.shape == (ROWS, 2)
    assert ekf.innovation.shape == ekf.innovation_std.shape == (ROWS, 1)
    assert ekf.nis.shape == ekf.error["x2"].shape == (ROWS,)
    assert ekf.rmse == pytest.approx({"x2": np.sqrt(np.mean(ekf.error["x2"] ** 2))})
    assert_offers(result.table(), ["time", "ekf.x1", "ekf.x1.std", "luenberger.x2"])
    assert_offers(result.to_dict(), RELEASED["filter"]["top"])

    smoothed = observers.filter_log(scenario=observers.link(LOGGED), log=str(log), smooth=True)
    assert list(smoothed.estimators) == [*LOGGED.labels, "smoother"]

    guessed = observers.filter_log(SPRING, log)
    assert guessed.notes and all(isinstance(note, str) for note in guessed.notes)


def test_tune(log):
    tuned = observers.tune(LOGGED, log)
    assert isinstance(tuned, observers.Scenario) and tuned.noise != LOGGED.noise
    assert observers.tune(scenario=observers.link(LOGGED), log=str(log)) == tuned


def test_the_run_command(command, tmp_path):
    assert "luenberger" in command("run", SPRING).out
    printed = command("run", CONTROLLED, "--json", "--csv", tmp_path / "a.csv").json
    assert_offers(printed, RELEASED["run"]["top"])
    assert_offers(printed["estimators"]["cgekf"], RELEASED["run"]["estimator"])
    assert_offers(printed["estimators"]["cgekf"]["final"], RELEASED["run"]["final"])
    assert_offers(printed["controller"], RELEASED["run"]["controller"])
    rows = read_csv(tmp_path / "a.csv")
    assert len(rows) == ROWS
    assert_offers(rows[0], ["time", "x1", "x2", "cgekf.x1", "cgekf.x2"])


def test_the_check_command(command):
    assert "observability" in command("check", SPRING).out
    two_sensors = SPRING.replace({"plant.outputs": ["x1", "x2"], "estimators": [{"kind": "lkf"}]})
    checks = []
    for scenario in ("pendulum", "flexible-joint", "inverted-pendulum", two_sensors):
        outcome = command("check", scenario, "--json")
        assert outcome.status == 0
        assert_offers(outcome.json, RELEASED["check"]["top"])
        checks += outcome.json["checks"]

    values = RELEASED["check"]["values"]
    assert_offers({check["id"] for check in checks}, values)
    for check in checks:
        assert_offers(check, RELEASED["check"]["each"])
        if check["id"] in values:
            assert check["verdict"] in RELEASED["verdicts"]
            assert_offers(check["values"], values[check["id"]])
    [_, second] = [channel for check in checks for channel in check["values"].get("channels", [])]
    assert_offers(second, RELEASED["check"]["channel"])


def test_the_sweep_command(command, tmp_path):
    ranges = ["noise.sensor=0.001:0.1:3:log", "world.noise_scale=0:1:2"]
    outcome = command("sweep", CONTROLLED, "--vary", *ranges, "--json", "--csv", tmp_path / "a.csv")
    assert_offers(outcome.json, RELEASED["sweep"]["top"])
    for rows in (outcome.json["rows"], read_csv(tmp_path / "a.csv")):
        assert [float(row["noise.sensor"]) for row in rows[::2]] == pytest.approx([1e-3, 0.01, 0.1])
        assert [float(row["world.noise_scale"]) for row in rows] == [0, 1] * 3
        assert_offers(rows[0], RELEASED["sweep"]["row"])
    repeated = command("sweep", CONTROLLED, "--vary", ranges[0], "--vary", ranges[1])
    assert repeated.out.count("cgekf") == 6


def test_the_filter_command(command, log, tmp_path):
    assert "luenberger" in command("filter", LOGGED, log).out
    printed = command("filter", LOGGED, log, "--smooth", "--json", "--csv", tmp_path / "a.csv").json
    assert_offers(printed, RELEASED["filter"]["top"])
    for label in ("ekf", "smoother"):
        assert_offers(printed["estimators"][label], RELEASED["filter"]["estimator"])
        assert_offers(printed["estimators"][label]["final"], RELEASED["filter"]["final"])
    rows = read_csv(tmp_path / "a.csv")
    assert len(rows) == printed["rows"] == ROWS
    assert_offers(rows[0], ["time", "ekf.x1", "ekf.x1.std", "smoother.x2"])


def test_the_tune_command(command, log):
    tuned = observers.tune(LOGGED, log).to_dict()
    assert tomllib.loads(command("tune", LOGGED, log).out) == tuned
    assert command("tune", LOGGED, log, "--json").json == tuned


def test_the_export_and_link_commands(command):
    source = command("export", SPRING, "--estimator", "ekf", "--to", "c", "--period", "0.01").out
    for name in ("ekf_filter", "ekf_init(", "ekf_step(", "estimate[", "std["):
        assert name in source
    assert "ekf_step(" in command("export", SPRING.replace({"estimators": [{"kind": "ekf"}]})).out
    assert "import observers" in command("export", SPRING, "--to", "python").out
    assert command("link", SPRING).out.strip() == observers.link(SPRING)


@pytest.mark.parametrize("words", [["run"], ["sweep", "--vary", "noise.sensor=1:2:2"]])
def test_the_scheduler_flag(command, words):
    """`test_cluster.py` uses it with a cluster."""
    outcome = command(words[0], "no-such-file.toml", *words[1:], "--scheduler", "tcp://127.0.0.1:1")
    assert outcome.status == 2 and "no-such-file.toml" in outcome.err


def test_exit_statuses(command, tmp_path):
    """`test_sweep.py` has the 130 of an interruption."""
    (tmp_path / "bad.toml").write_text('plant.preset = "pendulum"\nsimulation.runs = -1')
    bad = command("run", tmp_path / "bad.toml")
    assert bad.status == 2 and "simulation.runs" in bad.err

    for name in ("run", "check"):
        partly = command(name, PARTLY_REFUSED, "--json")
        assert partly.status == 0 and isinstance(partly.json["refused"]["impossible"], str)
    assert command("run", SPRING.replace({"estimators": [IMPOSSIBLE]})).status == 2
    diverging = command("run", SPRING.replace({"estimators.1.poles": [-9e3, -1e4]}), "--json")
    assert diverging.status == 0 and diverging.json["estimators"]["luenberger"]["failed"] == 4

    for word, status in (("--help", 0), ("no-such-command", 2)):
        with pytest.raises(SystemExit) as raised:
            command(word)
        assert raised.value.code == status


def test_the_wsgi_application():
    client = app.create_server().test_client()
    health = client.get("/healthz")
    assert (health.status_code, health.text) == (200, "ok\n")
    assert "Observer Lab" in client.get("/").text


@pytest.mark.slow
def test_the_serve_command_takes_flags():
    port = free_port()
    flags = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1", "--prefix", "/lab"]
    with running_server("serve", *flags) as server:
        assert server.url == f"http://127.0.0.1:{port}/lab/"
        assert b"/lab/assets/" in urllib.request.urlopen(server.url).read()


@pytest.mark.slow
def test_serving_is_the_default_and_reads_its_variables():
    port = free_port()
    variables = os.environ | {"PORT": str(port), "OBSERVER_LAB_PREFIX": "class"}
    with running_server("--workers", "1", env=variables) as server:
        assert server.url == f"http://127.0.0.1:{port}/class/"


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED["limits"])
def test_each_limit_is_read(name):
    words = [sys.executable, ROOT / "app.py", "serve", "--port", "0"]
    ended = subprocess.run(words, env=os.environ | {name: "many"}, capture_output=True, text=True)
    assert ended.returncode == 2 and name in ended.stderr
