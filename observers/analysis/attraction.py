"""The starts from which a controller with the true state and no noise reaches the origin."""

from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.controllers.base import Regulator
from observers.controllers.feedback import Feedback, regulator_constants
from observers.engine.algebra import Variables
from observers.engine.cache import cached_tape
from observers.engine.integrators import advance
from observers.engine.lanes import Lanes
from observers.engine.noise import BLOCK
from observers.engine.schedule import STEP, Schedule, time_feed
from observers.engine.tape import Assembler
from observers.model.plant import Model, wrapped
from observers.model.setup import Setup
from observers.simulation.probes import spectral_radius

REACH = 3
"""The starts cover this multiple of the box."""
_SIDE, _STEPS, _ARRIVED = 40, 256, 0.01


@dataclass(frozen=True, eq=False)
class Attraction:
    ticks: list[Array]
    """Along the one or two states that vary. The others start at zero."""
    stabilised: dict[int, Array]
    """By each degree that adds a term: 1 or 0, of shape (up, across)."""

    def share(self, degree: int) -> float:
        return float(self.stabilised[degree].mean())


def _assemble(regulator: Regulator, tape: Assembler, s: SimpleNamespace) -> None:
    plant, feedback = regulator.problem.plant, Feedback(regulator, "regulator", tape, s)
    x, zero = tape.variable("x", plant.n), ca.SX(0)
    tape.variable("feed", 3)

    def rates(t: ca.SX, state: Variables) -> Variables:
        return {
            "x": Model(plant, s.truth, feedback.inputs(state["x"], s.truth), zero).f(state["x"])
        }

    with tape.when(STEP):
        feedback.prepare(x, Model(plant, s.parameters, ca.SX.zeros(plant.m), zero))
        # High powers make the loop stiff far out, and that must not pass for instability.
        step = 1 / (spectral_radius(ca.jacobian(rates(zero, {"x": x})["x"], x)) + s.speed)
        tape.assign([(x, wrapped(advance("rk4", rates, zero, step, {"x": x})["x"], plant.angles))])


@lru_cache(maxsize=16)
def _stabilised(
    regulator: Regulator, truth: tuple[float, ...], box: bytes, axes: tuple[int, ...]
) -> Attraction:
    problem, extent = regulator.problem, np.frombuffer(box).reshape(-1, 2)
    reach, lq = np.abs(extent).max(axis=1), problem.quadratic
    ticks = [REACH * reach[k] * np.linspace(-1, 1, _SIDE if len(axes) > 1 else 320) for k in axes]
    grids = np.meshgrid(*ticks)
    starts = np.zeros((grids[0].size, len(reach)))
    starts[:, list(axes)] = np.stack(grids, axis=-1).reshape(-1, len(axes))
    poles = np.linalg.eigvals(lq.A - lq.B[:, : len(problem.controls)] @ regulator.gain)
    speed = np.abs(poles).max()
    steps = int(np.clip(25 * speed / -poles.real.max(), _STEPS, 8 * _STEPS))
    times = np.arange(steps, dtype=float)
    schedule = Schedule(
        times, np.full(steps, STEP, np.int32), np.full(steps, -1, np.int32), time_feed(times)
    )

    degrees, result = regulator.monomials.degrees, {}
    for degree in np.unique(
        degrees[regulator.feedback[: len(problem.controls)].any(axis=0)]
    ).tolist() or [1]:
        constants = regulator_constants(regulator) | {
            "speed": np.array(speed),
            "truth": np.array(truth),
            "parameters": np.array(problem.values),
        }
        if "regulator.feedback" in constants:
            constants["regulator.feedback"] = constants["regulator.feedback"] * (degrees <= degree)
        structure = ("attraction", problem.plant, regulator.structure)
        tape = cached_tape(structure, constants, lambda tape, s: _assemble(regulator, tape, s))
        ends = []
        for block in np.array_split(starts, len(starts) // BLOCK):
            lanes = Lanes(tape, constants, range(len(block)), schedule)
            lanes["x"] = block
            lanes.run(None, lambda _: True)
            ends.append(lanes["x"][..., 0])
        arrived = (np.abs(np.concatenate(ends)) < _ARRIVED * reach).all(axis=1)
        result[degree] = np.atleast_2d(arrived.reshape(grids[0].shape)).astype(float)
    return Attraction(ticks, result)


def attraction(regulator: Regulator, setup: Setup, axes: tuple[int, ...]) -> Attraction:
    return _stabilised(
        regulator,
        tuple(setup.true_parameters.tolist()),
        setup.box.astype(float).tobytes(),
        axes,
    )
