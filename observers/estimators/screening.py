"""What stands between the sensors and any estimator: the gate, and a watch on unwrapped angles."""

from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from observers.engine.algebra import Variables
from observers.estimators.notes import Alarm, Note
from observers.model.setup import Setup

_LOCKED_OUT = 10
_SKIPPED = Alarm("a reading lay beyond the gate, and was skipped", "", on_logs_only=True)
_LOCKOUT = Alarm(
    f"the gate skipped {_LOCKED_OUT} readings of a sensor in turn, and so may be keeping the "
    "estimate from the truth",
    "Unless that sensor was faulty, widen the gate or assume more noise.",
)


@dataclass(frozen=True)
class Screen:
    sensors: int = 0
    gated: bool = False
    unwrapped: tuple[int, ...] = ()
    """The sensors that have an angle as a term, and are not taken for angles."""

    @staticmethod
    def of(setup: Setup, gated: bool) -> "Screen":
        forms = zip(setup.angularities, setup.sensors.angles, strict=True)
        unwrapped = [k for k, (form, wraps) in enumerate(forms) if form.has_an_angle and not wraps]
        return Screen(setup.plant.p, gated, tuple(unwrapped))

    @property
    def alarms(self) -> dict[str, Alarm]:
        """Each has a variable of its name, which counts."""
        alarms = {"skipped": _SKIPPED, "lockout": _LOCKOUT} if self.gated else {}
        for k in self.unwrapped:
            alarms[f"turn{k}"] = Alarm(
                f"the residual of y{k + 1} jumped by a full turn",
                f"If that sensor reads an angle, add y{k + 1} to plant.angles.",
            )
        return alarms

    def start(self) -> Variables:
        z = {name: ca.SX(0) for name in self.alarms}
        z |= {f"residual{k}": ca.SX(np.inf) for k in self.unwrapped}
        return z | ({"skips": ca.SX.zeros(self.sensors)} if self.gated else {})

    def after_skipping(self, z: Variables, present: ca.SX, admitted: ca.SX) -> Variables:
        """`skips` counts, per sensor, the readings skipped since the last that was used."""
        skipped = present - admitted
        skips = (z["skips"] + skipped) * (1 - admitted)
        return {
            "skips": skips,
            "skipped": z["skipped"] + ca.sum1(skipped),
            "lockout": z["lockout"] + ca.dot(skipped, skips == _LOCKED_OUT),
        }

    def after_seeing(self, z: Variables, residual: ca.SX, present: ca.SX) -> Variables:
        changes = {}
        for k in self.unwrapped:
            last = z[f"residual{k}"]
            turned = ca.fabs(ca.fabs(residual[k] - last) - 2 * np.pi) < np.pi / 2
            changes[f"turn{k}"] = z[f"turn{k}"] + ca.if_else(present[k], turned, 0)
            changes[f"residual{k}"] = ca.if_else(present[k], residual[k], last)
        return changes


def sensor_notes(setup: Setup) -> Iterator[Note]:
    """What is amiss with the sensors, for all estimators alike."""
    for k, form in enumerate(setup.angularities):
        if form.is_in_degrees:
            yield Note(
                f"y{k + 1} looks like an angle in degrees, which will not wrap at ±180. Write it "
                "in radians, and scale a log's column by pi/180."
            )
    if setup.simulated and setup.world.outlier_rate and not setup.sensors.sampled:
        yield Note("Outliers are single readings, so they need a noise.sample_period above zero.")
