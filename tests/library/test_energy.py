"""The minimum-energy, grid and hybrid estimators, and their kin the particle filter."""

import re

import numpy as np
import pytest
import scipy.linalg

import observers
from observers.scenario.experiment import Experiment
from observers.simulation.simulate import finish
from observers.simulation.study import SIGNALS, KeptPaths, Simulation
from tests.estimator_cases import linear_rows, scenario_of

KINDS = pytest.mark.parametrize("kind", ["minimum-energy", "grid", "hybrid"])


def only(scenario, **more):
    return next(iter(observers.run(scenario, **more).estimators.values()))


@KINDS
@pytest.mark.parametrize(
    ("options", "steady"),
    [
        ({"forgetting": 0.5}, 0.5),
        ({"gamma": 2}, 0.43050),
        ({"gamma": 4, "target": "2*x1"}, 0.43050),
    ],
)
def test_the_steady_covariance_of_a_scalar_plant(kind, options, steady):
    lattice = {} if kind == "minimum-energy" else {"period": 0.05}
    scenario = scenario_of(
        ["-x1"], ["x1"], {"kind": kind} | options | lattice, world__noise_scale=0
    )
    tolerance = 1e-5 if kind == "minimum-energy" else 2e-3
    assert only(scenario).covariance[0, -1, 0, 0] == pytest.approx(steady, abs=tolerance)


def test_without_forgetting_and_gamma_it_is_the_ekf():
    scenario = observers.load("van-der-pol").replace(
        {"estimators": [{"kind": "ekf"}, {"kind": "minimum-energy"}]}
    )
    ekf, observer = observers.run(scenario).estimators.values()
    np.testing.assert_allclose(observer.estimate, ekf.estimate, atol=1e-10)


def test_sampling_fast_approaches_the_continuous_h_infinity_filter():
    scenario = scenario_of(
        ["-x1"], ["x1"], {"kind": "minimum-energy", "gamma": 2}, noise__sample_period=0.001
    )
    assert only(scenario).covariance[0, -1, 0, 0] == pytest.approx(0.43050, abs=2e-4)


@pytest.mark.parametrize(
    ("A", "process"),
    [
        ([[0, 1], [-1, -0.5]], [[0.5, 0.3], [0.3, 0.4]]),
        ([[0, 1], [-1, -0.5]], [[0, 0], [0, 0.01]]),
        (
            [[-1, 1, 0], [0, -1, 1], [-1, 0, -0.5]],
            [[0.5, -0.2, 0.1], [-0.2, 0.4, 0], [0.1, 0, 0.3]],
        ),
    ],
    ids=["dense", "small and singular", "three states"],
)
def test_the_curvature_approaches_the_riccati_solution_as_the_grid_is_refined(A, process):
    n = len(A)
    steady = scipy.linalg.solve_continuous_are(np.transpose(A), np.eye(n, 1), process, 0.5)

    def error(spacing):
        options = {"kind": "grid", "spacing": spacing, "period": spacing / 2}
        scenario = scenario_of(
            linear_rows(A),
            ["x1"],
            options,
            noise={"process": process, "sensor": 0.5},
            world__noise_scale=0,
            simulation__duration=20,
        )
        return np.abs(only(scenario).covariance[0, -1] - steady).max() / steady.max()

    assert error(0.2) < min(0.4 * error(0.6), 0.01)


@pytest.mark.parametrize("period", [0, 0.1, 0.03])
@pytest.mark.parametrize(("kind", "within"), [("grid", 0.03), ("hybrid", 0.03), ("particle", 0.06)])
def test_on_a_driven_linear_plant_the_estimate_is_the_kalman_filter_s(kind, within, period):
    options = {"kind": kind, "particles": 20_000} if kind == "particle" else {"kind": kind}
    scenario = scenario_of(
        ["x2", "-x1 - x2 + u"],
        ["x1"],
        [options, {"kind": "ekf"}],
        inputs=["u"],
        simulation__input=["sin(t)"],
        noise={"process": 0.2, "sensor": 0.1, "sample_period": period},
        start__covariance=0.2,
        plant__box={"x1": [-4, 4], "x2": [-4, 4]},
        simulation__duration=6,
    )
    ours, kalman = observers.run(scenario).estimators.values()
    np.testing.assert_allclose(ours.estimate[0, -1], kalman.estimate[0, -1], atol=within)
    np.testing.assert_allclose(ours.covariance[0, -1], kalman.covariance[0, -1], atol=within / 3)


