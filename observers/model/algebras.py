"""The expression language on CasADi symbols: for values, and for slopes that always exist."""

import casadi as ca
import numpy as np

from observers.schema.expressions import ARITHMETIC, SMOOTH_FUNCTIONS, Algebra

AS_TYPED: Algebra = {
    **ARITHMETIC,
    **{name: getattr(ca, name) for name in (*SMOOTH_FUNCTIONS, "sign")},
    "number": lambda text: ca.SX(float(text)),
    "pi": lambda: ca.SX(np.pi),
    "abs": ca.fabs,
    "min": ca.fmin,
    "max": ca.fmax,
    "step": lambda a: a >= 0,
}


def _flat_where(singular: ca.SX, value: ca.SX | float, name: str, a: ca.SX, *rest: ca.SX) -> ca.SX:
    """The argument is replaced too, or the branch that is not taken would multiply 0 by ∞."""
    return ca.if_else(singular, value, AS_TYPED[name](ca.if_else(singular, 0.5, a), *rest))


def _power(base: ca.SX, exponent: ca.SX) -> ca.SX:
    if exponent.is_constant() and not 0 < float(exponent) < 1:
        return base**exponent
    return _flat_where((base == 0) * (exponent > 0) * (exponent != 1), 0, "^", base, exponent)


WITH_SLOPES: Algebra = {
    **AS_TYPED,
    "sqrt": lambda a: _flat_where(a == 0, 0, "sqrt", a),
    "^": _power,
    "asin": lambda a: _flat_where(ca.fabs(a) == 1, ca.sign(a) * np.pi / 2, "asin", a),
    "acos": lambda a: _flat_where(ca.fabs(a) == 1, (1 - ca.sign(a)) * np.pi / 2, "acos", a),
    "atan2": lambda y, x: _flat_where((y == 0) * (x == 0), 0, "atan2", y, x),
}
"""The same values, but a function is flat at the one point where it has no slope.

The chain rule would give 0·∞ there, although v·sqrt(v²) at rest and sqrt(max(h, 0)) below zero have
the slope 0. Where a slope really is infinite, a filter is better off without it for one instant.
"""
