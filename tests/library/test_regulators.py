import re

import control
import numpy as np
import pytest
import scipy.linalg

import observers
from observers.analysis.attraction import attraction
from observers.estimators import KINDS
from observers.scenario.experiment import Experiment
from tests.estimator_cases import scenario_of

INVERTED = observers.load("inverted-pendulum")


def closed(dynamics, /, inputs=("u",), parameters=None, **controller):
    return scenario_of(
        dynamics,
        ["x1"],
        inputs=list(inputs),
        parameters=parameters or {},
        controller={"kind": "series"} | controller,
        world__noise_scale=0,
        start__state=[0.3] * len(dynamics),
    )


def polynomial(terms, x):
    return sum(c * np.prod(x ** np.array(exponents)) for exponents, c in terms)


def gradient(terms, x):
    return np.array([polynomial(terms, x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))])


def test_the_scalar_isaacs_series():
    scenario = closed(
        ["-x1 + x1^2 + u + d"],
        ("u", "d"),
        disturbances=["d"],
        cost="(x1^2 + u^2 - 4*d^2)/2",
        degree=5,
    )
    value = [c for _, c in observers.run(scenario).controller.value]
    np.testing.assert_allclose(
        value, [0.21525044, 0.10847602, 0.05399492, 0.02468339, 0.00955012], atol=1e-8
    )


@pytest.mark.parametrize("degree", range(1, 8))
def test_the_hamilton_jacobi_residuals_fall_at_the_promised_orders(degree):
    def f(x, u, d):
        return np.array(
            [
                x[1] + 0.3 * x[0] * u,
                np.exp(x[0]) - 1 - np.tanh(x[1]) + np.sin(u) + u**2 / 4 + d / (1 + x[0]),
            ]
        )

    def cost(x, u, d):
        return np.cosh(x[0]) - 1 + x[1] ** 2 + x[0] * u / 3 + u**2 + u**3 / 5 - 9 * d**2

    scenario = closed(
        ["x2 + 0.3*x1*u", "exp(x1) - 1 - tanh(x2) + sin(u) + u^2/4 + d/(1 + x1)"],
        ("u", "d"),
        disturbances=["d"],
        cost="cosh(x1) - 1 + x2^2 + x1*u/3 + u^2 + u^3/5 - 9*d^2",
        degree=degree,
    )
    regulator = Experiment.of(scenario).loop.regulator

    def residuals(size):
        x = size * np.array([1, -0.6])
        u, d = (polynomial(regulator.terms(row), x) for row in regulator.feedback)
        hamiltonian = gradient(regulator.terms(regulator.value), x) @ f(x, u + 1e-30j, d) + cost(
            x, u + 1e-30j, d
        )
        return np.abs([hamiltonian.real, hamiltonian.imag * 1e30])

    size = 0.01 if degree < 6 else 0.03  # Any nearer, rounding is all that is left.
    orders = np.log2(residuals(2 * size) / residuals(size))
    assert orders[0] > degree + 2 - 0.2
    assert orders[1] > degree + 1 - 0.2


def test_lqr_is_python_control_s_and_its_cost_is_its_value():
    scenario = closed(
        ["x2 + v", "2*x1 + u"], ("u", "v"), kind="lqr", cost="x1^2 + x2^2/2 + x1*u/2 + u^2 + 2*v^2"
    )
    gain, K, _ = control.lqr(
        [[0, 1], [2, 0]], [[0, 1], [1, 0]], np.diag([2, 1]), np.diag([2, 4]), [[0.5, 0], [0, 0]]
    )
    result = observers.run(scenario).controller
    np.testing.assert_allclose(result.gain, gain, atol=1e-10)
    assert result.cost == pytest.approx(0.09 * K.sum() / 2, rel=1e-6)


def test_sdre_control_is_scipy_s_along_the_path():
    result = observers.run(
        closed(["x2", "4*sin(x1) + (2 + cos(x1))*u"], kind="sdre").replace(
            {"start.state": [2.5, 1]}
        ),
        samples=100,
    )
    for x, u in zip(result.state[0], result._paths["u"][0].ravel(), strict=True):
        B = np.array([[0], [2 + np.cos(x[0])]])
        K = scipy.linalg.solve_continuous_are(
            [[0, 1], [4 * np.sinc(x[0] / np.pi), 0]], B, np.eye(2), 1
        )
        assert u == pytest.approx(-(B.T @ K @ x)[0], rel=1e-7)
    assert np.abs(result.state[0, -1]).max() < 1e-3


