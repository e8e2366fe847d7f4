"""The plant's equations as CasADi expressions, and their values at points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, Self

import casadi as ca
import numpy as np

from observers.engine.algebra import column
from observers.engine.batch import Batch
from observers.engine.tape import SYMBOLIC_LOCK
from observers.model.algebras import AS_TYPED, WITH_SLOPES
from observers.model.angles import angularity
from observers.schema.expressions import Algebra, Expression, Term, parse
from observers.schema.sections import PlantSection, sensor_names

Function = Callable[[ca.SX], ca.SX]


def wrap(angle: ca.SX) -> ca.SX:
    """The same angle in (−π, π]."""
    return angle + 2 * np.pi * ca.floor(0.5 - angle * (0.5 / np.pi))


@dataclass(frozen=True)
class Plant:
    """The form of ẋ = f(x,u,t) + D(x)w, y = h(x,u,t), without the parameters' values."""

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    parameters: tuple[str, ...]
    dynamics: tuple[Expression, ...]
    outputs: tuple[Expression, ...]
    noise_input: tuple[tuple[Expression, ...], ...]
    angles: tuple[bool, ...]
    angle_outputs: tuple[bool, ...]
    """Per sensor, whether it reads an angle: by its form, or because `plant.angles` names it."""

    @classmethod
    def from_section(cls, plant: PlantSection) -> Self:
        names = (*plant.states, *plant.inputs, *plant.parameters, "t")

        def parsed(texts: list[str]) -> tuple[Expression, ...]:
            return tuple(parse(text, names) for text in texts)

        outputs, named = parsed(plant.outputs), set(plant.angles) - set(plant.states)
        angle_states = set(plant.angles) - named
        any_values = dict.fromkeys(plant.parameters, np.nan)
        angle_outputs = [
            name in named or angularity(output, angle_states, any_values).is_angle
            for name, output in zip(sensor_names(len(outputs)), outputs, strict=True)
        ]
        return cls(
            tuple(plant.states),
            tuple(plant.inputs),
            tuple(plant.parameters),
            parsed(plant.dynamics),
            outputs,
            tuple(parsed(row) for row in plant.noise_input or ()),
            tuple(state in plant.angles for state in plant.states),
            tuple(angle_outputs),
        )

    @property
    def n(self) -> int:
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

    @property
    def p(self) -> int:
        return len(self.outputs)

    @property
    def outputs_with_a_cut(self) -> tuple[bool, ...]:
        """The angle outputs whose own formula can jump by a turn, as an angle state cannot."""
        jumps = {Term("apply", "atan2", 2), Term("apply", "sign", 1), Term("apply", "step", 1)}
        pairs = zip(self.outputs, self.angle_outputs, strict=True)
        return tuple(angle and not jumps.isdisjoint(output.terms) for output, angle in pairs)

    @property
    def noises(self) -> int:
        return len(self.noise_input[0]) if self.noise_input else self.n


@dataclass(frozen=True, eq=False)
class Model:
    """The plant at one instant, as functions of the state. Use it under `SYMBOLIC_LOCK`."""

    plant: Plant
    parameters: ca.SX
    u: ca.SX
    t: ca.SX

    differentiated: ClassVar[Algebra] = WITH_SLOPES

    def evaluate(
        self,
        expressions: tuple[Expression, ...],
        x: ca.SX | None = None,
        algebra: Algebra = AS_TYPED,
    ) -> ca.SX:
        """Expressions in the plant's names. Without x they may use only parameters and t."""
        values = {"t": self.t}
        plant = self.plant
        groups = ((plant.parameters, self.parameters), (plant.inputs, self.u), (plant.states, x))
        for names, vector in groups:
            if vector is not None:
                values |= {name: vector[index] for index, name in enumerate(names)}
        return column([expression.evaluate(values, algebra) for expression in expressions])

    def f(self, x: ca.SX) -> ca.SX:
        return self.evaluate(self.plant.dynamics, x)

    def h(self, x: ca.SX) -> ca.SX:
        return self.evaluate(self.plant.outputs, x)

    def J(self, x: ca.SX) -> ca.SX:
        return self.jacobian(self.plant.dynamics, x)

    def C(self, x: ca.SX) -> ca.SX:
        return self.jacobian(self.plant.outputs, x)

    def jacobian(self, expressions: tuple[Expression, ...], x: ca.SX) -> ca.SX:
        """The derivative by the state alone, even where the input is a feedback of it."""
        point = ca.SX.sym("x", self.plant.n)
        values = self.evaluate(expressions, point, self.differentiated)
        return ca.substitute(ca.jacobian(values, point), point, ca.SX(x))

    def D(self, x: ca.SX) -> ca.SX:
        if not self.plant.noise_input:
            return ca.SX.eye(self.plant.n)
        return ca.horzcat(*(self.evaluate(row, x) for row in self.plant.noise_input)).T

    def process(self, x: ca.SX, intensity: ca.SX) -> ca.SX:
        """Ξ = D W Dᵀ."""
        D = self.D(x)
        return D @ intensity @ D.T

    def error(self, x: ca.SX, estimate: ca.SX) -> ca.SX:
        """x − x̂, with angles wrapped."""
        return wrapped(x - estimate, self.plant.angles)

    def residual(self, y: ca.SX, expected: ca.SX) -> ca.SX:
        """y − ŷ, with angles wrapped."""
        return wrapped(y - expected, self.plant.angle_outputs)


