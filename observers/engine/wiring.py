"""What the simulation's tape and the log filter's tape share: estimators tied to registers."""

import copy
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from threading import Lock
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, factor, mask_missing, solve, symmetric
from observers.engine.schedule import START
from observers.engine.tape import SYMBOLIC_LOCK, Assembler, Tape
from observers.estimators.base import Estimator, Reading
from observers.plant import Model

_CACHED_TAPES = 48
_tapes: OrderedDict[Hashable, Tape] = OrderedDict()
_tapes_lock = Lock()


def constants_of(own: Mapping[str, Array], estimators: Sequence[Estimator]) -> dict[str, Array]:
    named = {f"{i}.s.{k}": v for i, e in enumerate(estimators) for k, v in e.numbers.items()}
    return {name: np.asarray(value, float) for name, value in (dict(own) | named).items()}


def cached_tape(
    structure: Hashable,
    estimators: Sequence[Estimator],
    constants: Mapping[str, Array],
    build: Callable[[Assembler, SimpleNamespace], None],
) -> Tape:
    """A tape is reused while only the values of its nonzero constants change."""
    key = (
        structure,
        tuple((type(estimator), estimator.structure) for estimator in estimators),
        tuple((name, value.shape, (value != 0).tobytes()) for name, value in constants.items()),
    )
    with _tapes_lock:
        if key in _tapes:
            _tapes.move_to_end(key)
            return _tapes[key]
    with SYMBOLIC_LOCK:
        tape = _assemble(constants, build)
    with _tapes_lock:
        _tapes[key] = tape
        if len(_tapes) > _CACHED_TAPES:
            _tapes.popitem(last=False)
    return tape


def _assemble(
    constants: Mapping[str, Array], build: Callable[[Assembler, SimpleNamespace], None]
) -> Tape:
    assembler = Assembler()
    symbols = {name: assembler.constant(name, value != 0) for name, value in constants.items()}
    build(assembler, SimpleNamespace(**symbols))
    return assembler.finish()


def symbols_under(symbols: SimpleNamespace, prefix: str) -> SimpleNamespace:
    found = {k.removeprefix(prefix): v for k, v in vars(symbols).items() if k.startswith(prefix)}
    return SimpleNamespace(**found)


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
