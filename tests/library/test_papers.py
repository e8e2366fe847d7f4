"""The papers' experiments, against values that were computed independently with SciPy."""

import numpy as np
import pytest

import observers
from tests.references import paper


def test_the_cubic_oscillator_s_gain():
    final = observers.run(paper("cubic-oscillator")).to_dict()["estimators"]["cgekf"]["final"]
    np.testing.assert_allclose(final["gain"], [[0], [1]], atol=1e-12)
    np.testing.assert_allclose(final["covariance"], np.eye(2), atol=1e-12)


@pytest.mark.parametrize(
    ("angle", "gain"),
    [(0, (-0.160499, -0.012423)), (2, (-0.163313, -0.012423)), (3.5, (1.119416, 2.012423))],
)
def test_the_pendulum_s_gains(angle, gain):
    changes = {"start.estimate": [angle, 0], "start.draw": "none", "simulation.duration": 0.01}
    result = observers.run(paper("pendulum", changes)).estimators
    np.testing.assert_allclose(result["sdre"].gain[0, 0].ravel(), gain, atol=1e-6)
    np.testing.assert_allclose(result["lkf"].gain[0, 0].ravel(), (-0.160499, -0.012423), atol=1e-6)


@pytest.mark.parametrize(
    ("method", "lost"), [("rk4", (0.018, 0.041, 0.108)), ("euler", (0.042, 0.084, 0.101))]
)
def test_the_pendulum_s_lost_runs(method, lost):
    table = observers.run(
        paper("pendulum", {"simulation.runs": 2000, "simulation.method": method})
    ).table()
    # Three standard errors of the difference between two studies of 2,000 runs.
    lost = np.array(lost)
    np.testing.assert_array_less(
        np.abs(table["lost"] - lost), 3 * np.sqrt(lost * (1 - lost) / 1000)
    )
    if method == "rk4":
        np.testing.assert_allclose(table["median_rmse.x1"], (0.119, 0.207, 0.123), rtol=0.06)


def test_an_ekf_that_assumes_an_exact_start_is_hardly_ever_lost():
    changes = {
        "simulation.runs": 1000,
        "estimators": [{"kind": "ekf", "covariance": 0}],
        "start.covariance": 0,
    }
    outcome = observers.run(paper("pendulum", changes)).estimators["ekf"]
    assert outcome.lost < 0.015
    assert outcome.median_rmse[0] == pytest.approx(0.115, rel=0.06)


def test_the_hybrid_observer_escapes_the_wrong_well():
    result = observers.run(paper("double-well"))
    ekf, grid, hybrid = (e.estimate[0, :, 0] for e in result.estimators.values())
    assert ekf[-1] == pytest.approx(0.9098, abs=1e-4)
    assert (hybrid[result.time < 4] > 0).all() and (hybrid[result.time > 6] < 0).all()
    assert abs(hybrid[-1] - result.state[0, -1, 0]) < 1e-6
    assert abs(grid[-1] - result.state[0, -1, 0]) < 0.07


@pytest.mark.parametrize(
    ("p", "peak"), [(2, 0.04276), (1.8, 0.03711), (1.2, 0.02411), (0.5, 0.00464)]
)
def test_the_flexible_joint_s_peak_errors(p, peak):
    outcome = observers.run(
        paper("flexible-joint", {"estimators.1.p": p}), samples=None
    ).estimators["norm-based"]
    assert np.abs(outcome.error[0, :, 0]).max() == pytest.approx(peak, abs=1e-5)
    assert outcome._paths["signal.norm"].max() == pytest.approx(0.574, abs=1e-3)


def test_a_small_p_forgets_a_wrong_start_slowly():
    changes = {"start.state": [0.1, 0, 0, 0], "start.estimate": [0, 0, 0, 0]}
    result = observers.run(paper("flexible-joint", changes), samples=None)
    luenberger, norm_based = (
        np.abs(e.error[0, result.time > 9, 0]).max() for e in result.estimators.values()
    )
    assert norm_based == pytest.approx(0.060, abs=1e-3)
    assert luenberger == pytest.approx(0.0002, abs=1e-4)


def test_the_filter_approaches_the_observer_like_epsilon():
    def estimates(scale):
        result = observers.run(paper("damped-pendulum", {"world.noise_scale": scale}))
        return result.estimators["minimum-energy"].estimate

    distances = [np.mean((estimates(scale) - estimates(0)) ** 2) for scale in (1e-2, 1e-4)]
    assert np.log10(distances[0] / distances[1]) / 2 == pytest.approx(1, abs=0.01)


def test_the_inverted_pendulum_s_value_function():
    result = observers.run(paper("inverted-pendulum"))
    value = {tuple(exponents): c for exponents, c in result.to_dict()["controller"]["value"]}
    expected = {
        (2, 0): 2.04858377, (1, 1): 3.09716754, (0, 2): 1.54858377, (4, 0): -0.23342330,
        (3, 1): -0.39020643, (0, 4): -0.00586571, (6, 0): 0.01858855,
    }  # fmt: skip
    assert {key: value[key] for key in expected} == pytest.approx(expected, abs=1e-8)
    assert np.abs(result.state[:, -1]).max() < 0.5


def test_the_cubic_oscillator_s_regulator_gain():
    changes = {"plant.dynamics.0": "-(x1 + x1^3)/2 - x2 + u", "controller": {"kind": "lqr"}}
    gain = observers.run(paper("cubic-oscillator", changes)).controller.gain
    np.testing.assert_allclose(gain, [[0.941675, 0.414214]], atol=1e-6)
