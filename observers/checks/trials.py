"""The small simulations that cards draw beside their bounds."""

from collections.abc import Mapping
from typing import Any

from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.result import Result
from observers.simulation.simulate import finish
from observers.simulation.study import KeptPaths, Simulation

_MOST_STEPS = 50_000


def trial(
    scenario: Scenario, kept: list[int], changes: Mapping[str, Any], samples: int = 300
) -> Result:
    """One run of these estimators. A controller takes the true state if it loses its own."""
    labels, entries = scenario.labels, scenario.to_dict().get("estimators", [])
    step = min(scenario.simulation.step, scenario.noise.sample_period or scenario.simulation.step)
    own: dict[str, Any] = {
        "estimators": [entries[k] | {"label": labels[k]} for k in kept],
        "simulation.runs": 1,
        "simulation.duration": min(scenario.simulation.duration, _MOST_STEPS * step),
    }
    if not scenario.noise.sample_period and scenario.noise.sensor_variance is not None:
        own["noise.sensor_variance"] = None
    if scenario.controller and scenario.controller.feedback not in (labels[k] for k in kept):
        own["controller.feedback"] = "state"
    return finish(
        Simulation(Experiment.of(scenario.replace(own | dict(changes))), KeptPaths(samples=samples))
    )
