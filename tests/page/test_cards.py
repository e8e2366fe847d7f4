import base64
import json

import numpy as np
import pytest

import observers
from tests.checks.deciding import check_of

RUNAWAY = observers.load("unstable-first-order").replace({"estimators": [{"kind": "luenberger"}]})


def verdicts(answer):
    text = json.dumps(answer["cards"])
    return {word for word in ("proved", "not-applicable") if f"verdict {word}" in text}, text


def test_the_data_view_s_cards_judge_the_sampled_log(client, ask):
    rows = "".join(f"{k},0.1\n" for k in range(20))
    digest = json.loads(client.post("/_lab/log", data=f"time,y\n{rows}").data)["digest"]
    assert verdicts(ask(RUNAWAY, route="checks"))[0] == {"proved"}
    for log in ({"digest": digest, "name": "slow.csv"}, None):
        _, text = verdicts(ask(RUNAWAY, route="checks", choices={"view": "data"}, log=log))
        assert "these are sampled" in text and "errors decay" not in text


def test_no_card_is_shown_for_a_log_that_is_not(ask):
    log = {"digest": "0" * 64, "name": "gone.csv"}
    assert "cards" not in ask(RUNAWAY, route="checks", choices={"view": "data"}, log=log)


def test_the_noise_bound_is_laid_over_the_monte_carlo_errors(ask):
    figures = ask(RUNAWAY, choices={"view": "monte-carlo"})["figures"]
    name = figures["chart-errors-0"]["layout"]["meta"]["overlay"]
    traces = ask(RUNAWAY, route="checks")["overlays"][name]["traces"]
    levels = [np.frombuffer(base64.b64decode(trace["y"]["bdata"]), "f4")[0] for trace in traces]
    rms = check_of(RUNAWAY, "noise-bound").values["mean_square"] ** 0.5
    assert levels == pytest.approx([rms, -rms])
