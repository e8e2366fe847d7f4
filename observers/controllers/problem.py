"""The optimal control problem of a scenario, and its linear-quadratic part at the origin."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from observers.arrays import Array
from observers.controllers.polynomials import Basis, NotSmoothError, Series, basis, series_algebra
from observers.errors import ScenarioError, refusal
from observers.formatting import round_up
from observers.model.plant import Plant
from observers.model.setup import Setup
from observers.numerics.attenuation import least_feasible, stabilising_solution
from observers.numerics.linear import describe_modes, is_definite, undetectable_modes
from observers.schema.expressions import Expression, parse
from observers.schema.sections import ControllerSection


def default_cost(states: tuple[str, ...], controls: list[str]) -> str:
    return f"({' + '.join(f'{name}^2' for name in (*states, *controls))})/2"


@dataclass(frozen=True, eq=False)
class Quadratic:
    """ẋ = Ax + Bu with the cost ½xᵀQx + xᵀSu + ½uᵀRu."""

    A: Array
    B: Array
    Q: Array
    S: Array
    R: Array

    @cached_property
    def reduced(self) -> tuple[Array, Array, Array]:
        """The dual filter's A, S and Q, without the cross term."""
        cross = np.linalg.solve(self.R, self.S.T)
        return (
            (self.A - self.B @ cross).T,
            self.B @ np.linalg.solve(self.R, self.B.T),
            self.Q - self.S @ cross,
        )

    def solution(self) -> Array | None:
        """K of the value ½xᵀKx."""
        return stabilising_solution(*self.reduced)

    def gain(self, K: Array) -> Array:
        return np.asarray(np.linalg.solve(self.R, self.B.T @ K + self.S.T), float)


