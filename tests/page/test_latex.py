import pytest

from layouts.latex import expression_latex, name_latex
from observers.schema.expressions import parse


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a - (b - c)", r"a - \left(b - c\right)"),
        ("-(a + b)/c", r"-\frac{\left(a + b\right)}{c}"),
        ("(a*b)^2", r"{\left(a \, b\right)}^{2}"),
        ("(a/b)^c", r"{\left(\frac{a}{b}\right)}^{c}"),
        ("-a^2", r"-{a}^{2}"),
        ("(-a)^2", r"{\left(-a\right)}^{2}"),
        ("a*2*-b", r"a \cdot 2 \, \left(-b\right)"),
        ("1e-7*a", r"1 \times 10^{-7} \, a"),
    ],
)
def test_brackets_keep_the_meaning(text, latex):
    assert expression_latex(parse(text, "abc")) == latex


def test_a_negative_parameter_is_bracketed():
    assert expression_latex(parse("b - a", "ab"), {"a": -2}) == r"b - \left(-2\right)"


@pytest.mark.parametrize(
    ("name", "latex"),
    [("x1", "x_{1}"), ("omega_n", "ω_{n}"), ("href", r"\mathrm{href}"), ("_", r"\_")],
)
def test_a_name_never_becomes_a_command(name, latex):
    assert name_latex(name) == latex
