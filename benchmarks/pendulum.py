"""The benchmark problem: the pendulum and an EKF, in Euler steps, as each peer would write it."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import observers
from observers.arrays import Array

RUNS, STEPS, STEP = 1024, 10_000, 0.001
A, PROCESS, SENSOR = 9.81 / 0.3, 0.05, 2.0
SCORED = STEPS // 5


def scenario(kind: str = "ekf") -> observers.Scenario:
    simulation = {"runs": RUNS, "step": STEP, "first_step": None, "method": "euler"}
    changes = {f"simulation.{name}": value for name, value in simulation.items()}
    return observers.load("pendulum").replace(changes | {"estimators": [{"kind": kind}]})


def with_numpy() -> float:
    """Noise, plant, filter and score, vectorised over runs. Returns the median RMS error."""
    generator = np.random.Generator(np.random.SFC64(0))
    x1, x2 = np.ones(RUNS), np.zeros(RUNS)
    e1, e2 = x1 + generator.standard_normal(RUNS), generator.standard_normal(RUNS)
    p11, p12, p22, squares = np.ones(RUNS), np.zeros(RUNS), np.ones(RUNS), np.zeros(RUNS)
    scale = np.sqrt(STEP * np.array([[PROCESS], [PROCESS], [SENSOR]]))
    for k in range(STEPS):
        w1, w2, v = scale * generator.standard_normal((3, RUNS))
        y, expected, c = -A * np.sin(x1), -A * np.sin(e1), -A * np.cos(e1)
        c1, c2 = c * p11, c * p12
        h1, h2 = c1 / SENSOR, c2 / SENSOR
        innovation = (y - expected) * STEP + v
        x1, x2 = x1 + STEP * x2 + w1, x2 + STEP * y + w2
        e1, e2 = e1 + STEP * e2 + h1 * innovation, e2 + STEP * expected + h2 * innovation
        p11, p12, p22 = (
            p11 + STEP * (2 * p12 + PROCESS - h1 * c1),
            p12 + STEP * (p22 + c1 - h1 * c2),
            p22 + STEP * (2 * c2 + PROCESS - h2 * c2),
        )
        if k >= STEPS - SCORED:
            squares += ((x1 - e1 + np.pi) % (2 * np.pi) - np.pi) ** 2
    return float(np.nanmedian(np.sqrt(squares / SCORED)))


def c_job() -> Callable[[], float]:
    """The same in C on one thread, with the noise already drawn."""
    with tempfile.TemporaryDirectory() as folder:
        source, flags = Path(__file__).with_name("pendulum_ekf.c"), "-O3 -march=native -ffast-math"
        subprocess.run(["cc", *flags.split(), "-fPIC", "-c", source], cwd=folder, check=True)
        # Linked without fast-math, which would change this process's handling of tiny numbers.
        subprocess.run(["cc", "-shared", "pendulum_ekf.o", "-lm"], cwd=folder, check=True)
        block = ctypes.CDLL(f"{folder}/a.out").block
    block.argtypes = [ctypes.c_int] * 2 + [np.ctypeslib.ndpointer(float)] * 2
    noise = np.random.default_rng(0).standard_normal((RUNS // 64, 2 + 3 * STEPS, 64))
    squares = np.empty((RUNS // 64, 64))

    def job() -> float:
        for own_noise, own_squares in zip(noise, squares, strict=True):
            block(STEPS, SCORED, own_noise, own_squares)
        return float(np.nanmedian(np.sqrt(squares / SCORED)))

    return job


def readings(runs: int) -> Array:
    """Shape (runs, steps, 1), for the peers that only filter."""
    truth = observers.run(scenario().replace({"simulation.runs": 1}), samples=None).state[0, 1:, 0]
    noise = np.random.default_rng(0).normal(size=(runs, STEPS)) * np.sqrt(SENSOR / STEP)
    return (-A * np.sin(truth) + noise)[..., None]


def moved(x: Array, _: float = STEP) -> Array:
    return np.array([x[0] + STEP * x[1], x[1] - STEP * A * np.sin(x[0])])


def sensed(x: Array) -> Array:
    return np.array([-A * np.sin(x[0])])


def filterpy_job() -> Callable[[], Array]:
    """One run, filter only."""
    from filterpy.kalman import ExtendedKalmanFilter

    class Filter(ExtendedKalmanFilter):
        def predict_x(self, u: float = 0) -> None:
            self.F = np.array([[1, STEP], [-STEP * A * np.cos(self.x[0]), 1]])
            self.x = moved(self.x)

    (measured,) = readings(1)

    def job() -> Array:
        ekf = Filter(2, 1)
        ekf.x, ekf.Q, ekf.R = (
            np.array([1.0, 0]),
            PROCESS * STEP * np.eye(2),
            np.eye(1) * SENSOR / STEP,
        )
        for y in measured:
            ekf.predict()
            ekf.update(y, lambda x: np.array([[-A * np.cos(x[0]), 0]]), sensed)
        return ekf.x

    return job


def dynamax_job() -> Callable[[], Array]:
    """All runs, filter only, in double precision, keeping nothing but the last estimate."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import jax.numpy as jnp
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, extended_kalman_filter

    model = ParamsNLGSSM(
        initial_mean=jnp.array([1.0, 0.0]),
        initial_covariance=jnp.eye(2),
        dynamics_function=lambda x: x + STEP * jnp.array([x[1], -A * jnp.sin(x[0])]),
        dynamics_covariance=PROCESS * STEP * jnp.eye(2),
        emission_function=lambda x: -A * jnp.sin(x[:1]),
        emission_covariance=jnp.eye(1) * SENSOR / STEP,
    )

    def last_estimate(y: Array) -> Array:
        return extended_kalman_filter(model, y, output_fields=["filtered_means"]).filtered_means[-1]

    compiled, measured = jax.jit(jax.vmap(last_estimate)), jnp.asarray(readings(RUNS))
    return lambda: compiled(measured).block_until_ready()
