"""Turns CasADi expressions into the evaluator's operations, each value defined once."""

from collections import Counter
from typing import NamedTuple

import casadi as ca

from observers.engine import opcodes as op

INPUT, LITERAL = -1, -2

_DIRECT = {
    ca.OP_ADD: op.ADD,
    ca.OP_SUB: op.SUBTRACT,
    ca.OP_MUL: op.MULTIPLY,
    ca.OP_DIV: op.DIVIDE,
    ca.OP_SQRT: op.SQUARE_ROOT,
    ca.OP_FABS: op.ABSOLUTE,
    ca.OP_FLOOR: op.FLOOR,
    ca.OP_SIGN: op.SIGN,
    ca.OP_LT: op.LESS,
    ca.OP_LE: op.AT_MOST,
    ca.OP_EQ: op.EQUAL,
    ca.OP_FMIN: op.MINIMUM,
    ca.OP_FMAX: op.MAXIMUM,
    ca.OP_SIN: op.SINE,
    ca.OP_COS: op.COSINE,
    ca.OP_EXP: op.EXPONENTIAL,
    ca.OP_POW: op.POWER,
    ca.OP_CONSTPOW: op.POWER,
    ca.OP_LOG: op.LOGARITHM,
    ca.OP_TAN: op.TANGENT,
    ca.OP_ASIN: op.ARCSINE,
    ca.OP_ACOS: op.ARCCOSINE,
    ca.OP_ATAN: op.ARCTANGENT,
    ca.OP_ATAN2: op.ARCTANGENT2,
    ca.OP_SINH: op.SINH,
    ca.OP_COSH: op.COSH,
    ca.OP_TANH: op.TANH,
}


class Value(NamedTuple):
    """An operation on earlier values, a named input, or a literal number."""

    opcode: int
    operands: tuple[int, ...] = ()
    name: str = ""
    number: float = 0.0


class Graph:
    """Values in an order fit for evaluation. Equal operations share one value."""

    def __init__(self, expressions: ca.SX) -> None:
        self.values: list[Value] = []
        self._known: dict[Value, int] = {}
        self.results = [self._literal(0.0)] * expressions.numel()
        symbols = ca.symvar(expressions)
        function = ca.Function("section", [ca.vertcat(ca.SX(0, 1), *symbols)], [expressions])
        slots: dict[int, int] = {}
        for k in range(function.n_instructions()):
            code = function.instruction_id(k)
            inputs, outputs = function.instruction_input(k), function.instruction_output(k)
            if code == ca.OP_OUTPUT:
                self.results[outputs[1]] = slots[inputs[0]]
            elif code == ca.OP_INPUT:
                slots[outputs[0]] = self._intern(Value(INPUT, name=symbols[inputs[1]].name()))
            elif code == ca.OP_CONST:
                slots[outputs[0]] = self._literal(function.instruction_constant(k))
            else:
                slots[outputs[0]] = self._translate(code, *(slots[slot] for slot in inputs))

    def _intern(self, value: Value) -> int:
        if value not in self._known:
            self._known[value] = len(self.values)
            self.values.append(value)
        return self._known[value]

    def _literal(self, number: float) -> int:
        return self._intern(Value(LITERAL, number=number))

    def _apply(self, opcode: int, *operands: int) -> int:
        if opcode in (op.ADD, op.MULTIPLY):
            operands = tuple(sorted(operands))
        return self._intern(Value(opcode, operands))

    def _translate(self, code: int, a: int, b: int = -1) -> int:
        apply, literal = self._apply, self._literal
        if code == ca.OP_ADD and (choice := self._two_way_choice(a, b)) is not None:
            return choice
        if code in _DIRECT:
            return apply(_DIRECT[code], a) if b < 0 else apply(_DIRECT[code], a, b)
        match code:
            case ca.OP_NEG:
                return apply(op.MULTIPLY, a, literal(-1.0))
            case ca.OP_SQ:
                return apply(op.MULTIPLY, a, a)
            case ca.OP_TWICE:
                return apply(op.MULTIPLY, a, literal(2.0))
            case ca.OP_INV:
                return apply(op.DIVIDE, literal(1.0), a)
            case ca.OP_NOT:
                return apply(op.EQUAL, a, literal(0.0))
            case ca.OP_NE:
                return apply(op.EQUAL, apply(op.EQUAL, a, b), literal(0.0))
            case ca.OP_IF_ELSE_ZERO:
                return apply(op.SELECT, a, b, literal(0.0))
            case ca.OP_AND:
                return apply(op.SELECT, a, self._translate(ca.OP_NE, b, literal(0.0)), literal(0.0))
            case ca.OP_OR:
                return apply(op.SELECT, a, literal(1.0), self._translate(ca.OP_NE, b, literal(0.0)))
        raise NotImplementedError(f"The lane evaluator lacks CasADi operation {code}")

    def _two_way_choice(self, a: int, b: int) -> int | None:
        """CasADi writes `if_else` as the sum of two one-sided choices."""
        zero = self._literal(0.0)
        for first, second in ((a, b), (b, a)):
            yes, no = self.values[first], self.values[second]
            if (
                yes.opcode == no.opcode == op.SELECT
                and yes.operands[2] == no.operands[2] == zero
                and self.values[no.operands[0]] == Value(op.EQUAL, (yes.operands[0], zero))
            ):
                return self._apply(op.SELECT, yes.operands[0], yes.operands[1], no.operands[1])
        return None

    def needed(self) -> list[int]:
        """The values that the results depend on, in order."""
        live = set(self.results)
        for index in range(len(self.values) - 1, -1, -1):
            if index in live:
                live.update(self.values[index].operands)
        return sorted(live)

    def fuse_products(self, hoisted: set[int]) -> None:
        """Fold each product that is used once into the sum that uses it."""
        needed = self.needed()
        uses = Counter(self.results + [o for i in needed for o in self.values[i].operands])
        fused = {
            op.ADD: (op.MULTIPLY_ADD, op.MULTIPLY_ADD),
            op.SUBTRACT: (op.MULTIPLY_SUBTRACT, op.SUBTRACT_PRODUCT),
        }
        for index in needed:
            value = self.values[index]
            if value.opcode not in fused or index in hoisted:
                continue
            for side in (1, 0):
                product = value.operands[side]
                factors = self.values[product]
                if factors.opcode == op.MULTIPLY and uses[product] == 1 and product not in hoisted:
                    operands = (*factors.operands, value.operands[1 - side])
                    self.values[index] = Value(fused[value.opcode][side], operands)
                    break
