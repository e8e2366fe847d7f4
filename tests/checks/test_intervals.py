"""The interval arithmetic against mpmath, and the enclosures of derivatives against CasADi."""

import mpmath
import numpy as np
import pytest

from observers.model.setup import Setup
from observers.proofs import intervals as iv
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil
from observers.proofs.intervals import Interval
from tests.estimator_cases import scenario_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
OPERATIONS = {
    "sum": (lambda a, b: a + b,) * 2,
    "product": (lambda a, b: a * b,) * 2,
    "quotient": (lambda a, b: a / iv.exp(b), lambda a, b: a / mpmath.iv.exp(b)),
    "sine": (lambda a, _: iv.sin(a), lambda a, _: mpmath.iv.sin(a)),
    "cosine": (lambda a, _: iv.cos(a), lambda a, _: mpmath.iv.cos(a)),
    "logarithm": (
        lambda a, _: iv.log(iv.absolute(a) + 0.1),
        lambda a, _: mpmath.iv.log(abs(a) + 0.1),
    ),
    "square": (lambda a, _: iv.whole_power(a, 2), lambda a, _: a**2),
    "fifth power": (lambda a, _: iv.whole_power(a, 5), lambda a, _: a**5),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_interval_holds_the_exact_one_and_little_more(name, monkeypatch):
    monkeypatch.setattr(mpmath.iv, "prec", 200)
    ours, theirs = OPERATIONS[name]
    generator = np.random.default_rng(1)
    low = generator.uniform(-9, 9, (2, 300))
    high = low + 10 ** generator.uniform(-17, 1, (2, 300))
    found = ours(Interval(low[0], high[0]), Interval(low[1], high[1]))
    for k in range(300):
        exact = theirs(*(mpmath.iv.mpf([low[i, k], high[i, k]]) for i in (0, 1)))
        assert found.low[k] <= exact.a and exact.b <= found.high[k]
        np.testing.assert_allclose(
            [found.low[k], found.high[k]], [float(exact.a), float(exact.b)], rtol=1e-13, atol=1e-14
        )


@pytest.mark.parametrize(
    "text",
    [
        "sin(x1*x2) - cos(x1)^3/(2 + x2^2)",
        "tanh(3*x1)*exp(-x2^2) + atan(x1 - x2)",
        "sqrt(1 + x1^2)*log(9 + x2) + (3 + x1)^x2",
        "abs(x1)*x2 + max(x1, x2^2) - min(x1*x2, 0.3)",
        "asin(x1/3) + acos(x2/3)*sinh(x1) - cosh(x2)*tan(x1/2) + atan2(x2, 3 + x1)",
    ],
)
def test_enclosed_jacobians_hold_those_at_every_point(text):
    box = {"x1": [-2, 2], "x2": [-2, 2]}
    domain = Domain(Setup.of(scenario_of([text, "x1"], ["x1"], plant__box=box)))
    generator = np.random.default_rng(2)
    low = generator.uniform(-1, 0.5, (200, 3))
    high = low + 0.5 * generator.random((200, 3)) ** 4
    enclosed = domain.jacobians(Interval(low, high))[:, :2]
    J = domain.at(generator.uniform(low, high, (50, 200, 3)))["J"]
    assert np.all(enclosed.low - 1e-12 <= J) and np.all(enclosed.high + 1e-12 >= J)


def test_the_bound_on_an_eigenvalue_is_below_every_sample():
    generator = np.random.default_rng(3)
    pencil = LinearPencil(generator.normal(size=(3, 4)), generator.normal(size=(3, 3)))
    low = generator.normal(size=(40, 4, 3))
    high = low + generator.random((40, 4, 3)) ** 6
    sampled = pencil.least(np.where(generator.random((500, 40, 4, 3)) < 0.5, low, high))
    assert np.all(pencil.bound(Interval(low, high)) <= sampled.min(axis=0))
