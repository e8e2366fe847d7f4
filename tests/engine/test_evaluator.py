"""The lane evaluator against CasADi's own, and its kernels against NumPy and SciPy."""

import casadi as ca
import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import observers
from observers.engine import noise
from observers.engine.batch import Batch
from observers.engine.evaluator import run_once
from observers.engine.tape import Assembler
from observers.model.algebras import AS_TYPED
from observers.schema.expressions import FUNCTIONS
from tests.estimator_cases import scenario_of

BINARY = ("+", "-", "*", "/", "^", "atan2", "min", "max")


@pytest.mark.parametrize("seed", range(20))
def test_random_expressions_and_their_derivatives_match_casadi(seed):
    def build(x):
        generator, pool = np.random.default_rng(seed), list(ca.vertsplit(x))
        for _ in range(25):
            name = generator.choice([*BINARY, *BINARY[:3] * 3, *FUNCTIONS])
            operands = [pool[k] for k in generator.integers(len(pool), size=1 + (name in BINARY))]
            if name in ("log", "sqrt", "^"):
                operands[0] = operands[0] ** 2 + 0.5
            bounded = name in ("asin", "acos", "exp", "sinh", "cosh", "tan")
            pool.append(AS_TYPED[name](*(0.9 * ca.tanh(a) if bounded else a for a in operands)))
        values = ca.vertcat(*pool[3:])
        return {"values": values, "slopes": ca.jacobian(values, x)}

    points, x = np.random.default_rng(seed).normal(size=(30, 3)), ca.SX.sym("x", 3)
    ours = Batch({"x": 3}, build)(x=points)
    for name, expression in build(x).items():
        oracle = ca.Function("oracle", [x], [expression])
        np.testing.assert_allclose(
            ours[name], [oracle(p).full() for p in points], rtol=1e-9, atol=1e-9
        )


@pytest.mark.parametrize("name", ["sin", "cos", "exp"])
def test_vector_functions_are_right_to_the_last_digits(name):
    generator = np.random.default_rng(0)
    x = np.append(
        generator.normal(size=20_000) * 10 ** generator.uniform(-8, 8, 20_000), [0, np.inf, np.nan]
    )
    ours = Batch({"x": 1}, lambda x: {"y": getattr(ca, name)(x)})(x=x[:, None])["y"].ravel()
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ours, getattr(np, name)(x), rtol=7e-16, atol=1e-307)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_the_riccati_kernel_matches_scipy_from_a_cold_start(n):
    generator, assembler = np.random.default_rng(n), Assembler()
    P, solved = assembler.riccati(*(assembler.variable(name, n, n) for name in "ASQP"))
    assembler.store({"solution": P, "solved": solved})
    tape = assembler.finish()
    work = tape.registers(16, {})
    A, B, N = generator.normal(size=(3, 16, n, n))
    for name, value in {"A": A, "S": B @ B.mT, "Q": N @ N.mT}.items():
        work[tape.rows[name]] = value.transpose(1, 2, 0)
    run_once(tape.code, work, 0, tape.scratch())
    assert work[tape.rows["solved"]].all()
    for k in range(16):
        expected = scipy.linalg.solve_continuous_are(A[k].T, B[k], N[k] @ N[k].T, np.eye(n))
        np.testing.assert_allclose(
            work[tape.rows["solution"], k], expected, atol=1e-8 * np.abs(expected).max()
        )


def test_the_noise_is_normal_and_white():
    chunk = noise.draw_chunk(0, 0, 0, 3)
    assert scipy.stats.kstest(chunk.ravel(), "norm").pvalue > 0.01
    for axis in range(3):
        assert abs(np.mean(chunk * np.roll(chunk, 1, axis))) < 0.01
    assert abs(np.mean(chunk**2 * np.roll(chunk, 8, 2) ** 2) - 1) < 0.03


def test_the_noise_cache_is_bounded():
    cache = noise.NoiseCache(2 * noise.draw_chunk(0, 0, 0, 1).nbytes)
    first = cache.chunk(0, 0, 0, 1)
    assert cache.chunk(0, 0, 0, 1) is first
    for block in (1, 2):
        cache.chunk(0, block, 0, 1)
    assert cache.chunk(0, 0, 0, 1) is not first


@pytest.mark.parametrize(("method", "order"), [("euler", 1), ("rk4", 4)])
def test_the_integrators_have_their_order(method, order):
    def error(step):
        scenario = scenario_of(
            ["-x1^2*t"],
            ["x1"],
            start__state=[1],
            world__noise_scale=0,
            simulation={"method": method, "step": step, "duration": 2, "runs": 1},
        )
        return abs(observers.run(scenario).state[0, -1, 0] - 1 / 3)

    assert np.log2(error(0.02) / error(0.01)) == pytest.approx(order, abs=0.1)


def test_state_dependent_noise_is_ito():
    scenario = scenario_of(
        ["0"],
        ["x1"],
        plant__noise_input=[["x1"]],
        noise__process=0.25,
        start={"state": [1], "draw": "none"},
        simulation={"duration": 1, "runs": 20_000},
    )
    final = observers.run(scenario, keep=20_000, samples=2).state[:, -1, 0]
    assert final.mean() == pytest.approx(1, abs=0.012)
    assert np.log(final).var() == pytest.approx(0.25, rel=0.04)
