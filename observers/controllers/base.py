"""What a controller provides. Like an estimator, it sees its design only through symbols."""

from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.controllers.polynomials import Basis, basis
from observers.controllers.problem import ControlProblem
from observers.engine.algebra import Variables, column
from observers.engine.tape import Assembler
from observers.model.plant import Model


class Regulator:
    """A polynomial feedback, with its value function in the same basis of monomials."""

    s: SimpleNamespace

    def __init__(
        self, problem: ControlProblem, K: Array, monomials: Basis, value: Array, feedback: Array
    ) -> None:
        self.problem, self.K = problem, K
        self.monomials, self.value, self.feedback = monomials, value, feedback
        """`feedback` has a row for each control, and then for each worst disturbance."""
        self.varied = [problem.plant.parameters.index(name) for name in problem.varied]
        self.numbers = {
            "feedback": feedback[: len(problem.controls)],
            "nominal": np.array(problem.values),
        }
        self.structure: tuple[object, ...] = (
            type(self),
            problem.controls,
            problem.varied,
            problem.degree,
            problem.cost,
        )

    @property
    def gain(self) -> Array:
        """The linear part: controls = −gain·x."""
        return -self.feedback[: len(self.problem.controls), 1 : 1 + self.problem.plant.n] + 0.0

    @property
    def is_linear(self) -> bool:
        """Whether `gain` is all there is to it."""
        return not self.feedback[:, self.monomials.degrees > 1].any()

    def terms(self, coefficients: Array) -> list[tuple[list[int], float]]:
        """The exponents and the coefficient of each term that is not zero."""
        pairs = zip(self.monomials.exponents.tolist(), coefficients.tolist(), strict=True)
        return [(exponents, value) for exponents, value in pairs if value]

    def start(self) -> Variables:
        return {}

    def prepare(self, z: Variables, x: ca.SX, model: Model, tape: Assembler) -> None:
        """Assign what is held during a step."""

    def control(self, z: Variables, x: ca.SX, parameters: ca.SX) -> ca.SX:
        """`parameters` are the true ones: a design for a range is told where in it the plant is."""
        variables = [*ca.vertsplit(x), *(parameters[k] - self.s.nominal[k] for k in self.varied)]
        exponents, products = self.monomials.exponents, [ca.SX(1)]
        last = len(variables) - 1 - (exponents[:, ::-1] > 0).argmax(axis=1)
        parents = self.monomials.index(exponents[1:] - np.eye(len(variables), dtype=int)[last[1:]])
        for parent, variable in zip(parents.tolist(), last[1:].tolist(), strict=True):
            products.append(products[parent] * variables[variable])
        return self.s.feedback @ column(products)


def linear_parts(problem: ControlProblem, K: Array) -> tuple[Basis, Array, Array]:
    """The basis of the problem, with ½xᵀKx and the linear feedback in it."""
    n = problem.plant.n
    monomials = basis(n + len(problem.varied), problem.degree + 1)
    unit = np.eye(monomials.exponents.shape[1], dtype=int)[:n]
    value = np.bincount(
        monomials.index(unit[:, None] + unit).ravel(), K.ravel() / 2, monomials.size
    )
    feedback = np.zeros((len(problem.players), monomials.size))
    feedback[:, 1 : 1 + n] = -problem.quadratic.gain(K)
    return monomials, np.asarray(value, float), feedback
