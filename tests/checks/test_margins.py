import control
import numpy as np
import pytest

import observers
from observers.numerics.linear import kalman_design
from observers.numerics.margins import Loop
from tests.checks.deciding import check_of
from tests.estimator_cases import scenario_of

THIRD_ORDER = scenario_of(
    ["x2", "x3", "-x1 - 2*x2 - 2*x3"], ["x1"], {"kind": "luenberger", "gain": [0, 0, 1.5]}
)


@pytest.mark.parametrize(("preset", "phase"), [("cubic-oscillator", 100.70), ("pendulum", 89.50)])
def test_the_reference_phase_margins(preset, phase):
    scenario = observers.load(preset).replace({"estimators": [{"kind": "cgekf"}]})
    assert check_of(scenario, "loop-margins").values["phase"] == pytest.approx(phase, abs=0.005)


def test_margins_agree_with_python_control_and_keep_the_guarantee():
    generator = np.random.default_rng(5)
    for n in np.repeat([1, 2, 3, 4], 8):
        A, C = generator.normal(size=(n, n)), generator.normal(size=(1, n))
        H, _ = kalman_design(A, C, np.eye(n), 0.1 * np.eye(1))
        loop = Loop(A, H, C)
        gains, phases, _, _, crossovers, _ = control.stability_margins(
            control.ss(A, H, C, 0), returnall=True
        )
        (low, high), (phase, delay) = loop.gain_range(), loop.margins()
        assert low == pytest.approx(max([0, *gains[gains < 1]]), abs=1e-6)
        assert phase == pytest.approx(np.abs(phases).min(initial=np.inf), rel=1e-6)
        assert delay == pytest.approx(
            (np.radians(phases % 360) / crossovers).min(initial=np.inf), rel=1e-6
        )
        assert low <= 0.5 and high == np.inf and phase >= 60


def grows(scenario):
    n = len(scenario.plant.states)
    start = {"state": [0] * n, "estimate": [1] * n, "draw": "none"}
    changes = {"start": start, "world.noise_scale": 0, "simulation": {"duration": 300, "runs": 1}}
    outcome = next(iter(observers.run(scenario.replace(changes)).estimators.values()))
    sizes = np.abs(outcome.error[0, :, 0])
    return not sizes[-200:].max() < sizes[200:400].max()


@pytest.mark.parametrize(
    ("scenario", "margin", "option", "worse"),
    [
        (observers.load("unstable-first-order"), "gain_low", "loop_gain", -1),
        (observers.load("unstable-first-order"), "delay", "loop_delay", 1),
        (THIRD_ORDER, "gain_high", "loop_gain", 1),
        (THIRD_ORDER, "delay", "loop_delay", 1),
    ],
)
def test_the_simulation_goes_unstable_where_the_card_says(scenario, margin, option, worse):
    limit = check_of(scenario, "loop-margins").values[margin]
    for side in (-1, 1):
        changed = scenario.replace({f"estimators.0.{option}": limit * (1 + 0.02 * side * worse)})
        assert check_of(changed, "loop-margins").verdict == ("violated" if side > 0 else "proved")
        assert grows(changed) == (side > 0)


def test_each_channel_is_opened_with_the_others_closed():
    scenario = scenario_of(["x1 + x2", "2*x2 - x1"], ["x1", "x2"], {"kind": "cgekf"})
    A = np.array([[1, 1], [-1, 2]])
    H = control.lqe(A, np.eye(2), np.eye(2), np.eye(2), np.eye(2))[0]
    for k, found in enumerate(check_of(scenario, "loop-margins").values["channels"]):
        others = H * (np.arange(2) != k)
        phase = control.margin(control.ss(A - others, H[:, [k]], np.eye(2)[[k]], 0))[1]
        assert found["phase"] == pytest.approx(abs(phase), rel=1e-6)
