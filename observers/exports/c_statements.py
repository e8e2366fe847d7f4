"""CasADi expressions as plain C statements, which unlike CasADi's own export can be read."""

import math
from collections.abc import Mapping

import casadi as ca

from observers.engine import opcodes as op
from observers.engine.lowering import INPUT, LITERAL, Graph

_FORMS = {
    op.ADD: "{} + {}", op.SUBTRACT: "{} - {}", op.MULTIPLY: "{} * {}", op.DIVIDE: "{} / {}",
    op.LESS: "{} < {}", op.AT_MOST: "{} <= {}", op.EQUAL: "{} == {}", op.SELECT: "{} ? {} : {}",
    op.SIGN: "({0} > 0) - ({0} < 0)", op.MINIMUM: "{0} < {1} ? {0} : {1}",
    op.MAXIMUM: "{0} > {1} ? {0} : {1}", op.SQUARE_ROOT: "sqrt({})", op.ABSOLUTE: "fabs({})",
    op.FLOOR: "floor({})", op.POWER: "pow({}, {})", op.EXPONENTIAL: "exp({})",
    op.LOGARITHM: "log({})", op.SINE: "sin({})", op.COSINE: "cos({})", op.TANGENT: "tan({})",
    op.ARCSINE: "asin({})", op.ARCCOSINE: "acos({})", op.ARCTANGENT: "atan({})",
    op.ARCTANGENT2: "atan2({}, {})", op.SINH: "sinh({})", op.COSH: "cosh({})", op.TANH: "tanh({})",
}  # fmt: skip


def literal(number: float) -> str:
    if math.isfinite(number):
        return repr(float(number))
    return "NAN" if math.isnan(number) else f"{'-' * (number < 0)}INFINITY"


def array(name: str, size: int) -> ca.SX:
    """Symbols that are named as C reads them."""
    return ca.vertcat(ca.SX(0, 1), *(ca.SX.sym(f"{name}[{k}]") for k in range(size)))


def statements(arrays: Mapping[str, ca.SX]) -> str:
    """Gives each array its new entries, all computed from the old ones."""
    graph = Graph(ca.densify(ca.vertcat(*arrays.values())))
    names: dict[int, str] = {}
    lines: list[str] = []
    for index in graph.needed():
        value = graph.values[index]
        if value.opcode == LITERAL:
            names[index] = literal(value.number)
            continue
        operands = (names[k] for k in value.operands)
        names[index] = f"v{len(lines)}"
        text = value.name if value.opcode == INPUT else _FORMS[value.opcode].format(*operands)
        lines.append(f"const double {names[index]} = {text};")
    targets = (f"{name}[{k}]" for name, values in arrays.items() for k in range(values.numel()))
    lines += [f"{target} = {names[k]};" for target, k in zip(targets, graph.results, strict=True)]
    return "\n".join(f"    {line}" for line in lines)
