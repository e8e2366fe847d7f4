"""The integral gain plus its allowance is never below the true integral, and is close to it."""

import numpy as np
import pytest
import scipy.integrate

from observers.numerics.peak_gain import integral_gain


def assert_bounds(A, F, true, within=2e-3):
    assert true <= sum(integral_gain(A, F)) <= true * (1 + within)


@pytest.mark.parametrize("speed", [1e-9, 1, 1e6])
@pytest.mark.parametrize("n", [1, 3, 12])
def test_a_chain_of_equal_lags_in_units_that_hide_all_but_the_last(n, speed):
    A = speed * (1e9 * np.eye(n, k=-1) - np.eye(n))
    assert_bounds(A, np.eye(n)[:, :1], 1e9 ** (n - 1) / speed)


@pytest.mark.parametrize(("slow", "within"), [(1e-2, 2e-3), (1e-7, 0.1)])
def test_a_stiff_loop(slow, within):
    # The fast state empties into the slow one, which carries the integral.
    A = np.array([[-1e6, 0], [1e6, -slow]])
    assert_bounds(A, np.array([[1e-3], [1.0]]), 1.001 / slow, within)


@pytest.mark.parametrize(("damping", "within"), [(0.1, 2e-3), (1e-3, 0.02), (1e-6, 3)])
def test_a_resonance_too_long_to_resolve(damping, within):
    A = np.array([[-damping, 1e6], [-1e-6, -damping]])
    # ∫|sin t|·exp(−at) dt = coth(πa/2)/(1 + a²), and the other state adds next to nothing.
    true = 1e6 / np.tanh(np.pi * damping / 2) / (1 + damping**2)
    assert_bounds(A, np.array([[0], [1.0]]), true, within)


@pytest.mark.parametrize("seed", range(6))
def test_random_loops_in_odd_units_agree_with_an_ode_solver(seed):
    generator = np.random.default_rng(seed)
    n, p = generator.integers(1, 13), generator.integers(1, 4)
    A, F = generator.normal(size=(n, n)), generator.normal(size=(n, p))
    A -= (np.linalg.eigvals(A).real.max() + 0.5) * np.eye(n)
    units, speed = 10 ** generator.uniform(-9, 6, (n, 1)), 10 ** generator.uniform(-9, 6)

    def slope(_, joint):
        state = joint[1:].reshape(n, p)
        return np.append(np.linalg.norm(units * state, 2) / units.max(), A @ state)

    path = scipy.integrate.solve_ivp(slope, (0, 50), np.append(0, F), rtol=1e-8, atol=1e-10)
    assert_bounds(speed * A * units / units.T, speed * units * F, path.y[0, -1] * units.max(), 0.01)
