"""The papers' experiments, against values that were computed independently with SciPy."""

import numpy as np
import pytest

import observers
from tests.shared import shared_file


def paper(name, changes=None):
    return observers.load(shared_file(f"scenarios/{name}.toml")).replace(changes or {})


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
