"""From a scenario to its result."""

import os
import time
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from observers.estimators import KINDS
from observers.scenario.experiment import Experiment
from observers.scenario.files import load
from observers.scenario.scenario import Scenario
from observers.simulation.parallel import in_order, require_feasible
from observers.simulation.result import Result
from observers.simulation.study import BlockResult, KeptPaths, Progress, Simulation, Study
from observers.simulation.summary import summarise

if TYPE_CHECKING:
    import pandas as pd

_WITH_KERNELS = tuple(name for name, kind in KINDS.items() if kind.has_kernel)
_STEPS_PER_TASK = 100_000


Source = Scenario | str | os.PathLike[str]


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def run(
    scenario: Source,
    *,
    keep: int = 100,
    samples: int | None = 1001,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Run the Monte Carlo study of a scenario, or of anything that `load` reads.

    Statistics cover every run and step. Paths are kept for the first `keep` runs, at no more than
    `samples` times, or at every step if that is None. The numbers do not depend on `threads`,
    nor on whether a Dask cluster does the work, whose address is `scheduler`.
    Raises `ScenarioError` for bad input, and if the controller or every estimator has no design.
    """
    if keep < 1 or (samples is not None and samples < 2) or (threads is not None and threads < 1):
        raise ValueError("keep and threads must be at least 1, and samples at least 2")
    scenario = as_scenario(scenario)
    require_feasible(scenario.simulation.runs * step_count(scenario), "simulation.runs", scheduler)
    load_kernels_for(scenario)
    started = time.perf_counter()
    experiment = Experiment.of(scenario)
    experiment.require_an_estimator()
    experiment.require_the_controller()
    simulation = Simulation(experiment, KeptPaths(range(keep), samples))
    if not scheduler:
        return finish(simulation, threads, started)
    size = int(max(1, min(_STEPS_PER_TASK // step_count(scenario), simulation.blocks // 16)))
    tasks = (range(simulation.blocks)[k : k + size] for k in range(0, simulation.blocks, size))
    parts = in_order(partial(_blocks, scenario.to_dict(), simulation.kept_paths), tasks, scheduler)
    return summarise(
        simulation, [block for part in parts for block in part], time.perf_counter() - started
    )


def step_count(scenario: Scenario) -> float:
    simulation = scenario.simulation
    return max(simulation.duration / min(simulation.step, scenario.noise.sample_period or 1e300), 1)


def _blocks(document: dict[str, Any], kept_paths: KeptPaths, blocks: range) -> list[BlockResult]:
    simulation = Simulation(Experiment.of(Scenario.from_dict(document)), kept_paths)
    return [done for block in blocks if (done := simulation.run_block(block, Progress()))]


def first_path(scenario: Scenario) -> "pd.DataFrame":
    """The first run alone, at every step."""
    kept_paths = KeptPaths(range(1), None, ("x", "estimate"))
    return finish(Simulation(Experiment.of(scenario).with_runs(1), kept_paths)).path()


def finish(simulation: Simulation, threads: int | None = None, started: float = 0.0) -> Result:
    """Run a prepared simulation to its end."""
    started = started or time.perf_counter()
    with Study(simulation, threads) as study:
        # Short waits let Ctrl-C through on Windows.
        while not study.wait(0.25):
            pass
    return summarise(simulation, study.finished_blocks(), time.perf_counter() - started)


def load_kernels_for(scenario: Scenario) -> None:
    used = {options.kind for options in scenario.estimators}
    load_kernels(tuple(kind for kind in _WITH_KERNELS if kind in used))


@cache
def load_kernels(kinds: tuple[str, ...] = _WITH_KERNELS) -> None:
    """Load the compiled kernels. The first time after an install, this compiles them."""
    plant = {"states": ["x"], "dynamics": ["-x"], "outputs": ["x"]}
    scenario = Scenario.from_dict(
        {
            "plant": plant,
            "noise": {"process": 1, "sensor": 1},
            "simulation": {"runs": 1, "duration": 0.1},
            "estimators": [{"kind": kind} for kind in kinds],
        }
    )
    finish(Simulation(Experiment.of(scenario), KeptPaths()))
