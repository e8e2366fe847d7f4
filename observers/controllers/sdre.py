"""SDRE control, the dual of the SDRE filter: an LQR for F(x) and B(x) at every state."""

from functools import lru_cache

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.controllers.base import Regulator, linear_parts
from observers.controllers.problem import ControlProblem
from observers.engine.algebra import Variables, column
from observers.engine.tape import Assembler
from observers.model.factors import factor
from observers.model.plant import Model


class StateDependentRegulator(Regulator):
    """The weights are the cost's curvatures at the origin. With no solution, the last is held."""

    def __init__(self, problem: ControlProblem, K: Array) -> None:
        super().__init__(problem, K, *linear_parts(problem, K))
        lq = problem.quadratic
        self.numbers = {
            "K": K,
            "gain": self.gain,
            "Q": lq.reduced[2],
            "S": lq.S,
            "R_inverse": np.asarray(np.linalg.inv(lq.R), float),
        }

    @property
    def is_linear(self) -> bool:
        return False

    def start(self) -> Variables:
        return {"K": self.s.K, "gain": self.s.gain}

    def prepare(self, z: Variables, x: ca.SX, model: Model, tape: Assembler) -> None:
        plant, s = model.plant, self.s
        u, rest = (
            ca.SX.sym("u", plant.m),
            Model(plant, model.parameters, ca.SX.zeros(plant.m), model.t),
        )
        controls = column([u[plant.inputs.index(name)] for name in self.problem.controls])
        B = ca.jacobian(Model(plant, model.parameters, u, model.t).f(x), controls)
        B = tape.temporary(ca.substitute(B, u, rest.u))
        F = factor(rest, plant.dynamics, x, ca.SX.ones(plant.n) * 1e-5, ca.SX(0))
        K, solved = tape.riccati(
            (F - B @ s.R_inverse @ s.S.T).T, B @ s.R_inverse @ B.T, s.Q, z["K"]
        )
        gain = ca.if_else(solved, s.R_inverse @ (B.T @ K + s.S.T), z["gain"])
        tape.assign([(z["K"], K), (z["gain"], gain)])

    def control(self, z: Variables, x: ca.SX, parameters: ca.SX) -> ca.SX:
        return -z["gain"] @ x


@lru_cache(maxsize=16)
def design(problem: ControlProblem) -> Regulator:
    return StateDependentRegulator(problem, problem.solve())
