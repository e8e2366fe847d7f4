"""The error above which a run is lost. It asks no more than a Kalman filter can achieve."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from observers.arrays import Array
from observers.errors import ScenarioError
from observers.estimators import ekf
from observers.estimators.design import Assumptions
from observers.scenario.experiment import Experiment, Member
from observers.schema.expressions import parse
from observers.schema.sections import SCORED_SHARE
from observers.simulation.study import KeptPaths, Progress, Simulation

_DEVIATIONS = 4
_SHARE_OF_MOTION = 0.1
_ROUNDING = 1e-6
_RECORDED, _GOLDEN_RATIO = 400, (1 + 5**0.5) / 2
_RUNAWAY = 100
"""A variance that grows by more in the run's second half grows faster than a few integrators do."""


@dataclass(frozen=True)
class _World:
    """Experiments that differ only in their estimators count as the same."""

    description: str
    experiment: Experiment = field(compare=False)


def lost_thresholds(experiment: Experiment) -> Array:
    """Per state. They do not depend on the estimators, the seed or the number of runs."""
    setup = experiment.setup
    if setup.simulation.lost_above:
        return setup.lost_above
    description = experiment.scenario.model_dump_json(exclude={"estimators"})
    return _default(_World(f"{description} {bool(experiment.loop)}", experiment))


@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def _default(world: _World) -> Array:
    experiment, setup = world.experiment, world.experiment.setup
    reference = Simulation(
        _reference(experiment), KeptPaths(range(1), 2, ("x", "covariance"), False)
    )
    # An even stride could fall in step with the readings, just after which the variance is least.
    count = len(reference.schedule.times)
    scattered = np.arange(_RECORDED) * _GOLDEN_RATIO % 1 * count
    reference.schedule = reference.schedule.recording(
        np.union1d(scattered.astype(np.int32), [count - 1])
    )
    block = reference.run_block(0, Progress())
    assert block is not None
    times = reference.schedule.recorded_times
    share = times / setup.simulation.duration

    # A state without a box takes its scale from its early motion, before any instability tells.
    x = np.nan_to_num(block.paths["x"][0, ..., 0], posinf=0, neginf=0)
    early = x[share <= SCORED_SHARE]
    motion = np.maximum(
        _SHARE_OF_MOTION * np.ptp(early, axis=0), _ROUNDING * abs(early).max(axis=0)
    )
    boxed = [name in experiment.scenario.plant.box for name in setup.plant.states]
    limits = np.maximum(setup.lost_above, np.where(boxed, 0, motion))

    if "0.covariance" in block.paths:
        variances = block.paths["0.covariance"][0].diagonal(axis1=1, axis2=2)
        late = variances[share >= 1 - SCORED_SHARE].mean(axis=0)
        settles = late < _RUNAWAY * variances[share <= 0.5].max(axis=0)
        scored = variances[times >= setup.simulation.scored_start].mean(axis=0)
        achievable = np.sqrt(setup.world.noise_scale * np.where(settles, abs(scored), 0))
        limits = np.maximum(limits, _DEVIATIONS * achievable)
    return np.where(limits > 0, limits, np.inf)


def _reference(experiment: Experiment) -> Experiment:
    """One run without noise, along which an EKF knows the truth. Its P is then the Kalman one."""
    single = experiment.with_runs(1)
    setup = replace(
        single.setup,
        estimate=single.setup.state,
        parameters=single.setup.true_parameters,
        bias=(parse("0", ()),) * single.setup.plant.p,
        world=single.setup.world.model_copy(update={"noise_scale": 0.0}),
    )
    assumed = Assumptions(setup, ekf.Options(kind="ekf"), 0)
    try:
        members = [Member("reference", assumed, assumed.options.design(assumed))]
    except ScenarioError:
        members = []  # Some sensor has no noise.
    loop = replace(single.loop, source=None) if single.loop else None
    return Experiment(single.scenario, setup, members, {}, loop)
