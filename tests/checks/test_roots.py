"""Stability and margins where floating point is at its worst."""

import mpmath
import numpy as np
import pytest
import scipy.linalg
from scipy.special import lambertw

from observers.numerics.margins import Loop, is_hurwitz
from tests.checks.deciding import check_of
from tests.estimator_cases import scenario_of


def companion(poles):
    return scipy.linalg.companion(np.poly(poles).real)


def in_odd_units(loop, generator):
    """The same loop, and how much faster its time runs."""
    states, sensors, speed = (10 ** generator.uniform(-9, 6, k) for k in (*loop.H.shape, None))
    A = speed * loop.A * states / states[:, None]
    H, C = speed * loop.H * sensors / states[:, None], loop.C * states / sensors[:, None]
    return Loop(A, H, C), speed


def rightmost(poles, gains, delay):
    """Of s − a + k·exp(−sτ) for real a and k, by Lambert's function."""
    return (poles + lambertw(-gains * delay * np.exp(-poles * delay)) / delay).real.max()


def scalar_loops_in_disguise(generator):
    """Up to 12 channels, many of them identical, coupled one way and mixed."""
    n = generator.integers(1, 13)
    kinds = generator.integers(0, generator.integers(1, 4), n)
    poles, gains = generator.uniform(-2, 0.7, 3)[kinds], generator.uniform(0.2, 4, 3)[kinds]
    A = np.diag(poles) + generator.integers(2) * np.triu(generator.normal(size=(n, n)), 1) / 4
    mix = np.linalg.qr(generator.normal(size=(n, n)))[0] if generator.integers(2) else np.eye(n)
    return Loop(mix @ A @ mix.T, mix * gains, mix.T), poles, gains


def random_loop(generator):
    n = generator.integers(1, 13)
    p = generator.integers(1, min(n, 3) + 1)
    A = generator.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + generator.uniform(-0.3, 1)) * np.eye(n)
    C = generator.normal(size=(p, n))
    H = scipy.linalg.solve_continuous_are(A.T, C.T, np.eye(n), np.eye(p)) @ C.T
    return Loop(A, generator.uniform(0.5, 2) * H + 0.2 * generator.normal(size=(n, p)), C)


def rightmost_by_collocation(loop, delay, nodes=30):
    """The delay equation on Chebyshev nodes, as in Breda, Maset and Vermiglio."""
    x = np.cos(np.pi * np.arange(nodes + 1) / nodes)
    weights = np.r_[2, np.ones(nodes - 1), 2] * (-1) ** np.arange(nodes + 1)
    D = weights[:, None] / weights / (x[:, None] - x + np.eye(nodes + 1))
    D = (D - np.diag(D.sum(axis=1))) * 2 / delay
    eye, last = np.eye(len(loop.C)), np.eye(nodes)[-1:]
    rows = [[loop.A, -np.kron(last, loop.H)], [np.kron(D[1:, :1], loop.C), np.kron(D[1:, 1:], eye)]]
    return np.linalg.eigvals(np.block(rows)).real.max()


