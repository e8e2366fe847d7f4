"""What the views show, against NumPy, SciPy and closed forms."""

import numpy as np
import pytest
import scipy.stats

import observers
from observers.analysis.bounds import bounds
from observers.analysis.certified_starts import certified_starts
from observers.analysis.consistency import consistency
from observers.analysis.distributions import distributions
from observers.analysis.maps import MapPoints, map_values
from observers.analysis.spread import spreads
from observers.analysis.sweep import Axis, Cell
from observers.checks.base import Check
from observers.checks.claims import Claim, Starts
from observers.checks.promises import Contracts
from observers.scenario.experiment import Experiment
from observers.simulation.simulate import finish
from observers.simulation.study import SIGNALS, KeptPaths, Simulation

RUNS, SAMPLES = 512, 51
LINEAR = {
    "plant": {"states": ["x", "v"], "dynamics": ["v", "-3*x - v"], "outputs": ["x"]},
    "noise": {"process": 0.5, "sensor": 0.02, "sample_period": 0.05},
    "start": {"covariance": 0.3, "draw": "state"},
    "simulation": {"runs": RUNS, "duration": 5, "step": 0.005},
    "estimators": [{"kind": "ekf"}, {"kind": "ekf", "label": "proud", "process": 0.01}],
}


@pytest.fixture(scope="module")
def experiment():
    return Experiment.of(observers.Scenario.from_dict(LINEAR))


@pytest.fixture(scope="module")
def result(experiment):
    return finish(Simulation(experiment, KeptPaths(range(RUNS), SAMPLES, (*SIGNALS, "nis"))))


def test_the_spread_holds_the_quantiles_of_the_error(result):
    spread = spreads(result, 1)["ekf"]
    expected = np.quantile(result.estimators["ekf"].error[..., 1], [0.05, 0.95, 0.25, 0.75, 0.5], 0)
    assert np.allclose([*spread.middle_90, *spread.middle_half, spread.median], expected)


def test_a_kalman_filter_is_consistent_unless_it_assumes_too_little_noise(result):
    found = consistency(result, 1)
    assert found.nees.band == pytest.approx(
        scipy.stats.chi2.interval(0.95, 2 * RUNS, scale=1 / RUNS)
    )
    assert found.nees.estimators["ekf"].settled == pytest.approx(2, rel=0.06)
    assert found.nis.estimators["ekf"].settled == pytest.approx(1, rel=0.06)
    assert found.coverage["ekf"].settled == pytest.approx(0.9545, abs=0.01)
    assert found.nees.estimators["proud"].verdict == "overconfident"


def test_a_kalman_filter_meets_the_bound(experiment, result):
    found = bounds(experiment, result, 1, SAMPLES)
    assert np.mean(found.simulated["ekf"] / found.cramer_rao) == pytest.approx(1, abs=0.03)


def test_histograms_count_the_runs_and_ellipses_hold_95_percent(result):
    found, outcome = distributions(result, 1, (0, 1)), result.estimators["ekf"]
    own = found.estimators["ekf"]
    counts, _ = np.histogram(outcome.error[:, -1, 1], found.edges)
    assert np.allclose(own.histogram[-1], counts / RUNS)
    points, weight = own.believed_ellipses[-1], np.linalg.inv(outcome.covariance[0, -1])
    assert np.allclose((points @ weight * points).sum(1), scipy.stats.chi2.ppf(0.95, 2), rtol=1e-4)


@pytest.mark.parametrize("axes", [(0, 1), (1,)])
def test_the_certified_outline_lies_on_the_level_set(experiment, axes):
    starts = Starts("estimate", np.array([1.0, -2.0]), np.array([[2.0, 0.5], [0.5, 1.0]]), 3.0)
    claim = Claim(Contracts(starts.weight, 1.0), starts=starts)
    check = Check(id="positivity", estimator="ekf", verdict="proved", values={}, claims=(claim,))
    cuts = certified_starts(experiment, [check], axes).estimators
    offsets = cuts["ekf"].outline.T - starts.centre[list(axes)]
    assert np.allclose((offsets @ starts.weight[np.ix_(axes, axes)] * offsets).sum(1), 3)
    assert cuts["proud"].covers == "none"


def test_a_map_finds_the_slope_of_a_power_law_and_says_where_nothing_ran():
    axis = Axis.spanning("noise.sensor", 0.01, 100, 5, log=True)
    cells = {
        (k,): Cell({"a": {"rmse.x": value**0.25, "lost": 0, "nees": 1, "failed": 0}})
        for k, value in enumerate(axis.values)
    }
    cells[(2,)] = Cell({}, {"a": "no design"})
    found = map_values(["a"], MapPoints([axis]), cells, "square", "x", "a", 1)
    assert found.slope == pytest.approx(0.5)
    assert found.reasons == {(2,): "no design"} and np.isnan(found.values["a"][(2,)])
