"""The describing-function prediction of a constant-gain estimator's mean-square error.

The state and its estimate are taken to be jointly Gaussian, so each nonlinearity acts through
its mean and its mean slope.
"""

import itertools
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, factor, symmetric
from observers.engine.cache import cached_tape
from observers.engine.integrators import advance
from observers.engine.lanes import Lanes
from observers.engine.schedule import OBSERVE, START, STEP
from observers.engine.tape import Assembler
from observers.estimators.base import Estimator
from observers.estimators.design import Design
from observers.estimators.theorems import GaussianClosure
from observers.estimators.wiring import Bank, constants_of, delay_of, structures_of
from observers.model.plant import Model, nonlinear_in
from observers.model.setup import Setup
from observers.simulation.timeline import simulation_schedule


def is_predictable(setup: Setup, design: Design) -> bool:
    if delay_of(design.estimator) or setup.sensors.sampled or setup.controls:
        return False
    return design.theorem(GaussianClosure) is not None


def _rule(count: int) -> tuple[Array, Array]:
    """Points and weights for a standard normal vector, by Gauss-Hermite or a cubature."""
    if count > 3:
        return np.vstack([np.eye(count), -np.eye(count)]) * count**0.5, np.full(
            2 * count, 0.5 / count
        )
    nodes, weights = np.polynomial.hermite_e.hermegauss((1, 9, 5, 3)[count])
    places = np.array(list(itertools.product(range(len(nodes)), repeat=count)), int)
    return nodes[places], (weights / weights.sum())[places].prod(axis=1)


def _averaged(model: Model, mean: ca.SX, covariance: ca.SX, W: ca.SX) -> list[ca.SX]:
    """The means of f, h, J, C and Ξ. Only states in which they are not linear need points."""
    plant = model.plant
    noisy = frozenset().union(*(e.names for row in plant.noise_input for e in row))
    curved = [
        k for k, bent in enumerate(nonlinear_in(plant)[:-1]) if bent or plant.states[k] in noisy
    ]
    root = ca.SX(plant.n, len(curved))
    if curved:
        lower, pivots = factor(covariance[curved, curved])
        root[curved, :] = lower @ ca.diag(ca.sqrt(ca.fmax(pivots, 0)))
    totals = [ca.SX(0)] * 5
    for point, weight in zip(*_rule(len(curved)), strict=True):
        x = mean + root @ ca.DM(point) if curved else mean
        values = (model.f(x), model.h(x), model.J(x), model.C(x), model.process(x, W))
        totals = [total + weight * value for total, value in zip(totals, values, strict=True)]
    return totals


def _assemble(setup: Setup, designed: Estimator, tape: Assembler, s: SimpleNamespace) -> None:
    plant, n = setup.plant, setup.plant.n
    t, h, _ = ca.vertsplit(tape.variable("feed", 3))
    z = {
        "mean": tape.variable("mean", 2 * n),
        "S": tape.variable("S", 2 * n, 2 * n, symmetric=True),
    }
    (part,) = Bank([designed], tape, s, z["mean"][n:]).parts
    difference = ca.horzcat(ca.SX.eye(n), -ca.SX.eye(n))

    def rates(t: ca.SX, z: Variables) -> Variables:
        u = Model(plant, s.parameters, ca.SX.zeros(plant.m), t).evaluate(setup.inputs)
        truth, known = (
            Model(plant, s.truth, u, t),
            part.believed(Model(plant, s.parameters, u, t)),
        )
        H = part.estimator.gain(part.z, known)
        f, y, J, C, process = _averaged(truth, z["mean"][:n], z["S"][:n, :n], s.W)
        own_f, own_y, own_J, own_C, _ = _averaged(known, z["mean"][n:], z["S"][n:, n:], s.W)
        spreading = ca.blockcat(J, ca.SX(n, n), H @ C, own_J - H @ own_C) @ z["S"]
        return {
            "mean": ca.vertcat(f, own_f + H @ (y + truth.evaluate(setup.bias) - own_y)),
            "S": symmetric(spreading + spreading.T + ca.diagcat(process, H @ s.Theta @ H.T)),
        }

    with tape.when(START):
        tape.assign([(z["mean"], s.first_mean), (z["S"], s.first_S)])
    with tape.when(OBSERVE):
        tape.store(
            {"squares": (difference @ z["mean"]) ** 2 + ca.diag(difference @ z["S"] @ difference.T)}
        )
    with tape.when(STEP):
        moved = advance("rk4", rates, t, h, z)
        tape.assign((z[name], moved[name]) for name in z)


def predicted_squares(setup: Setup, estimator: Estimator, samples: int) -> Array:
    """Shape (times, n), at the times that a simulation with this many samples records."""
    plant = setup.plant
    scale, drawn = (
        setup.world.noise_scale,
        [setup.start.draw == name for name in ("state", "estimate")],
    )
    own: dict[str, Any] = {
        "parameters": setup.parameters,
        "truth": setup.true_parameters,
        "W": np.zeros((plant.noises,) * 2) if setup.process is None else scale * setup.process,
        "Theta": np.zeros((plant.p,) * 2)
        if setup.sensors.noise is None
        else scale * setup.sensors.noise,
        "first_mean": np.append(setup.state, setup.estimate),
        "first_S": np.kron(np.diag(drawn), scale * setup.covariance),
    }
    constants, structure = (
        constants_of(own, [estimator]),
        ("describing", plant, setup.inputs, setup.bias),
    )
    tape = cached_tape(
        (structure, structures_of([estimator])),
        constants,
        lambda tape, s: _assemble(setup, estimator, tape, s),
    )
    lanes = Lanes(tape, constants, range(1), simulation_schedule(setup.simulation, 0, samples))
    lanes.record(["squares"], range(1))
    lanes.run(None, lambda _: True)
    return lanes.paths()["squares"][0, ..., 0]
