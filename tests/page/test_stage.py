import base64
import json

import numpy as np

import observers

OPENING = observers.load("opening").replace({"simulation.runs": 1, "noise.sample_period": 0.1})


def unpacked(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), "f4")


def test_the_diagram_s_signals_obey_its_arrows(ask):
    answer = ask(OPENING, choices={"view": "inside"})
    wires = answer["scene"]["stage"]["diagram"]["wires"]
    signals = {name: unpacked(wire["values"]) for name, wire in wires.items()}
    time = unpacked(answer["scene"]["time"])
    result = observers.run(OPENING, samples=None)
    estimate = np.interp(time, result.time, result.estimators["cgekf"].estimate[0, :, 0])
    np.testing.assert_allclose(signals["estimate"], estimate, atol=1e-4)
    np.testing.assert_allclose(signals["expected"], estimate, atol=1e-4)
    np.testing.assert_allclose(signals["residual"], signals["reading"] - estimate, atol=1e-4)
    faulty = (time > 5.2) & (time < 7)
    assert 0.25 < np.mean((signals["reading"] - signals["state"])[faulty]) < 0.35


def test_the_true_plant_s_equations_have_its_noise_and_bias(ask):
    text = json.dumps(ask(OPENING, choices={"view": "inside"})["slots"]["slot-plant"])
    assert "+ w_{2}" in text and "w_{1}" not in text and "+ b_{1} + v_{1}" in text


def test_a_reading_is_drawn_on_the_plant_only_if_it_is_a_state(ask):
    stages = [ask(s)["scene"]["stage"] for s in (OPENING, observers.load("pendulum"))]
    assert [stage["sensors"][0]["state"] for stage in stages] == [0, -1]
