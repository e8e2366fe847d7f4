import base64
import json
import re

import numpy as np
import pytest

import observers
from layouts.glossary import GLOSSARY, Explainer
from observers.checks import CHECKERS
from tests.checks.deciding import check_of

RUNAWAY = observers.load("unstable-first-order").replace({"estimators": [{"kind": "luenberger"}]})
OPENING = observers.load("opening")


def text_of(content):
    if isinstance(content, list):
        return "".join(map(text_of, content))
    return text_of(content["props"].get("children")) if isinstance(content, dict) else content or ""


def parts(content, name):
    """The components of this class."""
    if isinstance(content, list):
        return [part for child in content for part in parts(child, name)]
    if not isinstance(content, dict):
        return []
    own = [content] if name in content["props"].get("className", "").split() else []
    return own + parts(content["props"].get("children"), name)


def verdicts(rows):
    contents = [row["content"] for row in rows.values()]
    return {text_of(parts(content, "verdict")[0]) for content in contents}, text_of(contents)


def test_the_data_view_s_cards_judge_the_sampled_log(client, rows_of):
    rows = "".join(f"{k},0.1\n" for k in range(20))
    digest = json.loads(client.post("/_lab/log", data=f"time,y\n{rows}").data)["digest"]
    assert verdicts(rows_of(RUNAWAY))[0] == {"proved"}
    for log in ({"digest": digest, "name": "slow.csv"}, None):
        _, text = verdicts(rows_of(RUNAWAY, choices={"view": "data"}, log=log))
        assert "these are sampled" in text and "errors decay" not in text


def test_no_card_is_shown_for_a_log_that_is_not(ask):
    log = {"digest": "0" * 64, "name": "gone.csv"}
    assert "row" not in ask(RUNAWAY, route="checks", choices={"view": "data"}, log=log)


def test_the_noise_bound_is_laid_over_the_monte_carlo_errors(ask):
    figures = ask(RUNAWAY, choices={"view": "monte-carlo"})["figures"]
    name = figures["chart-errors-0"]["layout"]["meta"]["overlay"]
    traces = ask(RUNAWAY, route="checks")["overlays"][name]["traces"]
    levels = [np.frombuffer(base64.b64decode(trace["y"]["bdata"]), "f4")[0] for trace in traces]
    rms = check_of(RUNAWAY, "noise-bound").values["mean_square"] ** 0.5
    assert levels == pytest.approx([rms, -rms])


def test_every_symbol_of_every_condition_is_explained(rows_of):
    sdre = observers.load("pendulum").replace({"estimators": [{"kind": "sdre"}]})
    presets = ("opening", "flexible-joint", "damped-pendulum", "inverted-pendulum")
    met = set()
    for scenario in (sdre, *map(observers.load, presets)):
        for row in rows_of(scenario).values():
            for condition in parts(row["content"], "condition"):
                met.add(row["content"]["props"]["data-check"])
                plain = " ".join(p for p in condition["props"]["children"] if isinstance(p, str))
                without_numbers = re.sub(r"\de−?\d+|\d s$|⁻¹| for ", "", plain)
                assert not re.findall(r"[^\W\d]", without_numbers), text_of(condition)
    assert met == {checker.id for checker in CHECKERS}


def explained(pieces):
    return [getattr(piece, "data-name") for piece in pieces if not isinstance(piece, str)]


def test_a_letter_means_what_its_theorem_means_by_it():
    assert explained(Explainer("peak-gain").formula("q = 2e−7")) == [GLOSSARY["q"].name]
    assert explained(Explainer("riccati-bounds").formula("q")) == ["q, the bound on P"]


def test_only_the_first_of_a_term_is_a_tab_stop():
    assert [piece.tabIndex for piece in Explainer().formula("HCH")] == [0, 0, -1]


def test_a_user_s_words_are_never_terms(rows_of):
    pieces = Explainer("", ["my box", "H"]).prose("The positivity of my box: |H| < 1.")
    assert explained(pieces) == ["Positivity"]
    plant = {"states": ["J"], "dynamics": ["-J"], "outputs": ["J"]}
    scenario = observers.Scenario.from_dict(
        {"plant": plant, "estimators": [{"kind": "luenberger", "label": "Kalman"}]}
    )
    content = rows_of(scenario)["check-noise-bound-0"]["content"]
    for area in ("table", "owner"):
        assert not {"J", "Kalman"} & set(map(text_of, parts(parts(content, area), "term")))
    assert "J" in map(text_of, parts(rows_of(scenario)["check-positivity-0"]["content"], "term"))


