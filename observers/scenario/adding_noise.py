"""The changes that give a scenario a spread of runs to look at."""

from typing import Any

import numpy as np

from observers.formatting import significant
from observers.model.setup import Setup
from observers.scenario.idle import has_noise_to_scale
from observers.scenario.scenario import Scenario

ENOUGH_RUNS = 100
_SHARE = 0.01


def _levels(setup: Setup) -> dict[str, Any]:
    """Averaged over a hundredth of a run, each sensor errs by a hundredth of its range."""
    duration = setup.simulation.duration
    readings = setup.at(setup.scattered(64))["h"]
    spans = np.nan_to_num(np.fmax.reduce(readings) - np.fmin.reduce(readings), posinf=0)
    sensor = (_SHARE * np.where(spans > 0, spans, 1)) ** 2 * duration / 100
    return {"noise.sensor": significant(sensor, 1), "noise.sensor_variance": None}


def noisy_changes(scenario: Scenario, setup: Setup) -> dict[str, Any]:
    """Empty if it has noise and more than one run already."""
    changes = {} if has_noise_to_scale(setup) else _levels(setup)
    if not scenario.world.noise_scale:
        changes["world.noise_scale"] = scenario.page.noise_scale
    runs = scenario.simulation.runs
    if runs == 1 or (changes and runs < ENOUGH_RUNS):
        changes["simulation.runs"] = ENOUGH_RUNS
    return changes
