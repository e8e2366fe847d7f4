"""A controller tied to registers, and to the state or the estimate that it acts on."""

import copy
from dataclasses import dataclass
from types import SimpleNamespace

import casadi as ca

from observers.arrays import Array
from observers.controllers.base import Regulator
from observers.engine.cache import symbols_under
from observers.engine.schedule import START
from observers.engine.tape import Assembler
from observers.model.plant import Model, wrapped


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    regulator: Regulator
    source: int | None
    """The place of the estimator that feeds it, among those that run; None for the true state."""


class Feedback:
    def __init__(
        self, regulator: Regulator, name: str, tape: Assembler, symbols: SimpleNamespace
    ) -> None:
        self._regulator, self._tape = copy.copy(regulator), tape
        self._regulator.s = symbols_under(symbols, "regulator.")
        self._plant = regulator.problem.plant
        first = self._regulator.start()
        self._z = {
            key: tape.variable(f"{name}.z.{key}", *value.shape) for key, value in first.items()
        }
        with tape.when(START):
            tape.assign((self._z[key], value) for key, value in first.items())

    def prepare(self, x: ca.SX, model: Model) -> None:
        self._regulator.prepare(self._z, wrapped(x, self._plant.angles), model, self._tape)

    def inputs(self, x: ca.SX, true_parameters: ca.SX) -> ca.SX:
        """What the controller adds to every input."""
        u, controls = ca.SX.zeros(self._plant.m), self._regulator.problem.controls
        values = self._regulator.control(self._z, wrapped(x, self._plant.angles), true_parameters)
        for index, name in enumerate(controls):
            u[self._plant.inputs.index(name)] = values[index]
        return u


def regulator_constants(regulator: Regulator) -> dict[str, Array]:
    return {f"regulator.{name}": value for name, value in regulator.numbers.items()}
