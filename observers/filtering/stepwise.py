"""One estimator that is handed its readings as they come."""

import numpy as np
from numpy.typing import ArrayLike

from observers.arrays import Array
from observers.engine.lanes import Lanes
from observers.errors import refusal
from observers.estimators.wiring import delay_of, lanes_for
from observers.filtering.replay import Readings, replay_schedule, replay_tape, stands_for
from observers.scenario.experiment import Member


class StepwiseFilter:
    """Runs the tape of a log one row at a time, and so gives the numbers of that log."""

    def __init__(self, member: Member) -> None:
        """The member is one of `Experiment.for_readings`."""
        if delay_of(member.estimator):
            raise refusal(member.assumed.key("loop_delay"), "must be 0 to filter step by step")
        self._setup, self._estimators = member.assumed.setup, [member.estimator]
        self._tape, self._constants = replay_tape(self._setup, self._estimators)
        self._lanes: Lanes | None = None
        self._time, self._inputs = -np.inf, np.zeros(self._setup.plant.m)
        self._last_read = np.full(self._setup.plant.p, np.nan)
        self.estimate: Array = self._setup.estimate
        """Shape (n,)."""
        self.covariance: Array | None = None
        """Shape (n, n) after the first step, if the estimator has one."""

    def step(self, time: float, readings: ArrayLike, inputs: ArrayLike = ()) -> None:
        """Predict to this time, and correct. `readings` has NaN for a sensor that was not read."""
        plant = self._setup.plant
        y, u = np.array(readings, float).ravel(), np.array(inputs, float).ravel()
        if (len(y), len(u)) != (plant.p, plant.m):
            raise ValueError(f"a step needs {plant.p} readings and {plant.m} inputs")
        if not (np.isfinite(time) and time >= self._time):
            raise ValueError(f"time must be finite and never fall, but {time} follows {self._time}")
        own_periods = np.array(self._setup.sensors.timing.own_periods)
        intervals = np.where(np.isnan(y), 0, stands_for(time - self._last_read, own_periods))
        # The last row leads again, without its readings, to give the time and the held inputs.
        rows = Readings(
            np.array([self._time if self._lanes else time, time]),
            np.array([np.full(plant.p, np.nan), y]),
            np.array([self._inputs, u]),
        )
        schedule = replay_schedule(
            rows, self._setup.simulation.step, np.array([np.zeros(plant.p), intervals])
        ).without_first()
        if self._lanes is None:
            self._lanes = lanes_for(
                self._estimators, self._tape, self._constants, range(1), schedule
            )
            self._lanes["first_estimate"] = self._setup.estimate
        else:
            self._lanes.follow(schedule)
        self._lanes.run(None, lambda _: True)
        self._time, self._inputs = time, u
        self._last_read[~np.isnan(y)] = time
        self.estimate = self._lanes["0.estimate"][0, :, 0]
        if "0.covariance" in self._tape.rows:
            self.covariance = self._lanes["0.covariance"][0]
