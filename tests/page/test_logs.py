import json
from collections import Counter

import pytest

import observers
from observers.logs import matching
from observers.scenario.experiment import Experiment

SPRING = observers.load("mass-spring").replace(
    {"simulation.duration": 1, "estimators": [{"kind": "ekf"}]}
)
DATA = {"view": "data"}


@pytest.fixture
def log(client):
    response = client.post("/_lab/log", data="time,y\n0,1\n0.1,\n0.2,0.8\n0.3,0.7\n")
    return {"digest": json.loads(response.data)["digest"], "name": "spring.csv"}


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def count(owner, name):
        original = getattr(owner, name)

        def counted(*arguments):
            counts[name] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    count(matching, "_in_own_spelling")
    count(matching, "guess")
    count(Experiment, "_designed")
    return counts


@pytest.mark.parametrize(
    ("route", "more"),
    [
        ("frames", {}),
        ("frames", {"in_sight": ["chart-log-state-0"]}),
        ("frames", {"scenario": SPRING.replace({"log": {"outputs": [""]}}).to_dict()}),
        ("export/csv", {}),
        ("export/c", {"form": {"label": "ekf"}}),
    ],
    ids=["whole", "sketch", "refused", "csv", "c"],
)
def test_a_log_is_matched_guessed_and_designed_once(client, log, calls, route, more):
    wish = {"scenario": SPRING.to_dict(), "choices": DATA, "log": log} | more
    response = client.post(f"/_lab/{route}", json=wish)
    assert response.status_code == 200 and response.get_data()
    assert calls == {"_in_own_spelling": 1, "guess": 1, "_designed": 1}


def test_guesses_and_gaps_are_noted_for_a_file_and_not_for_the_example(ask, log):
    of_file = str(ask(SPRING, choices=DATA, log=log)["slots"]["slot-log"])
    of_example = str(ask(SPRING, choices=DATA)["slots"]["slot-log"])
    for note in ("were guessed", "has empty cells"):
        assert note in of_file and note not in of_example


def test_a_label_cannot_hide_a_note_on_the_example(ask):
    wild = {"kind": "luenberger", "gain": [-1e9, -1e9], "label": "empty"}
    frame = ask(SPRING.replace({"estimators": [wild]}), choices=DATA)
    assert "empty became infinite" in str(frame["slots"]["slot-log"])