@KINDS
def test_an_infeasible_gamma_is_refused_with_one_that_works(kind):
    scenario = scenario_of(
        ["x1"],
        ["x1"],
        [{"kind": kind, "gamma": 0.5}, {"kind": "ekf"}],
        simulation__duration=1,
        world__noise_scale=0,
    )
    result = observers.run(scenario)
    assert list(result.estimators) == ["ekf"]
    assert result.refused[kind].field == "estimators.0.gamma"
    limit, advised = map(float, re.findall(r"\d+\.?\d*", result.refused[kind].message))
    assert limit == pytest.approx(1, abs=0.01)
    assert only(scenario.replace({"estimators.0.gamma": advised})).failed == 0


def test_a_grid_too_large_is_refused_with_a_spacing_that_works():
    scenario = scenario_of(
        ["x2", "-x1"],
        ["x1"],
        [{"kind": "grid", "spacing": 1e-9}, {"kind": "ekf"}],
        simulation__duration=0.3,
    )
    advised = float(re.search(r"Use (\S+)", observers.run(scenario).refused["grid"].message)[1])
    assert not observers.run(scenario.replace({"estimators.0.spacing": advised})).refused


def test_four_states_are_refused():
    scenario = observers.load("flexible-joint").replace({"estimators.1": {"kind": "hybrid"}})
    assert "up to 3 states" in observers.run(scenario).refused["hybrid"].message


def test_a_state_that_leaves_the_box_is_announced():
    scenario = scenario_of(["1"], ["x1"], {"kind": "hybrid"}, world__noise_scale=0)
    result = observers.run(scenario)
    assert "left the box" in str(result.notes[0])
    assert result.estimators["hybrid"].rmse[0] < 1e-9


def test_the_hybrid_observer_keeps_the_pendulums_that_the_ekf_loses():
    changes = {"estimators": [{"kind": "hybrid"}, {"kind": "ekf"}], "simulation.runs": 128}
    hybrid, ekf = observers.run(observers.load("pendulum").replace(changes)).estimators.values()
    assert hybrid.lost_interval[1] < ekf.lost_interval[0]


def test_the_particles_log_density_tends_to_the_energy():
    small = {"process": 0.05, "sensor": 0.05, "covariance": 0.05}
    estimators = [
        {"kind": "grid", "spacing": 0.02, "period": 0.02},
        {"kind": "particle", "particles": 50_000} | small,
    ]
    scenario = scenario_of(
        ["-x1 - x1^3"],
        ["x1"],
        estimators,
        plant__box={"x1": [-1, 1]},
        start__state=[0.5],
        world__noise_scale=0,
        simulation__duration=1,
    )
    result = finish(Simulation(Experiment.of(scenario), KeptPaths(signals=(*SIGNALS, "film"))))
    energy, density = (e._paths["film.frames"][0, -1] for e in result.estimators.values())
    centres, seen = np.linspace(-1, 1, 121)[1::2], density > 0.05 * density.max()
    expected = np.interp(centres[seen], np.linspace(-1, 1, len(energy)), energy)
    assert expected.max() > 0.1
    np.testing.assert_allclose(-0.05 * np.log(density[seen] / density.max()), expected, atol=0.02)


@pytest.mark.parametrize(
    "kind",
    ["ekf", "ukf", "sdre", "minimum-energy", "cgekf", "scheduled", "grid", "hybrid", "particle"],
)
def test_state_dependent_noise_is_taken_at_the_estimate(kind):
    own = {
        "cgekf": {"design_point": [2]},
        "scheduled": {"design_points": [[2]]},
        "particle": {"particles": 5000},
    }
    scenario = scenario_of(
        ["0"],
        ["x1"],
        {"kind": kind} | own.get(kind, {}),
        plant__noise_input=[["0.1*x1^2"]],
        noise__sensor=0.04,
        start={"state": [2], "covariance": 0.05},
        world__noise_scale=0,
        simulation__duration=5,
    )
    assert only(scenario).covariance[0, -1, 0, 0] == pytest.approx(
        0.4 * 0.2, rel=0.15 if kind == "particle" else 0.01
    )
