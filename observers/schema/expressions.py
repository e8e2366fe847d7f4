"""The expression language: text in, a whitelisted postfix program out.

No text is ever executed. A program is evaluated by a loop over an `Algebra`, which says what
numbers and functions mean: floats, CasADi symbols, LaTeX, power series or intervals.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from observers.errors import Problem, quoted, suggestion

MAX_LENGTH = 2000
MAX_DEPTH = 50

Algebra = Mapping[str, Callable[..., Any]]

ARITHMETIC: Algebra = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "negate": operator.neg,
}
SMOOTH_FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "exp", "log", "sqrt"),
)
FUNCTIONS = (*SMOOTH_FUNCTIONS, "abs", "sign", "min", "max", "step")
RESERVED = frozenset((*FUNCTIONS, "t", "pi", "π"))
FLOATS: Algebra = {
    **ARITHMETIC,
    **{name: getattr(math, name) for name in SMOOTH_FUNCTIONS},
    "number": float,
    "pi": lambda: math.pi,
    "^": math.pow,
    "abs": abs,
    "sign": lambda a: float((a > 0) - (a < 0)),
    "min": min,
    "max": max,
    "step": lambda a: float(a >= 0),
}

_OTHER_SPELLINGS = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "sgn": "sign",
    "heaviside": "step",
    "fabs": "abs",
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_SYMBOLS = {"**": "^", **dict.fromkeys("−–—", "-"), **dict.fromkeys("×·⋅∗", "*"), "÷": "/"}
_NAME = rf"[^\W\d{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<power>⁻?[{_SUPERSCRIPTS}]+)|(?P<name>{_NAME})|(?P<symbol>\*\*|\S)"
)


class ExpressionError(ValueError):
    """A mistake at a column of an expression, counted from 1."""

    def __init__(self, reason: str, column: int, unknown_name: str = "") -> None:
        super().__init__(f"column {column}: {reason}")
        self.reason = reason
        self.column = column
        self.unknown_name = unknown_name

    def problem(self, field: str) -> "ExpressionProblem":
        return ExpressionProblem(field, str(self), self.column, self.reason, self.unknown_name)


@dataclass(frozen=True, repr=False)
class ExpressionProblem(Problem):
    """A problem in an expression, with what an editor needs to mark it and offer a cure."""

    reason: str = ""
    """The message without the column."""
    unknown_name: str = ""
    """The name, as it was typed, if the mistake is that nothing declares it."""


class Term(NamedTuple):
    """A number or a name to push, or an operation on the last `arity` values."""

    kind: str
    text: str
    arity: int = 0


@dataclass(frozen=True)
class Expression:
    terms: tuple[Term, ...]

    @property
    def names(self) -> frozenset[str]:
        return frozenset(term.text for term in self.terms if term.kind == "name")

    def evaluate(self, values: Mapping[str, Any], algebra: Algebra = FLOATS) -> Any:
        stack: list[Any] = []
        for kind, text, arity in self.terms:
            if kind == "number":
                stack.append(algebra["number"](text))
            elif kind == "name":
                stack.append(values[text])
            else:
                split = len(stack) - arity
                stack[split:] = [algebra[text](*stack[split:])]
        return stack[0]


def normal_name(name: str) -> str:
    """One spelling for names that look alike, such as x₁ and x1, or the two letters mu."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and normal_name(text).isidentifier()


def parse(text: str, names: Collection[str] = ()) -> Expression:
    """Parse an expression in which these names may occur. Raises `ExpressionError`."""
    return _parse(text, tuple(names))


@lru_cache(maxsize=1024)
def _parse(text: str, names: tuple[str, ...]) -> Expression:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"an expression may have at most {MAX_LENGTH} characters", MAX_LENGTH)
    return _Parser(text, names).parse()


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind, found, column = match.lastgroup or "", match.group(), match.start() + 1
        if kind == "power":
            yield _Token("symbol", "^", column)
            if found.startswith("⁻"):
                yield _Token("symbol", "-", column)
            yield _Token("number", normal_name(found.lstrip("⁻")), column)
        elif kind == "number":
            yield _Token(kind, found.replace("−", "-"), column)
        else:
            yield _Token(kind, _SYMBOLS.get(found, found), column)
    yield _Token("end", "", len(text.rstrip()) + 1)


