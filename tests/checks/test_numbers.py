"""The numbers on the cards are close to the best there are, not merely safe."""

import itertools

import numpy as np
import pytest
import scipy.linalg

import observers
from tests.checks.deciding import check_of
from tests.estimator_cases import linear_rows, scenario_of


@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
@pytest.mark.parametrize("poles", [[-1, -1], [-1, -2], [-50, -50], [[-0.1, 30]], [-0.01, -100]])
@pytest.mark.parametrize("boxed", [True, False])
def test_a_linear_loop_decays_nearly_as_fast_as_its_slowest_pole(unit, poles, boxed):
    scenario = scenario_of(
        ["x2*k", "-x1/k"],
        ["x1"],
        {"kind": "luenberger", "poles": poles},
        parameters={"k": unit},
        plant__box={"x1": [-unit, unit], "x2": [-1, 1]} if boxed else {},
    )
    slowest = -max(np.ravel(pole)[0] for pole in poles)
    assert slowest / 2 <= check_of(scenario, "positivity").values["rate"] <= slowest * (1 + 1e-6)


@pytest.mark.parametrize("n", [3, 4, 6, 8])
def test_so_does_a_chain_with_one_repeated_pole(n):
    chain = scenario_of(
        linear_rows(np.eye(n, k=1)), ["x1"], {"kind": "luenberger", "poles": [-20] * n}
    )
    assert 10 <= check_of(chain, "positivity").values["rate"] <= 20


def lorenz_with(gain, weight):
    lorenz = observers.load("lorenz")
    centre = np.mean(list(lorenz.plant.box.values()), axis=1).tolist()
    options = {"kind": "luenberger", "gain": gain, "design_point": centre, "lyapunov": weight}
    return lorenz.replace({"estimators": [options]})


def test_lorenz_is_decided_exactly_at_the_corners_of_its_box():
    generator, verdicts = np.random.default_rng(0), set()
    for _ in range(12):
        gain = [generator.uniform(20, 400), generator.uniform(-30, 300), 0]
        scenario = lorenz_with(gain, (10 ** generator.uniform(-0.5, 0.5, 3)).tolist())
        check = check_of(scenario, "positivity")
        sigma, rho, beta = scenario.plant.parameters.values()

        def loop(x, y, z, sigma=sigma, rho=rho, beta=beta, gain=gain):
            J = np.array([[-sigma, sigma, 0], [rho - z, -1, -x], [y, x, -beta]])
            return J - np.outer(gain, [1, 0, 0])

        options = scenario.estimators[0]
        P = scipy.linalg.solve_continuous_lyapunov(
            loop(*options.design_point), -np.diag(options.lyapunov)
        )
        corners = [loop(*x) @ P for x in itertools.product(*scenario.plant.box.values())]
        least = min(np.linalg.eigvalsh(-(M + M.T) / 2)[0] for M in corners)
        assert check.verdict == ("proved" if least > 0 else "violated")
        assert least <= 0 or check.values["margin"] == pytest.approx(least, rel=1e-6)
        verdicts.add(check.verdict)
    assert verdicts == {"proved", "violated"}


def test_a_bounded_term_in_two_entries_is_not_counted_twice():
    rotation = ["-x1 + 50*sin(300*t)*x2", "-x2 - 50*sin(300*t)*x1"]
    scenario = scenario_of(rotation, ["x1"], {"kind": "luenberger", "gain": [0, 0]})
    assert check_of(scenario, "positivity").values["rate"] == pytest.approx(1)


def test_the_noise_bound_of_a_linear_plant_is_its_exact_mean_square():
    A, C, H = np.array([[0, 1], [-2, -0.3]]), np.array([[1, 0]]), np.array([[3], [4]])
    scenario = scenario_of(
        linear_rows(A),
        linear_rows(C),
        {"kind": "luenberger", "gain": H.tolist(), "loop_gain": 2},
        noise={"process": [0, 0.5], "sensor": 0.01},
        world__noise_scale=3,
    )
    noise = 3 * (np.diag([0, 0.5]) + 4 * 0.01 * H @ H.T)
    exact = np.diag(scipy.linalg.solve_continuous_lyapunov(A - 2 * H @ C, -noise))
    values = check_of(scenario, "noise-bound").values
    assert exact.sum() <= values["mean_square"] <= exact.sum() * (1 + 1e-6)
    assert np.all(exact <= values["per_state"])


def test_the_noise_bound_lies_above_the_monte_carlo_error():
    cubic = observers.load("cubic-oscillator").replace({"simulation.runs": 500})
    simulated = observers.run(cubic).estimators["cgekf"].rmse ** 2
    check = check_of(cubic, "noise-bound")
    assert check.claims[0].region.is_everything
    assert simulated.sum() < check.values["mean_square"] < 5 * simulated.sum()


def test_there_is_no_noise_bound_without_positivity():
    with pytest.raises(StopIteration):
        check_of(observers.load("van-der-pol"), "noise-bound")


def test_the_search_widens_the_radius_and_shows_its_cost_first():
    damped = observers.load("damped-pendulum")
    assert check_of(damped, "riccati-bounds").values["radius"] == pytest.approx(0.0325, abs=2e-4)
    found = check_of(damped, "riccati-bounds", search=0)
    applied = damped.replace(found.actions[0].changes)
    assert check_of(applied, "riccati-bounds").values["radius"] >= 0.21
    errors = [observers.run(s).estimators["minimum-energy"].rmse[0] for s in (damped, applied)]
    assert found.table[1][0] == "RMS error of x1" and errors[1] > errors[0]
    assert list(map(float, found.table[1][1:])) == pytest.approx(errors, rel=0.01)
