"""A simulated log of the scenario's own plant, for those who have none at hand."""

import io

import numpy as np
import pandas as pd

from observers.formatting import write_csv
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.paths import input_paths, sensor_paths
from observers.simulation.simulate import finish
from observers.simulation.study import KeptPaths, Simulation

_MOST_ROWS = 5000


def example_log(scenario: Scenario) -> str:
    """One run with sampled sensors, as CSV with the true states."""
    simulation, plant = scenario.simulation, scenario.plant
    period = scenario.noise.sample_period or simulation.step
    changes = {
        "noise.sample_period": period,
        "simulation": {
            "duration": min(max(simulation.duration, 2 * period), _MOST_ROWS * period),
            "step": max(min(simulation.step, period), period / 20),
            "runs": 1,
            "seed": simulation.seed,
            "input": simulation.input,
        },
        "estimators": [],
    }
    if scenario.controller:
        changes["controller.feedback"] = "state"
    result = finish(Simulation(Experiment.of(scenario.replace(changes)), KeptPaths(samples=None)))
    rows = np.abs(result.time / period - np.round(result.time / period)) < 1e-6
    readings, inputs = sensor_paths(result).readings[0, rows], input_paths(result)[0, rows]
    readings[0] = np.nan
    columns = {"time (s)": result.time[rows].round(12)} | {
        f"y{k + 1}": y for k, y in enumerate(readings.T)
    }
    known = [
        name not in (scenario.controller.disturbances if scenario.controller else ())
        for name in plant.inputs
    ]
    columns |= {
        name: u for name, u, told in zip(plant.inputs, inputs.T, known, strict=True) if told
    }
    columns |= {
        f"true {name}": x for name, x in zip(plant.states, result.state[0, rows].T, strict=True)
    }
    text = io.StringIO()
    write_csv(pd.DataFrame(columns), text)
    return text.getvalue()