@pytest.mark.parametrize(
    ("delay", "verdict"), [(1, "violated"), (0.163, "violated"), (0.162, "proved")]
)
def test_a_triple_pole_is_stable_only_within_its_delay_margin(delay, verdict):
    estimator = {"kind": "luenberger", "gain": 10.0, "loop_delay": delay}
    dynamics = ["x2", "x3", "-0.125*x1-0.75*x2-1.5*x3"]
    check = check_of(scenario_of(dynamics, ["x1", "x2", "x3"], estimator), "loop-margins")
    assert check.verdict == verdict
    assert check.values["delay"] == pytest.approx(np.arccos(-0.05) / np.sqrt(99.75), rel=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_repeated_channels_agree_with_lambert_in_any_units(seed):
    generator = np.random.default_rng(seed)
    plain, poles, gains = scalar_loops_in_disguise(generator)
    (loop, speed), delay = in_odd_units(plain, generator), 10 ** generator.uniform(-1.5, 0.7)
    assert loop.is_stable(delay / speed) == (rightmost(poles, gains, delay) < 0)


@pytest.mark.parametrize("seed", range(25))
def test_random_loops_agree_with_collocation_in_any_units(seed):
    generator = np.random.default_rng(seed)
    plain, delay = random_loop(generator), 10 ** generator.uniform(-2, 0.3)
    loop, speed = in_odd_units(plain, generator)
    assert loop.is_stable(0) == (np.linalg.eigvals(plain.closed).real.max() < 0)
    assert loop.is_stable(delay / speed) == (rightmost_by_collocation(plain, delay) < 0)


@pytest.mark.parametrize("seed", range(15))
def test_margins_ignore_units_and_are_where_stability_ends(seed):
    generator = np.random.default_rng(seed)
    plain = random_loop(generator)
    loop, speed = in_odd_units(plain, generator)
    (phase, delay), gains = loop.margins(), loop.gain_range()
    assert (phase, delay * speed) == pytest.approx(plain.margins(), rel=1e-7)
    assert gains == pytest.approx(plain.gain_range(), rel=1e-7)
    if 0 < delay < np.inf:
        assert loop.is_stable(delay * (1 - 1e-5)) is True
        assert loop.is_stable(delay * (1 + 1e-5)) is False
    for edge, outward in zip(gains or (), (-1e-5, 1e-5), strict=False):
        if 0 < edge < np.inf:
            inside, outside = (plain.scaled(edge * (1 + side * outward)) for side in (-1, 1))
            assert np.linalg.eigvals(inside.closed).real.max() < 0
            assert np.linalg.eigvals(outside.closed).real.max() > 0


@pytest.mark.parametrize("coupling", [0, 1])
def test_twelve_identical_channels_have_the_margins_of_one(coupling):
    loop = Loop(np.eye(12) + coupling * np.eye(12, k=1), 2 * np.eye(12), np.eye(12))
    margin = np.pi / 3 / np.sqrt(3)
    assert loop.margins() == pytest.approx((60, margin), rel=1e-9)
    assert loop.gain_range() == pytest.approx((0.5, np.inf), rel=1e-9)
    assert [c.falling for c in loop.crossovers()] == [True] * 12
    assert (loop.is_stable(0.999 * margin), loop.is_stable(1.001 * margin)) == (True, False)


def test_mixed_identical_channels_are_decided_close_to_their_margin():
    mix = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    loop, margin = Loop(mix @ mix.T, 2 * mix, mix.T), np.pi / 3 / np.sqrt(3)
    assert loop.margins() == pytest.approx((60, margin), rel=1e-9)
    assert [loop.is_stable(margin * (1 + side * 1e-6)) for side in (-1, 1)] == [True, False]


def test_a_long_delay_can_restabilise():
    loop = Loop(np.array([[0, 1], [-1, 0.0]]), np.array([[0], [0.1]]), np.array([[0, 1.0]]))
    delays = [0.5, 3, 6.3, 9.4, 12.5, 15.7]
    expected = [rightmost_by_collocation(loop, delay, 60) < 0 for delay in delays]
    assert [loop.is_stable(delay) for delay in delays] == expected == [True, False] * 3


@pytest.mark.parametrize(("gain", "stable"), [(0.99, True), (1.5, False), (1e6, False)])
def test_a_very_long_delay_is_decided(gain, stable):
    assert Loop(-np.eye(1), gain * np.eye(1), np.eye(1)).is_stable(1e6) is stable


@pytest.mark.parametrize("delay", [0, 0.1])
def test_marginal_loops_are_not_stable(delay):
    oscillator = np.array([[0, 1], [-0.3, 0]])
    assert Loop(oscillator, np.zeros((2, 1)), np.ones((1, 2))).is_stable(delay) is False
    assert Loop(np.zeros((1, 1)), np.zeros((1, 1)), np.eye(1)).is_stable(delay) is False
    hidden = scipy.linalg.block_diag(oscillator, -1)
    assert Loop(hidden, np.ones((3, 1)), np.eye(3)[2:]).is_stable(delay) is False


@pytest.mark.parametrize("delay", [0, 0.1])
def test_rounding_does_not_make_a_conserved_quantity_decay(delay):
    rates = np.array([[-(0.1 + 0.2), 0.3], [0.3, -0.3]])
    assert Loop(rates, np.array([[1], [-1.0]]), np.array([[1, -1.0]])).is_stable(delay) is None


def test_stiff_and_defective_matrices_are_hurwitz():
    assert is_hurwitz(np.diag([-1e-7, -1e6])) and is_hurwitz(companion([-1e-7, -1e6]))
    assert is_hurwitz(companion([-1e-3] * 12))
    assert not is_hurwitz(companion([1e-7, -1e6]))


@pytest.mark.parametrize("seed", range(10))
def test_poles_near_the_axis_agree_with_mpmath(seed):
    generator = np.random.default_rng(seed)
    pole = complex(generator.choice([-1, 1]) * 10 ** generator.uniform(-5, -2), 1)
    matrix = companion([pole, pole.conjugate()] * 2 + [-1])
    with mpmath.workdps(40):
        poles = mpmath.eig(mpmath.matrix(matrix.tolist()), right=False)
    assert is_hurwitz(matrix) == all(root.real < 0 for root in poles)


@pytest.mark.parametrize("seed", range(24))
def test_a_matrix_changes_verdict_where_its_rightmost_pole_crosses(seed):
    generator, n = np.random.default_rng(seed), 1 + seed % 12
    A = generator.normal(size=(n, n))
    for offset in (-1e-8, 1e-8):
        shifted = A + (offset - np.linalg.eigvals(A).real.max()) * np.eye(n)
        loop, _ = in_odd_units(Loop(shifted, np.zeros((n, 1)), np.ones((1, n))), generator)
        assert loop.is_stable(0) is (offset < 0)
