"""Expressions as LaTeX, in the order and the form in which they were typed."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from dash import dcc
from dash.development.base_component import Component

from layouts.naming import GREEK
from observers.model.derivatives import jacobian_entries
from observers.model.plant import Plant
from observers.schema.expressions import FUNCTIONS, Algebra, Expression, normal_name

_SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(5)
_MOST_TERMS, _TERMS_PER_LINE, _LONGEST = 60, 4, 500


class _Term(NamedTuple):
    text: str
    binding: int = _ATOM

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else rf"\left({self.text}\right)"


def name_latex(name: str, accent: str = "") -> str:
    """Names hold only letters, digits and underscores, so none can carry a command."""

    def word(text: str) -> str:
        text = GREEK.get(text, text)
        return text if len(text) == 1 or text.isdecimal() else rf"\mathrm{{{text}}}"

    stem, *indices = re.findall(r"[0-9]+|[^\W_0-9]+", normal_name(name)) or ["_"]
    head = r"\_" if stem == "_" else word(stem)
    head = rf"\{accent}{{{head}}}" if accent else head
    return f"{head}_{{{','.join(map(word, indices))}}}" if indices else head


def _number(text: str) -> _Term:
    mantissa, _, exponent = text.partition("e")
    binding = _SIGNED if text.startswith("-") else _PRODUCT if exponent else _ATOM
    power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
    return _Term(mantissa + power, binding)


def _product(a: _Term, b: _Term) -> _Term:
    right = b.within(_PRODUCT)
    sign = r" \cdot " if re.match(r"[0-9.]|\\frac", right) else r" \, "
    return _Term(a.within(_SIGNED) + sign + right, min(max(a.binding, _SIGNED), _PRODUCT))


def _quotient(a: _Term, b: _Term) -> _Term:
    if a.binding == _SIGNED:
        return _Term(rf"-\frac{{{a.text[1:]}}}{{{b.text}}}", _SIGNED)
    return _Term(rf"\frac{{{a.text}}}{{{b.text}}}", _POWER)


def _function(name: str) -> Callable[..., _Term]:
    def call(*arguments: _Term) -> _Term:
        inside = ", ".join(argument.text for argument in arguments)
        return _Term(rf"\operatorname{{{name}}}({inside})")

    return call


_LATEX: Algebra = {
    **{name: _function(name) for name in FUNCTIONS},
    "number": _number,
    "pi": lambda: _Term(r"\pi"),
    "+": lambda a, b: _Term(f"{a.text} + {b.within(_PRODUCT)}", _SUM),
    "-": lambda a, b: _Term(f"{a.text} - {b.within(_PRODUCT)}", _SUM),
    "*": _product,
    "/": _quotient,
    "^": lambda a, b: _Term(f"{{{a.within(_ATOM)}}}^{{{b.text}}}", _POWER),
    "negate": lambda a: _Term(f"-{a.within(_PRODUCT)}", _SIGNED),
    "sqrt": lambda a: _Term(rf"\sqrt{{{a.text}}}"),
    "abs": lambda a: _Term(rf"\left|{a.text}\right|"),
}


def expression_latex(expression: Expression, numbers: Mapping[str, float] | None = None) -> str:
    """With `numbers`, those names are replaced by their values."""
    values = {name: _Term(name_latex(name)) for name in expression.names}
    values |= {name: _number(f"{value:.6g}") for name, value in (numbers or {}).items()}
    return str(expression.evaluate(values, _LATEX).text)


def _tidy_product(a: _Term, b: _Term) -> _Term:
    """CasADi writes a square and a negation as products, in any order."""
    a, b = (b, a) if re.fullmatch(r"-?[0-9.]+", b.text) else (a, b)
    if a == b:
        return _Term(f"{{{a.within(_ATOM)}}}^{{2}}", _POWER)
    if b.binding == _SIGNED:
        return _tidy_product(_Term("-1", _SIGNED), _tidy_product(a, _Term(b.text[1:], _PRODUCT)))
    if a.text == "-1":
        return _Term(f"-{b.within(_PRODUCT)}", _SIGNED)
    return _product(a, b)


def _shortened(operation: Callable[..., _Term]) -> Callable[..., _Term]:
    """Shared parts can make a derivative's text grow exponentially."""
    return lambda *terms: (
        term if len((term := operation(*terms)).text) < _LONGEST else _Term(r"\ldots")
    )


def jacobian_latex(plant: Plant, expressions: tuple[Expression, ...]) -> str:
    algebra: Algebra = {
        **_LATEX,
        "*": _tidy_product,
        "number": lambda text: _number(f"{float(text):.6g}"),
    }
    names = {
        name: _Term(name_latex(name))
        for name in (*plant.states, *plant.inputs, *plant.parameters, "t")
    }
    entries = jacobian_entries(
        plant, expressions, names, {k: _shortened(v) for k, v in algebra.items()}
    )
    rows = (
        " & ".join(e.text for e in entries[k : k + plant.n])
        for k in range(0, len(entries), plant.n)
    )
    return r"\begin{bmatrix} " + r" \\ ".join(rows) + r" \end{bmatrix}"


def equations(lines: Iterable[str]) -> Component:
    """Typeset lines, aligned at their first equals sign."""
    rows = r" \\[2pt] ".join(line.replace("=", "&=", 1) for line in lines)
    return dcc.Markdown(
        f"$$\n\\begin{{aligned}} {rows} \\end{{aligned}}\n$$", mathjax=True, className="equations"
    )


def polynomial_latex(terms: Sequence[tuple[list[int], float]], variables: Sequence[str]) -> str:
    """A new line starts with each degree, and a long polynomial is cut short."""
    text, on_this_line, degree = "", 0, 0
    for exponents, value in terms[:_MOST_TERMS]:
        if text and (sum(exponents) != degree or on_this_line == _TERMS_PER_LINE):
            text, on_this_line = text + r" \\ & \quad ", 0
        powers = (
            f"{{{v}}}^{{{k}}}" if k > 1 else v
            for v, k in zip(variables, exponents, strict=True)
            if k
        )
        sign = " - " if value < 0 else " + " if text else ""
        text += sign + r" \, ".join([_number(f"{abs(value):.5g}").text, *powers])
        on_this_line, degree = on_this_line + 1, sum(exponents)
    more = len(terms) - _MOST_TERMS
    return (text or "0") + (rf" \\ & \quad + \text{{{more} more terms}}" if more > 0 else "")
