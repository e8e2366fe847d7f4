"""Ties estimators to the registers of a tape."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.cache import symbols_under
from observers.engine.lanes import Lanes
from observers.engine.schedule import START, Schedule
from observers.engine.tape import Assembler, Tape
from observers.estimators.base import Estimator
from observers.estimators.parts import Delayed, Prepared, WithCompanion
from observers.estimators.stepping import Joint, Wired, first_values, variables_of
from observers.model.plant import Model


def numbers_of(place: int, numbers: Mapping[str, Array]) -> dict[str, Array]:
    """The numbers of the estimator in this place, under the names that a tape has for them."""
    return {f"{place}.s.{name}": value for name, value in numbers.items()}


def constants_of(own: Mapping[str, Array], estimators: Sequence[Estimator]) -> dict[str, Array]:
    named = dict(own)
    for place, estimator in enumerate(estimators):
        named |= numbers_of(place, estimator.numbers)
    return {name: np.asarray(value, float) for name, value in named.items()}


def delay_of(estimator: Estimator) -> float:
    return estimator.delay if isinstance(estimator, Delayed) else 0.0


def structures_of(estimators: Sequence[Estimator]) -> Hashable:
    """What, beside the constants, decides the estimators' part of a tape."""
    return tuple(
        (type(estimator), estimator.structure, estimator.screen) for estimator in estimators
    )


def lanes_for(
    estimators: Sequence[Estimator],
    tape: Tape,
    constants: Mapping[str, Array],
    runs: range,
    schedule: Schedule,
) -> Lanes:
    """Registers with the history and the companions that these estimators need."""
    companions = {
        str(place): estimator.companion
        for place, estimator in enumerate(estimators)
        if isinstance(estimator, WithCompanion)
    }
    longest_delay = max(map(delay_of, estimators), default=0.0)
    return Lanes(tape, constants, runs, schedule, longest_delay, companions)


class Bank:
    """Estimators side by side on one tape, all started from one estimate."""

    def __init__(
        self,
        estimators: Sequence[Estimator],
        tape: Assembler,
        symbols: SimpleNamespace,
        estimate: ca.SX,
    ) -> None:
        self.tape = tape
        self.parts: list[Wired] = []
        for place, designed in enumerate(estimators):
            estimator = copy.copy(designed)
            estimator.s = symbols_under(symbols, f"{place}.s.")
            first = first_values(estimator, estimate)
            z: Variables = {}
            for name, value in first.items():
                rows, columns = value.shape
                mirrored = name in estimator.symmetric
                z[name] = tape.variable(f"{place}.z.{name}", rows, columns, mirrored)
            self.parts.append(Wired(str(place), estimator, z))
            with tape.when(START):
                tape.assign((z[name], first[name]) for name in z)
        self.variables = variables_of(self.parts)

    def assignments(self, values: Joint) -> list[tuple[ca.SX, ca.SX]]:
        return [(self.variables[key], values[key]) for key in self.variables]

    def prepare(self, model: Model) -> None:
        """Before each step, and before each reading."""
        for part in self.parts:
            if isinstance(part.estimator, Prepared):
                part.estimator.prepare(part.z, part.believed(model), self.tape)

    def recall(self, step: ca.SX) -> None:
        """Once for each step."""
        for part in self.parts:
            if isinstance(part.estimator, Delayed) and part.estimator.delay:
                part.estimator.recall(part.z, step, self.tape)

    def hand_over(self, model: Model) -> None:
        """Before each update of the companions."""
        for part in self.parts:
            if isinstance(part.estimator, WithCompanion):
                values = part.estimator.handover(part.z, part.believed(model))
                self.store(part, {f"out.{name}": value for name, value in values.items()})

    def store(self, part: Wired, values: Variables) -> None:
        self.tape.store({f"{part.name}.{name}": value for name, value in values.items()})
