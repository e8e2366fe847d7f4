"""The small simulations that cards draw beside their bounds, and that price a new design."""

from collections.abc import Mapping
from typing import Any

from observers.checks.case import Case
from observers.checks.wording import shown
from observers.formatting import percent
from observers.scenario.experiment import Experiment
from observers.scenario.scenario import Scenario
from observers.simulation.result import Result
from observers.simulation.simulate import finish
from observers.simulation.study import KeptPaths, Simulation

_MOST_STEPS, _PRICED_RUNS = 100_000, 128


def trial(
    scenario: Scenario, kept: list[int], changes: Mapping[str, Any], samples: int | None = 300
) -> Result:
    """One run of these estimators. A controller takes the true state if it loses its own."""
    labels, entries = scenario.labels, scenario.to_dict().get("estimators", [])
    step = changes.get("simulation.step", scenario.simulation.step)
    own: dict[str, Any] = {
        "estimators": [entries[k] | {"label": labels[k]} for k in kept],
        "simulation.runs": 1,
        **scenario.simulation.lasting(min(scenario.simulation.duration, _MOST_STEPS * step)),
    }
    if scenario.controller and scenario.controller.feedback not in (labels[k] for k in kept):
        own["controller.feedback"] = "state"
    experiment = Experiment.of(scenario.replace(own | dict(changes)))
    return finish(Simulation(experiment, KeptPaths(samples=samples)))


def redesigned(case: Case, options: Mapping[str, Any]) -> dict[str, Any]:
    """The changes to the scenario that give the case's estimator these options."""
    return {case.judged.assumed.key(name): value for name, value in options.items()}


def price(case: Case, changes: Mapping[str, Any]) -> list[list[str]]:
    """Rows of a table: the errors under the scenario's noise now, and after these changes."""
    member, scenario = case.judged, case.experiment.scenario
    runs = {"simulation.runs": min(scenario.simulation.runs, _PRICED_RUNS)}
    now, found = (
        trial(each, [member.index], runs, samples=2).estimators[each.labels[member.index]]
        for each in (scenario, scenario.replace(changes))
    )
    errors = zip(scenario.plant.states, now.rmse, found.rmse, strict=True)
    rows = [[f"RMS error of {name}", shown(a), shown(b)] for name, a, b in errors]
    return [*rows, ["Runs lost", percent(now.lost), percent(found.lost)]]
