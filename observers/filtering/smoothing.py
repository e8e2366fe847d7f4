"""The extended Rauch-Tung-Striebel smoother: an EKF forward, and then a pass back."""

from collections.abc import Callable
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, solve, symmetric
from observers.engine.cache import cached_tape
from observers.engine.lanes import Lanes
from observers.engine.schedule import STEP, Schedule
from observers.engine.tape import Assembler
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, screened
from observers.estimators.ekf import ExtendedKalman
from observers.estimators.parts import Reporting
from observers.filtering.replay import Readings, replay
from observers.model.plant import Model

_WANTED = ("estimate", "covariance", "signal")
_FORWARD = ("estimate", "covariance", "signal.prior", "signal.prior_P", "signal.back")


class _Forward(ExtendedKalman, Reporting):
    """`cross` is the covariance of the state now with that at the last row."""

    def start(self, estimate: ca.SX) -> Variables:
        unchanged = ca.SX.eye(estimate.numel())
        own = {"cross": self.s.P0, "prior": estimate, "prior_P": self.s.P0, "back": unchanged}
        return super().start(estimate) | own

    def end_prediction(self, z: Variables) -> Variables:
        return super().end_prediction(z) | {"cross": z["Phi"] @ z["cross"]}

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        after = super().correct(z, model, reading)
        back = solve(z["P"], z["cross"]).T
        return after | {"cross": after["P"], "prior": z["x"], "prior_P": z["P"], "back": back}

    def signals(self, z: Variables, model: Model) -> Variables:
        return {name: z[name] for name in ("prior", "prior_P", "back")}


def _assemble(n: int, tape: Assembler, _: SimpleNamespace) -> None:
    """`shift` and `gain` are what the later rows add to this row's estimate and covariance."""
    edges = np.cumsum([0, n, n * n, n, n * n, n * n]).tolist()
    parts = ca.vertsplit(tape.variable("feed", edges[-1]), edges)
    x, P, prior, prior_P, back = (ca.reshape(part, -1, n).T for part in parts)
    shift, gain = tape.variable("shift", n), tape.variable("gain", n, n, symmetric=True)
    with tape.when(STEP):
        tape.store({"estimate": x + shift, "variance": ca.diag(P + gain)})
        earlier = symmetric(back @ (P + gain - prior_P) @ back.T)
        tape.assign([(shift, back @ (x + shift - prior)), (gain, earlier)])


def smooth(
    assumed: Assumptions, readings: Readings, carry_on: Callable[[float], bool]
) -> dict[str, Array]:
    """The `estimate` and its `variance` at each row, given all rows."""
    n, rows = assumed.plant.n, len(readings.times)
    estimator = _Forward(assumed)
    screened(estimator, assumed)
    (forward,) = replay(assumed.setup, [estimator], readings, _WANTED, carry_on)
    feed = np.hstack([forward[name][::-1].reshape(rows, -1) for name in _FORWARD])
    schedule = Schedule(
        readings.times, np.full(rows, STEP, np.int32), np.arange(rows, dtype=np.int32), feed
    )
    lanes = Lanes(
        cached_tape(("smoother", n), {}, lambda tape, s: _assemble(n, tape, s)),
        {},
        range(1),
        schedule,
    )
    lanes.record(["estimate", "variance"], range(1))
    lanes.run(None, carry_on)
    return {name: values[0, ::-1] for name, values in lanes.paths().items()}