def test_quick_rows_arrive_first_and_what_does_not_apply_stands_last(rows_of):
    rows = rows_of(OPENING)
    arrived, standing = list(rows), sorted(rows, key=lambda name: rows[name]["rank"])
    assert arrived.index("check-poles-1") < arrived.index("check-positivity-0")
    assert standing[:2] == ["check-positivity-0", "check-loop-margins-0"]
    assert standing[-1] == "check-peak-gain-1"


@pytest.mark.parametrize(
    "changes", [{"loop_gain": 0.05}, {"loop_gain": 0.5}, {"loop_delay": 0.1}], ids=str
)
def test_a_glance_gives_the_verdict_of_the_whole_check(ask, changes):
    value = {f"estimators.0.{name}": value for name, value in changes.items()}
    answer = ask(OPENING, {"op": "set", "value": value}, route="checks", choices={"glance": "0"})
    assert answer == {"verdict": check_of(OPENING.replace(value), "positivity").verdict}


@pytest.mark.parametrize(
    ("preset", "changes", "row", "verdicts_shown"),
    [
        ("flexible-joint", {"estimators.1.q": 7}, "peak-gain-1", "violatedproved"),
        ("opening", {"estimators.0.loop_delay": 1}, "loop-margins-0", "violatedproved"),
        ("opening", {"estimators": [{"kind": "lkf"}]}, "positivity-0", "not applicable"),
    ],
)
def test_an_action_shows_its_result_before_it_can_be_applied(
    rows_of, preset, changes, row, verdicts_shown
):
    scenario = observers.load(preset).replace(changes | {"simulation.runs": 2})
    choices = {"row": f"check-{row}"}
    (plain,) = rows_of(scenario, choices=choices).values()
    assert "data-edit" not in json.dumps(plain)
    (priced,) = rows_of(scenario, choices=choices | {"action": "0"}).values()
    assert f"nowthenVerdict{verdicts_shown}" in text_of(priced["content"])
    assert "RMS error of" in text_of(priced["content"]) and "data-edit" in json.dumps(priced)


def test_the_limits_are_those_of_a_first_order_loop(ask):
    """L = kH/(s − a) is stable for k > a/H, and for delays below arccos(a/H)/√(H² − a²)."""
    plant = {"states": ["x"], "dynamics": ["2*x"], "outputs": ["x"]}
    scenario = observers.Scenario.from_dict(
        {"plant": plant, "estimators": [{"kind": "luenberger", "poles": [-3]}]}
    )
    limits = ask(scenario, route="checks")["limits"]
    gain = limits["estimators.0.loop_gain"]
    assert gain["low"] == pytest.approx(2 / 5) and "high" not in gain
    assert limits["estimators.0.loop_delay"]["high"] == pytest.approx(np.arccos(0.4) / 21**0.5)
    delayed = scenario.replace({"estimators.0.loop_delay": 0.1})
    assert set(ask(delayed, route="checks")["limits"]) == {"estimators.0.loop_delay"}


def test_q_is_limited_only_where_its_check_applies(ask):
    limits = ask(observers.load("flexible-joint"), route="checks")["limits"]
    assert limits["estimators.1.q"]["high"] == pytest.approx(0.27, abs=0.001)
    assert "estimators.1.q" not in ask(OPENING, route="checks")["limits"]


def test_positivity_is_proved_all_over_its_marked_range(ask):
    key = "estimators.0.loop_gain"
    limit = ask(OPENING.replace({key: 0.02}), route="checks")["limits"][key]
    assert limit == ask(OPENING, route="checks")["limits"][key]
    for gain in np.geomspace(limit["low"], limit["high"], 4):
        assert check_of(OPENING.replace({key: gain}), "positivity").verdict == "proved"
    assert check_of(OPENING.replace({key: limit["low"] / 2}), "positivity").verdict == "violated"


def test_only_placed_poles_have_handles(rows_of):
    def handles(options):
        rows = rows_of(OPENING.replace({"estimators": [options]}), choices={"row": "check-poles-0"})
        found = parts(rows["check-poles-0"]["content"], "pole")
        return [json.loads(handle["props"]["data-pole"]) for handle in found]

    assert handles({"kind": "luenberger", "poles": [[-2, 1]]}) == [[-2, 1], [-2, -1]]
    assert handles({"kind": "norm-based"}) == [[-3, 0], [-4, 0]]
    assert not handles({"kind": "luenberger", "gain": [3, 1]}) and not handles({"kind": "cgekf"})
