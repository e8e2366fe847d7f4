"""J and C as a constant matrix plus a few shared terms, each times a constant matrix.

Intervals entry by entry forget that one term, such as a state, moves several entries together.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from observers.model.derivatives import jacobian_entries
from observers.model.plant import Plant
from observers.proofs.intervals import Interval, stack
from observers.proofs.jets import JETS, Jet
from observers.schema.expressions import Algebra

_ZERO, _ONE = Interval.of(0.0), Interval.of(1.0)


@dataclass(frozen=True, eq=False)
class AffineMatrix:
    """constant + Σₖ terms[:, k]·coefficients[k]."""

    constant: Interval
    """Shape (entries,)."""
    coefficients: Interval
    """Shape (terms, entries)."""
    terms: Interval
    """Shape (boxes, terms)."""

    @property
    def shares_a_term(self) -> bool:
        return bool(np.any(np.count_nonzero(self.coefficients.size, axis=1) > 1))


@dataclass(frozen=True, eq=False)
class _Form:
    """An expression as a constant plus multiples of terms. `key` says how it was computed."""

    key: Hashable
    jet: Jet
    constant: Interval
    multiples: Mapping[Hashable, Interval]


class _Forms:
    """The algebra of forms. It keeps the range of each term that it makes."""

    def __init__(self) -> None:
        self.ranges: dict[Hashable, Interval] = {}

    def term(self, key: Hashable, jet: Jet) -> _Form:
        self.ranges[key] = jet.value
        return _Form(key, jet, _ZERO, {key: _ONE})

    def operation(self, name: str) -> Callable[..., _Form]:
        def apply(*operands: _Form) -> _Form:
            key = (name, *(operand.key for operand in operands))
            jet = JETS[name](*(operand.jet for operand in operands))
            a, b = operands[0], operands[-1]
            if not any(operand.multiples for operand in operands):
                return _Form(key, jet, jet.value, {})
            if name in ("+", "-"):
                return _sum(key, jet, a, b if name == "+" else _scaled(key, jet, b, -_ONE))
            if name == "*" and not (a.multiples and b.multiples):
                varying, fixed = (a, b) if a.multiples else (b, a)
                return _scaled(key, jet, varying, fixed.constant)
            if name == "/" and not b.multiples:
                return _scaled(key, jet, a, _ONE / b.constant)
            return self.term(key, jet)

        return apply

    def algebra(self) -> Algebra:
        def number(text: str) -> _Form:
            jet = JETS["number"](text)
            return _Form(text, jet, jet.value, {})

        return {name: self.operation(name) for name in JETS} | {"number": number}


def _scaled(key: Hashable, jet: Jet, form: _Form, factor: Interval) -> _Form:
    multiples = {term: multiple * factor for term, multiple in form.multiples.items()}
    return _Form(key, jet, form.constant * factor, multiples)


def _sum(key: Hashable, jet: Jet, a: _Form, b: _Form) -> _Form:
    multiples = dict(a.multiples)
    for term, multiple in b.multiples.items():
        multiples[term] = multiples[term] + multiple if term in multiples else multiple
    return _Form(key, jet, a.constant + b.constant, multiples)


def affine_slopes(plant: Plant, names: Mapping[str, Jet], boxes: int) -> AffineMatrix | None:
    """J above C, row by row, where the plant's names have these ranges. None if it is constant."""
    forms, given = _Forms(), {}
    for name, jet in names.items():
        plain = Jet(jet.value, {}, jet.exact)
        fixed = name in plant.parameters
        given[name] = _Form(name, plain, jet.value, {}) if fixed else forms.term(name, plain)
    entries = jacobian_entries(plant, (*plant.dynamics, *plant.outputs), given, forms.algebra())
    keys = list(dict.fromkeys(key for entry in entries for key in entry.multiples))
    if not keys:
        return None
    rows = [stack([entry.multiples.get(key, _ZERO) for entry in entries], 0) for key in keys]
    ranges = [forms.ranges[key].map(lambda end: np.broadcast_to(end, boxes)) for key in keys]
    return AffineMatrix(stack([e.constant for e in entries], 0), stack(rows, 0), stack(ranges, 1))
