"""What the simulation's tape and the log filter's tape share: estimators tied to registers."""

import copy
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, factor, mask_missing, solve, symmetric
from observers.engine.cache import symbols_under
from observers.engine.lanes import Lanes
from observers.engine.schedule import START, Schedule
from observers.engine.tape import Assembler, Tape
from observers.estimators.base import Estimator, Reading
from observers.model.plant import Model


def constants_of(own: Mapping[str, Array], estimators: Sequence[Estimator]) -> dict[str, Array]:
    named = {f"{i}.s.{k}": v for i, e in enumerate(estimators) for k, v in e.numbers.items()}
    return {name: np.asarray(value, float) for name, value in (dict(own) | named).items()}


def structures_of(estimators: Sequence[Estimator]) -> Hashable:
    """What, beside the constants, decides the estimators' part of a tape."""
    return tuple((type(estimator), estimator.structure) for estimator in estimators)


def lanes_for(
    estimators: Sequence[Estimator],
    tape: Tape,
    constants: Mapping[str, Array],
    runs: range,
    schedule: Schedule,
) -> Lanes:
    """Registers with the history and the companions that these estimators need."""
    longest_delay = max((estimator.delay for estimator in estimators), default=0.0)
    companions = {str(index): estimator.companion for index, estimator in enumerate(estimators)}
    return Lanes(tape, constants, runs, schedule, longest_delay, companions)


@dataclass(frozen=True, eq=False)
class Wired:
    """An estimator with symbols for its numbers and registers for its variables."""

    name: str
    estimator: Estimator
    z: Variables
    tape: Assembler

    def prepare(self, model: Model) -> None:
        self.estimator.prepare(self.z, self.estimator.believed(model), self.tape)

    def corrected(self, z: Variables, model: Model, reading: Reading) -> Variables:
        return z | self.estimator.correct(z, self.estimator.believed(model), reading)

    def assignments(self, values: Variables) -> list[tuple[ca.SX, ca.SX]]:
        return [(self.z[name], values[name]) for name in self.z if name in values]

    def observations(self, model: Model) -> Variables:
        estimator, z = self.estimator, self.z
        model = estimator.believed(model)
        values = {"estimate": estimator.estimate(z), "gain": estimator.gain(z, model)}
        if (covariance := estimator.covariance(z, model)) is not None:
            values["covariance"] = symmetric(covariance)
        return values | {f"signal.{k}": v for k, v in estimator.signals(z, model).items()}

    def surprise(self, model: Model, reading: Reading) -> Variables:
        """The innovation; given a covariance also its variances, NIS, and −2 log likelihood."""
        estimator = self.estimator
        residual, spread = estimator.innovation(self.z, estimator.believed(model), reading.y)
        if spread is None:
            return {"innovation": residual}
        variance = mask_missing(spread + estimator.s.Theta / reading.period, reading.present)
        used = residual * reading.present
        nis = ca.dot(used, solve(variance, used))
        misfit = nis + ca.sum1(ca.log(factor(variance)[1]))
        return {"innovation": residual, "expected": ca.diag(variance), "nis": nis, "misfit": misfit}

    def hand_over(self, model: Model) -> None:
        values = self.estimator.handover(self.z, self.estimator.believed(model))
        self.store({f"out.{name}": value for name, value in values.items()})

    def store(self, values: Variables) -> None:
        self.tape.store({f"{self.name}.{name}": value for name, value in values.items()})


def wire(
    estimators: Sequence[Estimator], tape: Assembler, symbols: SimpleNamespace, estimate: ca.SX
) -> list[Wired]:
    """Give each estimator its registers, and start them from this estimate."""
    wired = []
    for index, designed in enumerate(estimators):
        estimator = copy.copy(designed)
        estimator.s = symbols_under(symbols, f"{index}.s.")
        first = estimator.start(estimate)
        z = {
            name: tape.variable(
                f"{index}.z.{name}", value.size1(), value.size2(), name in estimator.symmetric
            )
            for name, value in first.items()
        }
        wired.append(Wired(str(index), estimator, z, tape))
        with tape.when(START):
            tape.assign(wired[-1].assignments(first))
    return wired
