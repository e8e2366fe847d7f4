"""Which outputs read an angle, as far as their expressions show it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from observers.schema.expressions import FLOATS, Algebra, Expression

_DEGREES = 180 / math.pi


@dataclass(frozen=True)
class Angularity:
    """An expression as a sum of angles, constants and anything else."""

    factors: tuple[float, ...] = ()
    """Those of its terms that are an `atan2` or an angle state. NaN if one is not known."""
    constant: float | None = None
    """Its value, if it has only numbers and parameters."""
    others: bool = False
    """Whether some term is neither."""

    @property
    def is_angle(self) -> bool:
        return self.has_an_angle and not self.others and all(abs(k) == 1 for k in self.factors)

    @property
    def has_an_angle(self) -> bool:
        """As a term of its own, so that it may jump by a turn."""
        return any(abs(factor) == 1 for factor in self.factors)

    @property
    def is_in_degrees(self) -> bool:
        return any(math.isclose(abs(factor), _DEGREES, rel_tol=0.01) for factor in self.factors)


_ANGLE, _OTHER = Angularity((1.0,)), Angularity(others=True)


def _scaled(part: Angularity, factor: float) -> Angularity:
    return Angularity(tuple(k * factor for k in part.factors), others=part.others)


def _operation(name: str) -> Callable[..., Angularity]:
    def apply(*parts: Angularity) -> Angularity:
        if None not in (constants := [part.constant for part in parts]):
            try:
                return Angularity(constant=FLOATS[name](*constants))
            except (ArithmeticError, ValueError):
                return Angularity(constant=math.nan)
        a, b = parts[0], parts[-1]
        if name in ("+", "-"):
            signed = _scaled(b, 1 if name == "+" else -1)
            return Angularity(a.factors + signed.factors, others=a.others or b.others)
        if name == "negate":
            return _scaled(a, -1)
        if name == "*" and a.constant is not None:
            return _scaled(b, a.constant)
        if name in ("*", "/") and b.constant:
            return _scaled(a, b.constant if name == "*" else 1 / b.constant)
        return _ANGLE if name == "atan2" else _OTHER

    return apply


_ALGEBRA: Algebra = {name: _operation(name) for name in FLOATS} | {
    "number": lambda text: Angularity(constant=float(text))
}


def angularity(
    output: Expression, angle_states: Collection[str], parameters: Mapping[str, float]
) -> Angularity:
    """Give a parameter as NaN where the answer must not depend on its value."""
    names = {name: _ANGLE if name in angle_states else _OTHER for name in output.names}
    names |= {name: Angularity(constant=value) for name, value in parameters.items()}
    found: Angularity = output.evaluate(names, _ALGEBRA)
    return found
