"""Runs a scenario at many settings. All points have its seed, and so share their noise."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from observers.errors import ScenarioError, quoted, refusal, suggestion
from observers.formatting import significant
from observers.model.setup import Setup
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.schema.values import read_number
from observers.simulation.parallel import require_feasible
from observers.simulation.simulate import step_count
from observers.simulation.study import KeptPaths, Progress, Simulation
from observers.simulation.summary import summarise

MAX_POINTS = 1_000_000
_WHOLE = ("runs", "seed", "particles", "degree")
_STATISTICS_ALONE = KeptPaths(range(0), 2, (), detailed=False)


@dataclass(frozen=True)
class Axis:
    key: str
    values: tuple[float, ...]
    log: bool = False

    @staticmethod
    def spanning(key: str, low: float, high: float, count: int, log: bool) -> "Axis":
        values = significant((np.geomspace if log else np.linspace)(low, high, count), 12)
        whole = key.rpartition(".")[2] in _WHOLE and ".parameters." not in key
        return Axis(key, tuple(dict.fromkeys(map(round, values) if whole else values)), log)

    @staticmethod
    def parse(text: str) -> "Axis":
        match = re.fullmatch(r"([^=]+)=([^:]+):([^:]+):([0-9]{1,7})(:log)?", text.strip())
        if not match or not 0 < int(match[4]) <= MAX_POINTS:
            raise refusal(
                "--vary",
                f"{quoted(text)} must be KEY=LOW:HIGH:COUNT, with a COUNT from 1 to "
                f"{MAX_POINTS:,} and maybe :log",
            )
        try:
            low, high = read_number(match[2]), read_number(match[3])
        except ValueError as error:
            raise refusal("--vary", str(error)) from None
        if match[5] and low * high <= 0:
            raise refusal("--vary", "with :log, both ends must lie on one side of zero")
        return Axis.spanning(match[1].strip(), low, high, int(match[4]), bool(match[5]))


@dataclass(frozen=True)
class Cell:
    statistics: dict[str, dict[str, float]] = field(default_factory=dict)
    """By label, for the estimators that ran."""
    reasons: dict[str, str] = field(default_factory=dict)
    """By label, why the others did not."""


def columns(scenario: Scenario) -> list[str]:
    per_state = [
        f"{name}.{state}" for name in ("rmse", "median_rmse") for state in scenario.plant.states
    ]
    return [
        *per_state,
        "lost",
        "lost_low",
        "lost_high",
        "failed",
        "nees",
        *["cost"] * bool(scenario.controller),
    ]


def evaluate(
    scenario: Scenario, changes: Mapping[str, Any], progress: Progress | None = None
) -> Cell:
    try:
        experiment = Experiment.of(scenario.replace(changes))
        experiment.require_the_controller()
        reasons = {label: str(problem) for label, problem in experiment.refused.items()}
        if not experiment.members:
            return Cell({}, reasons)
        simulation = Simulation(experiment, _STATISTICS_ALONE)
    except ScenarioError as error:
        return Cell({}, dict.fromkeys(scenario.labels, str(error.problems[0])))
    blocks = []
    for block in range(simulation.blocks):
        if not (done := simulation.run_block(block, progress or Progress())):
            raise InterruptedError
        blocks.append(done)
    result, statistics = summarise(simulation, blocks, 0.0), {}
    for label, e in result.estimators.items():
        values = [
            *e.rmse.tolist(),
            *e.median_rmse.tolist(),
            e.lost,
            *e.lost_interval,
            e.failed,
            np.nan if e.nees is None else e.nees,
        ]
        values += [result.controller.cost] if result.controller else []
        statistics[label] = dict(zip(columns(scenario), values, strict=True))
    return Cell(statistics, reasons)


def prepared(scenario: Scenario, axes: Sequence[Axis]) -> Scenario:
    """With the lists written out of which an axis varies one entry."""
    setup, keys = Setup.of(scenario), [axis.key for axis in axes]
    if len(set(keys)) < len(keys):
        raise refusal("--vary", "names a key twice")
    lists = {"start.state": setup.state, "start.estimate": setup.estimate}
    for key, size in (
        ("noise.process", setup.plant.noises),
        ("noise.sensor", setup.plant.p),
        ("start.covariance", setup.plant.n),
    ):
        value = getattr(getattr(scenario, key.partition(".")[0]), key.partition(".")[2])
        lists |= {key: np.full(size, value)} if isinstance(value, int | float) else {}
    return scenario.replace(
        {
            key: values.tolist()
            for key, values in lists.items()
            if any(k.startswith(f"{key}.") for k in keys)
        }
    )


def scenarios_at_the_ends(scenario: Scenario, axes: Sequence[Axis]) -> Iterator[Scenario]:
    """Raises if a key is wrong, which shows in that none of its values is valid."""
    for axis in axes:
        if (
            ".parameters." in axis.key
            and axis.key.rpartition(".")[2] not in scenario.plant.parameters
        ):
            raise refusal(
                axis.key,
                "the plant has no such parameter. "
                f"{suggestion(axis.key.rpartition('.')[2], scenario.plant.parameters)}",
            )
        errors = []
        for k in (0, len(axis.values) // 2, -1):
            try:
                yield scenario.replace({axis.key: axis.values[k]})
            except ScenarioError as error:
                errors.append(error)
        if len(errors) == 3:
            raise errors[0]


def require_sweepable(scenario: Scenario, axes: Sequence[Axis], scheduler: str | None) -> None:
    points = math.prod(len(axis.values) for axis in axes)
    if points > MAX_POINTS:
        raise refusal("--vary", f"makes {points:,} points, and the limit is {MAX_POINTS:,}")
    if not scenario.estimators:
        raise refusal("estimators", "needs an entry to sweep")
    heaviest = max(s.simulation.runs * step_count(s) for s in scenarios_at_the_ends(scenario, axes))
    require_feasible(points * heaviest, "--vary", scheduler)
