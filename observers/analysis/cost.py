"""Measures what a step of each estimator costs on this machine."""

import math
import time
from collections.abc import Hashable
from dataclasses import replace

from observers.engine.noise import BLOCK
from observers.estimators.wiring import delay_of, structures_of
from observers.scenario.experiment import Experiment, Member
from observers.simulation.simulate import step_count
from observers.simulation.study import KeptPaths, Progress, Simulation

_STEPS, _REMEMBERED = 400, 500
_known: dict[Hashable, float] = {}


def _seconds(experiment: Experiment, members: list[Member], runs: int) -> float:
    scenario = experiment.scenario
    duration = scenario.simulation.duration * _STEPS / step_count(scenario)
    short = scenario.replace(
        {
            **scenario.simulation.lasting(duration),
            "simulation.runs": runs,
            "simulation.first_step": None,
        }
    )
    simulation = Simulation(
        Experiment(short, replace(experiment.setup, simulation=short.simulation), members, {}),
        KeptPaths(range(0), 2, (), detailed=False),
    )
    least = math.inf
    for _ in range(3):
        started = time.perf_counter()
        simulation.run_block(0, Progress())
        least = min(least, time.perf_counter() - started)
    return least


def nanoseconds_per_step(experiment: Experiment, member: Member) -> float:
    """Per run, on one thread, without the plant. It is measured once for each structure."""
    setup, estimator = experiment.setup, member.estimator
    key = (
        setup.plant,
        setup.simulation.method,
        setup.sensors.sampled,
        structures_of([estimator]),
        bool(delay_of(estimator)),
        round(4 * math.log(estimator.effort)),
    )
    if (cost := _known.get(key)) is None:
        runs = int(min(BLOCK, max(2000 // estimator.effort, 1)))
        own = _seconds(experiment, [member], runs) - _seconds(experiment, [], runs)
        if len(_known) > _REMEMBERED:
            _known.clear()
        cost = _known[key] = max(own, 0) * 1e9 / (_STEPS * runs)
    return cost