@dataclass(frozen=True)
class ControlProblem:
    """It is hashable, so that designs are kept while other settings change."""

    plant: Plant
    values: tuple[float, ...]
    kind: str
    controls: tuple[str, ...]
    opponents: tuple[str, ...]
    """The disturbances, if the design plays against them."""
    cost: Expression
    degree: int
    varied: tuple[str, ...]
    """The parameters that are variables of the expansion."""

    @classmethod
    def of(cls, setup: Setup) -> Self:
        plant, section = setup.plant, setup.controller or ControllerSection()
        text = section.cost or default_cost(plant.states, setup.controls)
        cost = parse(text, (*plant.states, *plant.inputs, *plant.parameters))
        series = section.kind == "series"
        return cls(
            plant,
            tuple(setup.parameters.tolist()),
            section.kind,
            tuple(setup.controls),
            tuple(name for name in section.disturbances if series and name in cost.names),
            cost,
            section.degree if series else 1,
            tuple(section.parameters) if series else (),
        )

    @property
    def players(self) -> tuple[str, ...]:
        return (*self.controls, *self.opponents)

    def expand(self, monomials: Basis, inputs: Array) -> Array:
        """The dynamics and then the cost, of shape (n + 1, 1 + players, monomials).

        The basis has the states first and then any varied parameters. `inputs` are the players'
        series. Along the middle axis come each series and its derivatives by the players.
        """
        plant = self.plant
        zero = Series(monomials, np.zeros((1 + len(self.players), monomials.size)))
        names = dict.fromkeys((*plant.inputs, "t"), zero)
        names |= {
            name: zero.like(value)
            for name, value in zip(plant.parameters, self.values, strict=True)
        }
        for index, name in enumerate((*plant.states, *self.varied)):
            names[name] = zero.like(names.get(name, zero).constant)
            names[name].rows[0, 1 + index] = 1
        for index, name in enumerate(self.players):
            names[name] = zero.like(0.0)
            names[name].rows[0], names[name].rows[1 + index, 0] = inputs[index], 1
        rows, algebra = [], series_algebra(zero)
        for index, expression in enumerate((*plant.dynamics, self.cost)):
            try:
                rows.append(expression.evaluate(names, algebra).rows)
            except (ValueError, ArithmeticError) as error:
                key = f"plant.dynamics.{index}" if index < plant.n else "controller.cost"
                why = error if isinstance(error, NotSmoothError) else "it is undefined there"
                raise refusal(
                    key, f"the controller needs its derivatives at the origin, but {why}"
                ) from None
        return np.array(rows)

    @cached_property
    def quadratic(self) -> Quadratic:
        n, r, m = self.plant.n, len(self.varied), len(self.players)
        monomials = basis(n + r + m, 2)
        terms = self.expand(monomials, np.eye(m, monomials.size, 1 + n + r))[:, 0]
        kept = [*range(n), *range(n + r, n + r + m)]
        slopes, f, cost = terms[:n, 1:][:, kept], terms[:n, 0], terms[n]
        self._require_rest(f, slopes, cost[1:][kept])
        H = np.array([monomials.derivative(cost, k)[1:][kept] for k in kept])
        return Quadratic(slopes[:, :n], slopes[:, n:], H[:n, :n], H[:n, n:], H[n:, n:])

    def _require_rest(self, f: Array, slopes: Array, gradient: Array) -> None:
        for index in np.flatnonzero(np.abs(f) > 1e-12 * np.abs(slopes).max(axis=1)):
            raise refusal(
                f"plant.dynamics.{index}",
                f"is {f[index]:.6g} at the origin with no input, so the origin is no "
                "equilibrium to "
                f"regulate to. Add {-f[index]:.12g} to it, or shift the states and inputs",
            )
        for index in np.flatnonzero(np.abs(gradient) > 1e-12):
            name = (*self.plant.states, *self.players)[index]
            raise refusal(
                "controller.cost",
                f"must be least at the origin, but has the slope {gradient[index]:.6g} in "
                f"{name} there. {self._example}",
            )

    @property
    def _example(self) -> str:
        opposed = "".join(f" - 100*{name}^2" for name in self.opponents)
        return f"Try {default_cost(self.plant.states, list(self.controls))}{opposed}"

    def solve(self) -> Array:
        """K, or a refusal that says why there is none."""
        lq, c = self.quadratic, len(self.controls)
        if lq.R[:c, :c].diagonal().min() <= 0 or not is_definite(lq.R[:c, :c]):
            raise refusal("controller.cost", f"must curve upward in every control. {self._example}")
        if self.opponents and (
            lq.R[c:, c:].diagonal().max() >= 0 or not is_definite(-lq.R[c:, c:])
        ):
            raise refusal(
                "controller.cost", f"must curve downward in every disturbance. {self._example}"
            )
        if np.linalg.eigvalsh(lq.reduced[2])[0] < -1e-10 * np.abs(lq.Q).max():
            raise refusal(
                "controller.cost", f"must not curve downward in the states. {self._example}"
            )
        if len(stuck := undetectable_modes(lq.A.T, lq.B[:, :c].T)):
            message = (
                f"cannot move the mode at {describe_modes(stuck)}, which does not decay by "
                "itself. Use another input"
            )
            raise refusal("controller.controls", message)
        K = lq.solution()
        if K is None:
            raise self._infeasible()
        return K

    def _infeasible(self) -> ScenarioError:
        lq, c = self.quadratic, len(self.controls)
        lead = "the Riccati equation has no stabilising, positive semidefinite solution"
        in_plant = frozenset().union(*(f.names for f in self.plant.dynamics))
        for index, name in enumerate(self.plant.parameters if self.opponents else ()):

            def works(value: float, index: int = index) -> bool:
                values = (*self.values[:index], value, *self.values[index + 1 :])
                other = replace(self, values=values).quadratic
                only_the_weight = np.array_equal(other.Q, lq.Q) and np.array_equal(
                    other.R[:c], lq.R[:c]
                )
                return only_the_weight and other.solution() is not None

            tunable = name in self.cost.names - in_plant and self.values[index] > 0
            if tunable and (limit := least_feasible(works, self.values[index])):
                message = (
                    f"is infeasible: {lead} below about {limit:.3g}. Use "
                    f"{round_up(1.2 * limit):g} or more"
                )
                return refusal(f"plant.parameters.{name}", message)

        def works_weighted(factor: float) -> bool:
            R = lq.R.copy()
            R[c:, c:] *= factor
            return replace(lq, R=R).solution() is not None

        if self.opponents and (factor := least_feasible(works_weighted, 1.0)):
            gamma = np.sqrt(-factor * lq.R[c, c])
            return refusal(
                "controller.cost",
                f"its γ is infeasible: {lead} below about γ = {gamma:.3g}, for a term −γ²d²/2. "
                f"Make the weight of the disturbances {round_up(1.44 * factor):g} times as large",
            )
        return refusal(
            "controller.cost",
            f"{lead}: the cost must see every mode that does not decay. {self._example}",
        )
