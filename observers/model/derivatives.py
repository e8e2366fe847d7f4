"""CasADi's derivatives of typed expressions, in any algebra: as intervals, or as LaTeX."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import casadi as ca

from observers.engine import opcodes as op
from observers.engine.algebra import column
from observers.engine.lowering import INPUT, LITERAL, Graph
from observers.engine.tape import SYMBOLIC_LOCK
from observers.model.plant import Plant, StrictModel
from observers.schema.expressions import Algebra, Expression

_NAMES = {
    op.ADD: "+", op.SUBTRACT: "-", op.MULTIPLY: "*", op.DIVIDE: "/", op.POWER: "^",
    op.SQUARE_ROOT: "sqrt", op.ABSOLUTE: "abs", op.SIGN: "sign", op.MINIMUM: "min",
    op.MAXIMUM: "max", op.SINE: "sin", op.COSINE: "cos", op.TANGENT: "tan",
    op.EXPONENTIAL: "exp", op.LOGARITHM: "log", op.ARCSINE: "asin", op.ARCCOSINE: "acos",
    op.ARCTANGENT: "atan", op.ARCTANGENT2: "atan2", op.SINH: "sinh", op.COSH: "cosh",
    op.TANH: "tanh",
}  # fmt: skip


@lru_cache(maxsize=16)
def _graph(plant: Plant, expressions: tuple[Expression, ...]) -> Graph:
    with SYMBOLIC_LOCK:
        groups = (plant.states, plant.parameters, plant.inputs, ("t",))
        x, parameters, u, t = (column([ca.SX.sym(name) for name in names]) for names in groups)
        return Graph(
            ca.vec(ca.densify(StrictModel(plant, parameters, u, t).jacobian(expressions, x)).T)
        )


def _applied(algebra: Algebra, opcode: int, a: Any, *rest: Any) -> Any:
    if opcode in _NAMES:
        return algebra[_NAMES[opcode]](a, *rest)
    minus, step, one = algebra["-"], algebra["step"], algebra["number"]("1")
    if opcode == op.SELECT:
        return algebra["+"](algebra["*"](a, rest[0]), algebra["*"](minus(one, a), rest[1]))
    at_most, at_least = step(minus(rest[0], a)), step(minus(a, rest[0]))
    return {
        op.AT_MOST: at_most,
        op.LESS: minus(one, at_least),
        op.EQUAL: algebra["*"](at_most, at_least),
    }[opcode]


def jacobian_entries(
    plant: Plant, expressions: tuple[Expression, ...], names: Mapping[str, Any], algebra: Algebra
) -> list[Any]:
    """Row by row."""
    graph = _graph(plant, expressions)
    found: dict[int, Any] = {}
    for index in graph.needed():
        value = graph.values[index]
        if value.opcode == INPUT:
            found[index] = names[value.name]
        elif value.opcode == LITERAL:
            found[index] = algebra["number"](repr(value.number + 0.0).removesuffix(".0"))
        else:
            found[index] = _applied(algebra, value.opcode, *(found[k] for k in value.operands))
    return [found[index] for index in graph.results]
