"""The UKF, grid and particle kernels, the series and the checks: python -m benchmarks.methods"""

from collections.abc import Callable

import numpy as np

import observers
from benchmarks import pendulum
from benchmarks.engine import engine_job
from benchmarks.measuring import judge, machine, median_seconds, report
from benchmarks.pendulum import PROCESS, RUNS, SENSOR, STEP, STEPS, A
from observers.arrays import Array
from observers.checks import run_checks
from observers.controllers import polynomials, series
from observers.engine.noise import NoiseCache
from observers.scenario.experiment import Experiment

FEW_RUNS, SHORT, COARSE, PARTICLES, PERIOD = 128, 2.0, 0.01, 512, 0.05
CACHE = NoiseCache(2**30)


def filterpy_ukf() -> Callable[[], None]:
    from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

    (measured,) = pendulum.readings(1)

    def job() -> None:
        ukf = UnscentedKalmanFilter(
            2, 1, STEP, pendulum.sensed, pendulum.moved, JulierSigmaPoints(2, 1)
        )
        ukf.x, ukf.Q, ukf.R = (
            np.array([1.0, 0]),
            PROCESS * STEP * np.eye(2),
            np.eye(1) * SENSOR / STEP,
        )
        for y in measured[: STEPS // 10]:
            ukf.predict()
            ukf.update(y)

    return job


def short(**options: object) -> Callable[[], observers.Result]:
    changes = {"simulation.runs": FEW_RUNS, "simulation.duration": SHORT, "simulation.step": COARSE}
    return engine_job(pendulum.scenario().replace(changes | {"estimators": [options]}), CACHE)


def numpy_particles() -> None:
    """Vectorised over runs and particles, with log weights and systematic resampling."""
    generator = np.random.Generator(np.random.SFC64(0))
    x = generator.standard_normal((2, FEW_RUNS, PARTICLES))
    logs, readings = np.zeros(x.shape[1:]), pendulum.sensed(np.ones((1, FEW_RUNS, 1)))[0]
    for _ in range(round(SHORT / COARSE)):
        x = x + COARSE * np.array([x[1], -A * np.sin(x[0])])
        x += np.sqrt(PROCESS * COARSE) * generator.standard_normal(x.shape)
        logs -= (readings + A * np.sin(x[0])) ** 2 * (COARSE / SENSOR / 2)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        deviations = x - (x * weights).sum(axis=2, keepdims=True)
        np.einsum("irk,jrk->rij", deviations * weights, deviations)
        for run in np.flatnonzero((weights**2).sum(axis=1) > 2 / PARTICLES):
            marks = (np.arange(PARTICLES) + generator.random()) / PARTICLES
            chosen = np.searchsorted(weights[run].cumsum(), marks).clip(0, PARTICLES - 1)
            x[:, run], logs[run] = x[:, run, chosen], 0


def numpy_spread(Q: Array, axis: int, cost: float) -> Array:
    """The least over moves of up to two nodes, refined between nodes by a parabola."""
    lines, count = np.moveaxis(Q, axis, 0), Q.shape[axis]
    padded = np.pad(lines, ((3, 3), (0, 0), (0, 0)), mode="edge")
    moves = np.array([padded[3 + k : 3 + k + count] + cost * k**2 for k in range(-3, 4)])
    best = moves[1:-1].argmin(axis=0)[None]
    before, least, after = (np.take_along_axis(moves, best + k, 0)[0] for k in range(3))
    refined = least - (after - before) ** 2 / (8 * np.maximum(after - 2 * least + before, cost))
    return np.moveaxis(refined, 0, axis)


def numpy_grid(shape: tuple[int, ...]) -> None:
    """The same splitting, vectorised over runs and nodes. It seeks only the deepest well."""
    ticks = np.linspace(-np.pi, np.pi, shape[0]), np.linspace(-8, 8, shape[1])
    nodes, spacing = np.array(np.meshgrid(*ticks, indexing="ij")), [t[1] - t[0] for t in ticks]
    feet = nodes - PERIOD * np.array([nodes[1], -A * np.sin(nodes[0])])
    places = [
        ((f - t[0]) / s).clip(0, len(t) - 1.001)
        for f, t, s in zip(feet, ticks, spacing, strict=True)
    ]
    (i, j), (a, b) = [p.astype(int) for p in places], [p % 1 for p in places]
    Q, expected = np.tile((nodes**2).sum(axis=0) / 2, (FEW_RUNS, 1, 1)), pendulum.sensed(nodes)

    def spread(Q: Array) -> Array:
        first, second = (s**2 / (PROCESS * PERIOD) for s in spacing)
        return numpy_spread(numpy_spread(Q, 1, first), 2, second)

    for y in np.random.default_rng(0).normal(size=(round(SHORT / PERIOD), FEW_RUNS, 1, 1)):
        Q = spread(Q)
        bends = a * (1 - a) * np.diff(Q, 2, 1)[:, i.clip(0, shape[0] - 3), j]
        bends += b * (1 - b) * np.diff(Q, 2, 2)[:, i, j.clip(0, shape[1] - 3)]
        low, high = ((1 - b) * Q[:, row, j] + b * Q[:, row, j + 1] for row in (i, i + 1))
        Q = spread(low + a * (high - low) - bends / 2 + (y - expected) ** 2 * (PERIOD / SENSOR / 2))
        Q -= Q.min(axis=(1, 2), keepdims=True)
        Q.reshape(FEW_RUNS, -1).argmin(axis=1)


def lattice(spacing: float) -> tuple[int, ...]:
    scenario = pendulum.scenario().replace({"estimators": [{"kind": "grid", "spacing": spacing}]})
    return Experiment.of(scenario).estimators[0].grid.lattice.shape


def series_of_four_states() -> None:
    dynamics = "(-c*w1 - M*g*L*sin(q1) - k*(q1 - q2))/I"
    changes = {"plant.dynamics.1": dynamics, "controller": {"kind": "series", "degree": 5}}
    series.design.cache_clear()
    polynomials.basis.cache_clear()
    assert Experiment.of(observers.load("flexible-joint").replace(changes)).loop


def main() -> None:
    print(f"{machine()}\n")
    seconds = median_seconds(
        {
            "ukf": engine_job(pendulum.scenario("ukf"), CACHE),
            "filterpy": filterpy_ukf(),
            "particle": short(kind="particle", particles=PARTICLES),
            "numpy particles": numpy_particles,
            "grid": short(kind="grid", spacing=0.2, period=PERIOD),
            "fine grid": short(kind="grid", spacing=0.1, period=PERIOD),
            "numpy grid": lambda: numpy_grid(lattice(0.2)),
            "series": series_of_four_states,
        },
        rounds=3,
    )
    judge("UKF: times FilterPy", 10 * RUNS * seconds["filterpy"] / seconds["ukf"], least=300)
    judge("particle filter: times NumPy", seconds["numpy particles"] / seconds["particle"], least=3)
    judge("grid: times NumPy", seconds["numpy grid"] / seconds["grid"], least=3)
    power = np.log(seconds["fine grid"] / seconds["grid"]) / np.log(
        np.prod(lattice(0.1)) / np.prod(lattice(0.2))
    )
    judge("grid: the power of the nodes with which its time grows", power, most=1.2)
    judge("series of degree 5 for 4 states, seconds", seconds["series"], most=1)
    experiments = {name: Experiment.of(observers.load(name)) for name in observers.preset_names()}
    jobs = {name: lambda e=experiment: run_checks(e) for name, experiment in experiments.items()}
    report("checks of the slowest preset", max(median_seconds(jobs, 3).values()), "s")


if __name__ == "__main__":
    main()
