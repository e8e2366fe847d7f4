"""The outcome of running estimators on a log."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from observers.arrays import Array
from observers.errors import Problem
from observers.formatting import strict_json
from observers.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class LogEstimate:
    """Arrays have a row for each row of the log. What an estimator does not have is NaN."""

    estimate: Array
    std: Array
    innovation: Array
    """Each reading minus what was expected of it."""
    innovation_std: Array
    nis: Array
    error: dict[str, Array]
    """Truth minus estimate, for each state that has a truth column."""

    @property
    def rmse(self) -> dict[str, float]:
        return {name: known_mean(values**2) ** 0.5 for name, values in self.error.items()}


def known_mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan


@dataclass(frozen=True, eq=False, repr=False)
class LogResult:
    scenario: Scenario
    seconds: float
    time: Array
    estimators: dict[str, LogEstimate]
    refused: dict[str, Problem]
    notes: list[str]

    def table(self) -> "pd.DataFrame":
        """`time`, each `LABEL.STATE` and each `LABEL.STATE.std`."""
        import pandas as pd  # noqa: PLC0415

        columns = {"time": self.time}
        for label, outcome in self.estimators.items():
            for k, state in enumerate(self.scenario.plant.states):
                columns[f"{label}.{state}"] = outcome.estimate[:, k]
                columns[f"{label}.{state}.std"] = outcome.std[:, k]
        return pd.DataFrame(columns)

    def to_dict(self) -> dict[str, Any]:
        """What `observer-lab filter --json` prints."""
        estimators = {
            label: {
                "rmse": e.rmse,
                "nis": known_mean(e.nis),
                "final": {"estimate": e.estimate[-1], "std": e.std[-1]},
            }
            for label, e in self.estimators.items()
        }
        summary = {"seconds": self.seconds, "rows": len(self.time), "estimators": estimators}
        refused = {label: str(problem) for label, problem in self.refused.items()}
        return dict(strict_json(summary | {"refused": refused, "notes": self.notes}))
