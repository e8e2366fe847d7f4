"""The margins that the rows draw, and the poles that they name."""

import control
import numpy as np
import pytest

import observers
from observers.numerics.linear import describe_modes
from tests.checks.deciding import check_of


def oscillator(**options):
    plant = {"states": ["x", "v"], "dynamics": ["v", "x - v"], "outputs": ["x"]}
    estimator = {"kind": "luenberger", **options}
    return observers.Scenario.from_dict({"plant": plant, "estimators": [estimator]})


def test_the_clearance_is_python_control_s_stability_margin():
    loop = control.ss([[0, 1], [1, -1]], [[0.2], [9]], [[1, 0]], 0)
    gauge = check_of(oscillator(gain=[0.2, 9]), "loop-margins").gauge
    assert gauge.value == pytest.approx(control.stability_margins(loop)[2], rel=1e-3)


@pytest.mark.parametrize("check", ["positivity", "loop-margins", "poles"])
@pytest.mark.parametrize("gain", [0.05, 1])
def test_a_bar_passes_its_mark_if_the_check_is_proved(check, gain):
    found = check_of(oscillator(poles=[-2, -3], loop_gain=gain), check)
    assert (found.gauge.value > found.gauge.threshold) == (found.verdict == "proved") == (gain == 1)


def test_the_damping_is_that_of_the_placed_pair():
    assert check_of(oscillator(poles=[[-3, 4]]), "poles").gauge.value == pytest.approx(0.6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("count", [2, 3, 4, 6])
def test_a_repeated_mode_is_not_split_by_rounding(count, unit):
    modes = np.roots(np.poly([-10.5 * unit] * count + [-unit]))
    assert sorted(describe_modes(modes).split(", ")) == sorted(
        [f"{-10.5 * unit:.3g}"] * count + [f"{-unit:.3g}"]
    )


def test_modes_that_are_merely_close_or_slow_stay_apart():
    assert describe_modes(np.array([-50 + 0.01j, -50 - 0.01j])) == "-50 ± 0.01i"
    assert describe_modes(np.array([-1e7, -1 + 1j, -1 - 1j])) == "-1e+07, -1 ± 1i"
