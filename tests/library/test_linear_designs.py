"""Riccati equations, discretisation and pole placement, against SciPy and in any units."""

import numpy as np
import pytest
import scipy.linalg

from observers.numerics.linear import DesignError, discretise, kalman_design, undetectable_modes
from observers.numerics.placement import place_poles, place_sampled_poles
from observers.numerics.sampled import delayed_loop_growth, loop_growth, steady_priors

SEEDS = range(12)


class Drawn:
    """A plant, and the same in other units of its states, its sensors and time."""

    def __init__(self, seed):
        generator = self.generator = np.random.default_rng(seed)
        n, p = self.n, self.p = generator.integers(2, 7), generator.integers(1, 4)
        self.A, self.C = generator.normal(size=(n, n)), generator.normal(size=(p, n))
        noise, sensor = generator.normal(size=(n, n)), generator.normal(size=(p, p))
        self.Q, self.R = noise @ noise.T, sensor @ sensor.T + 0.1 * np.eye(p)
        if seed % 3 == 0:
            self.A, self.C, self.Q = np.eye(n, k=1), np.eye(p, n), np.diag(np.eye(n)[-1])
        self.x, self.y, (self.t,) = (10 ** generator.uniform(-9, 6, size) for size in (n, p, 1))
        self.squares = np.outer(self.x, self.x)
        self.rescaled = (
            self.A * self.x[:, None] / self.x / self.t,
            self.C * self.y[:, None] / self.x,
            self.Q * self.squares / self.t,
            self.R * np.outer(self.y, self.y) * self.t,
        )

    def gain_back(self, H):
        return H * self.t * self.y / self.x[:, None]


def assert_close(found, expected, share=1e-6):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_kalman_gain_is_scipys_in_any_units(seed):
    d = Drawn(seed)
    expected = scipy.linalg.solve_continuous_are(d.A.T, d.C.T, d.Q, d.R)
    H, covariance = kalman_design(*d.rescaled)
    assert_close(covariance / d.squares, expected)
    assert_close(d.gain_back(H), expected @ d.C.T @ np.linalg.inv(d.R))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_sampled_design_is_scipys_in_any_units(seed):
    d, period = Drawn(seed), 0.3
    A, C, Q, R = d.rescaled
    blocks = scipy.linalg.expm(period * np.block([[-d.A, d.Q], [0 * d.A, d.A.T]]))
    transition = blocks[d.n :, d.n :].T
    noise = transition @ blocks[: d.n, d.n :]
    found = discretise(A, Q, period * d.t)
    assert_close(found[0] * d.x / d.x[:, None], transition, 1e-11)
    assert_close(found[1] / d.squares, noise, 1e-11)
    expected = scipy.linalg.solve_discrete_are(transition.T, d.C.T, (noise + noise.T) / 2, d.R)
    (prior,) = steady_priors(A, C, Q, R / d.t, np.full(d.p, period * d.t))
    assert_close(prior / d.squares, expected)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hidden_mode_is_found_in_any_units(seed):
    d = Drawn(seed)
    A, C = d.rescaled[:2]
    assert not len(undetectable_modes(A, C))
    A = np.block([[A, np.zeros((d.n, 1))], [1 / d.x / d.t, 0.5 / d.t]])
    assert undetectable_modes(A, np.pad(C, ((0, 0), (0, 1)))) * d.t == pytest.approx([0.5])


@pytest.mark.parametrize("A", [[[0, 1], [0, 0]], [[0, 1e-9], [-4e9, 0]]])
def test_a_mode_without_noise_is_refused(A):
    with pytest.raises(DesignError, match=r"noise\.process"):
        kalman_design(np.array(A, float), np.eye(1, 2), np.zeros((2, 2)), np.eye(1))


@pytest.mark.parametrize(("rate", "gain"), [(-3.0, 0.0), (3.0, 6.0)])
def test_without_noise_a_mode_is_left_alone_or_mirrored(rate, gain):
    H, _ = kalman_design(np.array([[rate]]), np.eye(1), np.zeros((1, 1)), np.eye(1) * 1e-18)
    assert H.item() == pytest.approx(gain)


def spectra(n):
    pairs = [-1 + 2j, -1 - 2j] * (n // 2) + [-2] * (n % 2)
    return [np.full(n, -2.0), -1 - np.arange(n) / 2, np.array(pairs)]


@pytest.mark.parametrize("seed", SEEDS)
def test_poles_are_placed_by_the_same_gain_in_any_units(seed):
    d = Drawn(seed)
    for poles in spectra(d.n):
        H = place_poles(d.A, d.C, poles)
        assert_close(np.poly(d.A - H @ d.C), np.poly(poles))
        assert_close(d.gain_back(place_poles(*d.rescaled[:2], poles / d.t)), H, 1e-5)


@pytest.mark.parametrize("poles", [[-5.0] * 6, [-3 + 4j, -3 - 4j] * 3])
@pytest.mark.parametrize("copies", [1, 2])
def test_three_like_axes_get_the_gain_of_one_each(poles, copies):
    A, C = np.kron(np.eye(3), np.eye(2, k=1)), np.tile(np.eye(6)[::2], (copies, 1))
    one = np.poly(poles[:2])[1:, None] / copies
    assert_close(place_poles(A, C, np.array(poles)), np.tile(np.kron(np.eye(3), one), copies))


@pytest.mark.parametrize("seed", SEEDS)
def test_sampled_poles_are_the_exponentials_and_the_gain_tends_to_h(seed):
    d = Drawn(seed)
    for poles in spectra(d.n):
        H = place_poles(d.A, d.C, poles)
        K = place_sampled_poles(d.A, d.C, H, poles, 0.7)
        loop = (np.eye(d.n) - K @ d.C) @ scipy.linalg.expm(0.7 * d.A)
        assert_close(np.poly(loop), np.poly(np.exp(0.7 * poles)), 1e-5)
        assert_close(place_sampled_poles(d.A, d.C, H, poles, 1e-6) / 1e-6, H, 1e-3)


def test_the_growth_of_a_loop_is_that_of_its_product():
    generator = np.random.default_rng(0)
    A, C = generator.normal(size=(3, 3)), generator.normal(size=(2, 3))
    gaps, gains = generator.uniform(0.1, 0.5, 11), generator.normal(size=(11, 3, 2))
    product = np.eye(3)
    for gap, K in zip(gaps, gains, strict=True):
        product = (np.eye(3) - K @ C) @ scipy.linalg.expm(gap * A) @ product
    expected = np.log(np.abs(np.linalg.eigvals(product)).max())
    assert loop_growth(A, C, gaps, gains.__getitem__) == pytest.approx(expected)


@pytest.mark.parametrize(("delay", "limit"), [(0.5, 2.0), (1.5, 1.0), (2.5, (5**0.5 - 1) / 2)])
def test_a_delayed_integrator_is_stable_up_to_its_known_gain(delay, limit):
    for share in (0.99, 1.01):
        K = np.array([[share * limit]])
        assert (delayed_loop_growth(np.zeros((1, 1)), np.eye(1), K, 1.0, delay) > 0) == (share > 1)