def test_one_design_serves_a_range_of_a_parameter():
    scenario = closed(["a*x1 + u"], parameters={"a": 1}, degree=6)
    scenario = scenario.replace({"controller.parameters": ["a"]})
    for a in (0.6, 1.4):
        result = observers.run(scenario.replace({"world.parameters.a": a}))
        assert -result._paths["u"][0, 0, 0, 0] / 0.3 == pytest.approx(a + np.hypot(a, 1), abs=2e-4)


@pytest.mark.parametrize("controller", ["lqr", "sdre", "series"])
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"norm-based"}))
def test_every_estimator_can_close_the_loop(kind, controller):
    changes = {
        "estimators": [{"kind": kind}],
        "controller.feedback": kind,
        "controller.kind": controller,
        "start.state": [0.3, 0],
        "simulation": {"runs": 2, "duration": 6},
    }
    result = observers.run(INVERTED.replace(changes))
    assert np.abs(result.state[:, -1]).max() < 0.4
    assert result.controller.cost != result.controller.state_feedback_cost


def test_the_twin_is_the_loop_on_the_true_state():
    ideal = observers.run(INVERTED.replace({"controller.feedback": "state"})).controller.cost
    assert observers.run(INVERTED).controller.state_feedback_cost == pytest.approx(ideal, rel=1e-10)


def test_estimators_know_the_control_but_not_the_disturbance():
    quiet = INVERTED.replace({"world.noise_scale": 0, "simulation.runs": 1})
    assert observers.run(quiet).estimators["cgekf"].rmse[1] > 0.01
    assert (
        observers.run(quiet.replace({"simulation.input": None})).estimators["cgekf"].rmse[1] < 1e-12
    )


def test_the_stabilised_starts_of_a_cubic_plant():
    experiment = Experiment.of(closed(["x1^3 + u"], degree=3))
    found = attraction(experiment.loop.regulator, experiment.setup, (0,))
    # u = −x holds |x| < 1, and u = −x − x³ holds everything.
    np.testing.assert_array_equal(found.stabilised[1][0], np.abs(found.ticks[0]) < 1)
    assert found.stabilised[3].all()


def refusal(scenario):
    with pytest.raises(observers.ScenarioError) as error:
        observers.run(scenario)
    return error.value.problems[0]


def test_an_infeasible_gamma_is_refused_with_its_limit_and_one_that_works():
    scenario = closed(
        ["x1 + u + d"], ("u", "d"), {"g": 0.9}, disturbances=["d"], cost="(x1^2 + u^2 - g^2*d^2)/2"
    )
    problem = refusal(scenario)
    limit, advised = map(float, re.findall(r"\d+\.?\d*", problem.message))
    assert (problem.field, limit) == ("plant.parameters.g", 1)
    assert observers.run(scenario.replace({problem.field: advised})).controller
    assert (
        "γ = 1"
        in refusal(scenario.replace({"controller.cost": "(x1^2 + u^2 - 0.25*d^2)/2"})).message
    )


@pytest.mark.parametrize(
    ("dynamics", "controller", "field", "words"),
    [
        ("cos(x1) + u", {}, "plant.dynamics.0", "Add -1"),
        ("x1 + sign(u)", {}, "plant.dynamics.0", "tanh"),
        ("x1 + u^3", {}, "controller.controls", "cannot move"),
        ("x1 + u", {"cost": "x1^2 - u^2"}, "controller.cost", "Try (x1^2 + u^2)/2"),
        ("x1 + u", {"cost": "u^2 - x1^2"}, "controller.cost", "downward"),
        ("x1 + u", {"cost": "(x1 - 1)^2 + u^2"}, "controller.cost", "slope -2"),
    ],
)
def test_an_impossible_controller_is_refused(dynamics, controller, field, words):
    problem = refusal(closed([dynamics], **controller))
    assert problem.field == field
    assert words in problem.message
