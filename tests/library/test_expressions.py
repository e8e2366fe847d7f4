import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from observers.schema.expressions import FUNCTIONS, ExpressionError, parse

NAMES = {"x": 2.0, "lambda": 3.0, "E": 5.0, "I": 7.0, "θ": 0.5, "x1": 4.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -4),
        ("2^3^2", 512),
        ("x**-1", 0.5),
        ("1 - 2 - 3", -4),
        ("8/4/2", 1),
        ("lambda*E + I", 22),
        ("−x² × 3", -12),
        ("x₁·θ", 2),
        ("x⁻¹", 0.5),
        ("step(0) + step(-1e-9) + sign(0)", 1),
        ("max(1, x, 0.5) + atan2(1, 0)", 2 + math.pi / 2),
    ],
)
def test_values(text, value):
    assert parse(text, NAMES).evaluate(NAMES) == value


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("2x", 2, "write * to multiply"),
        ("x + lamda", 5, "Did you mean 'lambda'"),
        ("ln(x)", 1, "Did you mean 'log'"),
        ("sin(x", 4, "never closed"),
        ("0,5*x", 2, "decimal mark"),
        ("9^9^9^9", 4, "too large"),
        ("x/(1 - 1)", 2, "divides by zero"),
        ("__import__('os')", 1, "unknown function"),
        ("x.real", 2, "no meaning"),
        ("(" * 60 + "x" + ")" * 60, 52, "50 levels"),
        ("x+" * 1000 + "x", 2000, "2000 characters"),
    ],
)
def test_a_mistake_is_marked_at_its_place(text, column, words):
    with pytest.raises(ExpressionError) as error:
        parse(text, NAMES)
    assert error.value.column == column
    assert words in str(error.value)


PIECES = st.sampled_from([*FUNCTIONS, *NAMES, *"+-*/^(),. ²−e09", "**", "1e308", "pi"])


@settings(derandomize=True, max_examples=1500, deadline=None, database=None)
@given(st.one_of(st.text(max_size=30), st.lists(PIECES, max_size=14).map("".join)))
def test_any_text_gives_a_program_or_a_clear_error(text):
    try:
        expression = parse(text, NAMES)
    except ExpressionError as error:
        assert 1 <= error.column <= len(text) + 1
        return
    with contextlib.suppress(ArithmeticError, ValueError):
        assert isinstance(expression.evaluate(NAMES), float)