class StrictModel(Model):
    """Its slopes are undefined wherever the chain rule leaves them so."""

    differentiated = AS_TYPED


def wrapped(difference: ca.SX, circular: tuple[bool, ...]) -> ca.SX:
    return column([wrap(difference[i]) if on else difference[i] for i, on in enumerate(circular)])


@lru_cache(maxsize=32)
def plant_values(plant: Plant, strict: bool = False) -> Batch:
    """Computes f, h and their derivatives J, B and C, and D, at many points."""

    def build(x: ca.SX, u: ca.SX, t: ca.SX, parameters: ca.SX) -> Mapping[str, ca.SX]:
        model = (StrictModel if strict else Model)(plant, parameters, u, t)
        f, h = model.f(x), model.h(x)
        derivatives = {"J": model.J(x), "B": ca.jacobian(f, u), "C": model.C(x)}
        return {"f": f, "h": h, "input": u, "D": model.D(x), **derivatives}

    return Batch({"x": plant.n, "u": plant.m, "t": 1, "parameters": len(plant.parameters)}, build)


@lru_cache(maxsize=64)
def signal_values(plant: Plant, signals: tuple[Expression, ...]) -> Batch:
    """Computes the `values` of expressions in time."""

    def build(t: ca.SX, parameters: ca.SX) -> Mapping[str, ca.SX]:
        return {"values": Model(plant, parameters, ca.SX.zeros(plant.m), t).evaluate(signals)}

    return Batch({"t": 1, "parameters": len(plant.parameters)}, build)


@lru_cache(maxsize=32)
def function_values(plant: Plant, functions: tuple[Expression, ...]) -> Batch:
    """Computes the `slopes` of expressions in the states."""

    def build(x: ca.SX, parameters: ca.SX) -> Mapping[str, ca.SX]:
        model = Model(plant, parameters, ca.SX.zeros(plant.m), ca.SX(0))
        return {"slopes": model.jacobian(functions, x)}

    return Batch({"x": plant.n, "parameters": len(plant.parameters)}, build)


@lru_cache(maxsize=32)
def nonlinear_in(plant: Plant) -> tuple[bool, ...]:
    """Whether J or C depends on each state, and lastly whether on the inputs or the time."""
    with SYMBOLIC_LOCK:
        sizes = (plant.n, plant.m, 1, len(plant.parameters))
        x, u, t, parameters = (ca.SX.sym("v", size) for size in sizes)
        model = Model(plant, parameters, u, t)
        both = ca.vertcat(model.J(x), model.C(x))
        return tuple(ca.depends_on(both, v) for v in (*ca.vertsplit(x), ca.vertcat(u, t)))


@lru_cache(maxsize=32)
def nonlinear_in_inputs(plant: Plant) -> bool:
    """Whether ∂f/∂u depends on the inputs, as it does where an actuator saturates."""
    with SYMBOLIC_LOCK:
        sizes = (plant.n, plant.m, 1, len(plant.parameters))
        x, u, t, parameters = (ca.SX.sym("v", size) for size in sizes)
        return bool(ca.depends_on(ca.jacobian(Model(plant, parameters, u, t).f(x), u), u))