class _Parser:
    """Recursive descent. It also computes every constant part, to refuse one with no value."""

    def __init__(self, text: str, names: tuple[str, ...]) -> None:
        self.tokens = list(_tokens(text))[::-1]
        self.names = {normal_name(name): name for name in names}
        self.terms: list[Term] = []
        self.constants: list[float | None] = []
        self.depth = 0

    def parse(self) -> Expression:
        self.sum()
        if self.tokens[-1].kind != "end":
            raise self.unexpected()
        return Expression(tuple(self.terms))

    def take(self, *symbols: str) -> _Token | None:
        found = self.tokens[-1].kind == "symbol" and self.tokens[-1].text in symbols
        return self.tokens.pop() if found else None

    def unexpected(self) -> ExpressionError:
        kind, text, column = self.tokens[-1]
        if kind in ("name", "number") or text == "(":
            message = f"an operator is missing before {quoted(text)}; write * to multiply"
        else:
            message = {
                ")": "this bracket closes nothing",
                ",": "a comma only separates a function's arguments; the decimal mark is a point",
                "=": "write only the right-hand side of the equation",
                **dict.fromkeys("[]{}", "use round brackets"),
                **dict.fromkeys("<>", "write step(a - b) for the condition a ≥ b"),
            }.get(text, f"the character {text!r} has no meaning here")
        return ExpressionError(message, column)

    def apply(self, name: str, arity: int, column: int) -> None:
        split = len(self.constants) - arity
        operands, value = self.constants[split:], None
        if name == "/" and operands[1] == 0:
            raise ExpressionError("this divides by zero", column)
        if None not in operands:
            try:
                value = FLOATS[name](*operands)
            except (ArithmeticError, ValueError):
                value = math.nan
            if not math.isfinite(value):
                raise ExpressionError("this constant is too large or has no real value", column)
        self.constants[split:] = [value]
        self.terms.append(Term("apply", name, arity))

    def sum(self) -> None:
        self.product()
        while token := self.take("+", "-"):
            self.product()
            self.apply(token.text, 2, token.column)

    def product(self) -> None:
        self.signed_power()
        while token := self.take("*", "/"):
            self.signed_power()
            self.apply(token.text, 2, token.column)

    def signed_power(self) -> None:
        if self.depth > MAX_DEPTH:
            message = f"an expression may be nested at most {MAX_DEPTH} levels deep"
            raise ExpressionError(message, self.tokens[-1].column)
        self.depth += 1
        if sign := self.take("+", "-"):
            self.signed_power()
            if sign.text == "-":
                self.apply("negate", 1, sign.column)
        else:
            self.atom()
            if power := self.take("^"):
                self.signed_power()
                self.apply("^", 2, power.column)
        self.depth -= 1

    def atom(self) -> None:
        if bracket := self.take("("):
            self.sum()
            self.close(bracket)
            return
        kind, text, column = token = self.tokens[-1]
        if kind == "end" or text in ("*", "/", "^", ")", ","):
            raise ExpressionError("a number, a name or a bracket is missing here", column)
        if kind == "symbol":
            raise self.unexpected()
        self.tokens.pop()
        if kind == "name":
            self.name(token)
        elif math.isfinite(float(text)):
            self.terms.append(Term("number", repr(float(text)).removesuffix(".0")))
            self.constants.append(float(text))
        else:
            raise ExpressionError("this number is too large", column)

    def close(self, bracket: _Token) -> None:
        if self.tokens[-1].kind == "end":
            raise ExpressionError("this bracket is never closed", bracket.column)
        if not self.take(")"):
            raise self.unexpected()

    def name(self, token: _Token) -> None:
        name = normal_name(token.text)
        if name in self.names:
            self.terms.append(Term("name", self.names[name]))
            self.constants.append(None)
        elif name in ("pi", "π"):
            self.apply("pi", 0, token.column)
        elif name in FUNCTIONS:
            self.call(name, token.column)
        elif self.tokens[-1].text == "(":
            advice = suggestion(_OTHER_SPELLINGS.get(name.lower(), name), FUNCTIONS)
            raise ExpressionError(f"unknown function {quoted(name)}. {advice}", token.column)
        else:
            advice = suggestion(name, [*self.names.values(), "pi"])
            reason = f"unknown name {quoted(name)}. {advice}"
            raise ExpressionError(reason, token.column, unknown_name=token.text)

    def call(self, name: str, column: int) -> None:
        bracket = self.take("(")
        if not bracket:
            raise ExpressionError(f"{name} needs brackets, as in {name}(x)", column)
        count = 1
        self.sum()
        while self.take(","):
            self.sum()
            count += 1
            if name in ("min", "max") and count == 3:
                self.apply(name, 2, column)
                count = 2
        self.close(bracket)
        arity = 2 if name in ("atan2", "min", "max") else 1
        if count != arity:
            wanted = "two arguments" if arity == 2 else "one argument"
            raise ExpressionError(f"{name} takes {wanted}, not {count}", column)
        self.apply(name, arity, column)
