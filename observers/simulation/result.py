"""The outcome of a Monte Carlo study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from observers.arrays import Array, Mask
from observers.errors import Problem
from observers.estimators.notes import Note
from observers.formatting import strict_json
from observers.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

MANY_LOST = 0.1
"""The share of lost runs above which an estimator's settings do not suit the plant."""


@dataclass(frozen=True, eq=False, repr=False)
class EstimatorResult:
    """Statistics cover the runs that did not fail, from `simulation.score_from` to the end.

    Paths have the kept runs on their first axis and `Result.time` on their second. A run that
    failed is not finite from then on.
    """

    rmse: Array
    """Per state."""
    median_rmse: Array
    """Per state, the median of `run_rmse`."""
    peak: Array
    """Per state, the median over runs of the largest error at any scored step."""
    lost: float
    """The fraction of runs lost, which includes those that failed."""
    lost_interval: tuple[float, float]
    """Its 95% confidence interval."""
    failed: int
    """The number of runs whose estimate or covariance was ever not finite."""
    nees: float | None
    """The mean of eᵀP⁻¹e; None if the estimator has no covariance."""
    run_rmse: Array
    """Shape (all runs, states); NaN for a run that failed."""
    run_lost: Mask
    run_failed: Mask
    _paths: dict[str, Array]
    _final: dict[str, Array]

    @property
    def estimate(self) -> Array:
        """Shape (runs, times, states)."""
        return self._paths["estimate"][..., 0]

    @property
    def error(self) -> Array:
        """State minus estimate, with angles wrapped. Shape (runs, times, states)."""
        return self._paths["error"][..., 0]

    @property
    def gain(self) -> Array:
        """The continuous-time gain. Shape (runs, times, states, sensors)."""
        return self._paths["gain"]

    @property
    def covariance(self) -> Array | None:
        """Shape (runs, times, states, states); None if the estimator has none."""
        return self._paths.get("covariance")

    def __repr__(self) -> str:
        return f"EstimatorResult(rmse={self.rmse}, lost={self.lost:g}, failed={self.failed})"


@dataclass(frozen=True, eq=False)
class ControllerResult:
    gain: Array
    """The linear part: controls = −gain·x."""
    value: list[tuple[list[int], float]]
    """The value function: exponents, of the states and any varied parameters, and coefficients."""
    feedback: dict[str, list[tuple[list[int], float]]]
    """The same for each control. For `sdre`, both are those of the origin."""
    cost: float
    """The mean integral of the running cost, over the runs that stayed finite."""
    state_feedback_cost: float
    """The same if the controller is given the true state."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    scenario: Scenario
    seconds: float
    """Simulation and statistics, without start-up."""
    time: Array
    estimators: dict[str, EstimatorResult]
    """By label, in the scenario's order."""
    refused: dict[str, Problem]
    """The estimators that have no design, by label."""
    notes: list[Note]
    _paths: dict[str, Array]
    _final: dict[str, Array] = field(default_factory=dict)
    controller: ControllerResult | None = None

    @property
    def state(self) -> Array:
        """The true state. Shape (runs, times, states)."""
        return self._paths["x"][..., 0]

    def table(self) -> "pd.DataFrame":
        """One row of statistics per estimator."""
        import pandas as pd  # noqa: PLC0415  # The page and most commands start faster without it.

        states = self.scenario.plant.states
        rows = {
            label: {
                **{f"rmse.{s}": v for s, v in zip(states, e.rmse, strict=True)},
                **{f"median_rmse.{s}": v for s, v in zip(states, e.median_rmse, strict=True)},
                "lost": e.lost,
                "failed": e.failed,
                "nees": np.nan if e.nees is None else e.nees,
            }
            for label, e in self.estimators.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("estimator")

    def path(self, run: int = 0) -> "pd.DataFrame":
        """One kept run: `time`, each true state by name, and each `LABEL.STATE`."""
        import pandas as pd  # noqa: PLC0415

        states = self.scenario.plant.states
        names = ["time", *states, *(f"{label}.{s}" for label in self.estimators for s in states)]
        columns = [self.time, self.state[run], *(e.estimate[run] for e in self.estimators.values())]
        return pd.DataFrame(np.column_stack(columns), columns=names)

    def to_dict(self) -> dict[str, Any]:
        """What `observer-lab run --json` prints: None stands for infinite or absent values."""
        estimators = {
            label: {
                "rmse": e.rmse,
                "median_rmse": e.median_rmse,
                "peak": e.peak,
                "lost": e.lost,
                "lost_interval": e.lost_interval,
                "failed": e.failed,
                "nees": e.nees,
                "final": {
                    "estimate": e._final["estimate"][:, 0],
                    "gain": e._final["gain"],
                    "covariance": e._final.get("covariance"),
                },
            }
            for label, e in self.estimators.items()
        }
        summary = {
            "seconds": self.seconds,
            "estimators": estimators,
            "controller": self.controller and vars(self.controller),
            "refused": {label: str(problem) for label, problem in self.refused.items()},
            "notes": [str(note) for note in self.notes],
        }
        return dict(strict_json(summary))

    def __repr__(self) -> str:
        return f"Result({self.estimators})"
