import numpy as np

import observers
from tests.page.charts import numbers

JOINT = observers.load("flexible-joint").replace({"simulation.runs": 1, "simulation.duration": 1})
COARSE = {"view": "map", "side": "0"}
ALONG_Q = {"view": "map", "x": "estimators.1.q", "x0": "0.01", "x1": "2", "y": "none", "of": "1"}


def test_the_outline_ends_at_the_certified_q(ask):
    frame = ask(JOINT, choices=ALONG_Q)
    figure = frame["figures"]["chart-map"]
    outline = figure["data"][-1]["x"]
    end = np.nanmax(numbers(outline))
    values = np.array(figure["layout"]["meta"]["picks"][0]["values"])
    assert 0 < (values < end).sum() < len(values)
    assert np.array_equal(values < end, values <= 0.269)
    assert "is certified by peak-gain" in str(frame["slots"]["slot-legend"])


def test_an_estimator_without_a_theorem_gets_no_verdict(ask):
    scenario = observers.load("pendulum").replace({"simulation.runs": 1, "simulation.duration": 1})
    frame = ask(scenario, choices={"view": "map", "side": "0", "of": "0"})
    assert frame["status"] == "100 points of 1 run"
    assert "certified" not in str(frame["slots"]["slot-legend"])


def test_exact_cells_do_not_take_all_the_colours(ask):
    changes = {"world.sensor_bias": ["0.1"], "simulation.duration": 0.2}
    frame = ask(JOINT.replace(changes | {"estimators.1.bias_bound": None}), choices=COARSE)
    cells = frame["figures"]["chart-map"]["data"][0]
    assert "0" in cells["text"][0] and cells["zmax"] - cells["zmin"] < 6.001
