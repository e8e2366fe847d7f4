"""The engine against C, FilterPy, dynamax and NumPy: python -m benchmarks.engine"""

from collections.abc import Callable

import numpy as np

import observers
from benchmarks import pendulum
from benchmarks.measuring import judge, machine, median_seconds, report
from benchmarks.pendulum import RUNS, STEPS
from observers.engine.noise import NoiseCache
from observers.scenario.experiment import Experiment
from observers.simulation.simulate import finish
from observers.simulation.study import KeptPaths, Simulation


def engine_job(
    scenario: observers.Scenario, cache: NoiseCache, threads: int | None = None
) -> Callable[[], observers.Result]:
    """Design, plant, filter and statistics."""
    return lambda: finish(Simulation(Experiment.of(scenario), KeptPaths(), cache), threads)


def main() -> None:
    print(f"{machine()}\nPendulum and EKF, {RUNS:,} runs of {STEPS:,} Euler steps\n")
    scenario, everything, nothing = pendulum.scenario(), NoiseCache(2**30), NoiseCache(0)
    jobs = {
        "noise drawn before": engine_job(scenario, everything),
        "noise drawn before, one thread": engine_job(scenario, everything, 1),
        "drawing the noise": engine_job(scenario, nothing),
        "drawing the noise, one thread": engine_job(scenario, nothing, 1),
        "C, noise drawn before, one thread": pendulum.c_job(),
        "NumPy, drawing the noise": pendulum.with_numpy,
        "dynamax, filter only": pendulum.dynamax_job(),
        "FilterPy, filter only": pendulum.filterpy_job(),
    }
    with np.errstate(all="ignore"):
        seconds = median_seconds(jobs)
        theirs = pendulum.with_numpy()
    cost = {k: 1e9 * v / STEPS / (1 if "FilterPy" in k else RUNS) for k, v in seconds.items()}
    for name, nanoseconds in cost.items():
        report(name, nanoseconds, "ns per run and step")
    ours = jobs["drawing the noise"]().estimators["ekf"].median_rmse[0]
    in_c = jobs["C, noise drawn before, one thread"]()
    print(f"\nMedian RMS error of the angle: {ours:.3f}; NumPy {theirs:.3f}; C {in_c:.3f}\n")
    single = "noise drawn before, one thread"
    judge("times the time of C, one thread", cost[single] / cost[f"C, {single}"], most=2)
    for threads in ("", ", one thread"):
        before, drawing = cost[f"noise drawn before{threads}"], cost[f"drawing the noise{threads}"]
        judge(f"times FilterPy{threads}", cost["FilterPy, filter only"] / before, least=1000)
        judge(f"times dynamax{threads}", cost["dynamax, filter only"] / before, least=10)
        judge(f"times NumPy{threads}", cost["NumPy, drawing the noise"] / drawing, least=3)


if __name__ == "__main__":
    main()
