"""The kinds of value in a scenario, read from data or from text as people type it."""

import math
import numbers
import re
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator

from observers.arrays import Array
from observers.errors import quoted
from observers.numerics.linear import unit_diagonal
from observers.schema.expressions import RESERVED, is_name, normal_name, parse

_LARGEST = 1e100
_MAX_TEXT = 20_000


class TooLargeError(ValueError):
    """A number that can be read, and is beyond what a scenario may hold."""


def read_number(value: Any) -> float:
    if isinstance(value, str):
        try:
            value = parse(value).evaluate({})
        except ValueError:
            hint = " The decimal mark is a point." if "," in value else ""
            raise ValueError(f"{quoted(value)} is not a number.{hint}") from None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a number, not {quoted(value)}")
    if not abs(value) <= _LARGEST:  # type: ignore[operator]
        raise TooLargeError(f"must be a finite number below {_LARGEST:g} in size")
    return float(value)


def _read_whole_number(value: Any) -> int:
    number = read_number(value)
    if number != math.floor(number):
        raise ValueError(f"must be a whole number, not {number:g}")
    return value if isinstance(value, int) else int(number)


def _split_entries(row: str) -> list[str]:
    return [entry for entry in re.split(r"[,\s]+", row.strip()) if entry]


def _split_text(text: str) -> Any:
    """Rows of entries from `1 2; 3 4`, `[[1, 2], [3, 4]]` or `np.array(...)`; one row is a list."""
    if len(text) > _MAX_TEXT:
        raise ValueError(f"may have at most {_MAX_TEXT} characters")
    text = re.sub(r"^\w+\s*=", "", text.strip()).strip().rstrip(";").strip()
    if call := re.fullmatch(r"(?:np\.|numpy\.)?(?:array|matrix)\((.*)\)", text, re.DOTALL):
        text = call.group(1).strip()
    if text.count("[") != text.count("]"):
        raise ValueError("has a square bracket without its partner")
    nested = re.match(r"\[\s*\[", text) is not None
    rows = text.split("]") if nested else re.split(r"[;\n]", text)
    table = [entries for row in rows if (entries := _split_entries(re.sub(r"[][;]", " ", row)))]
    if nested or len(table) != 1:
        return table
    return table[0] if len(table[0]) > 1 or "[" in text else table[0][0]


def read_numbers(value: Any, depth: int = 2) -> Any:
    """A number, a list of numbers or a list of rows."""
    if isinstance(value, str) and depth == 2:
        value = _split_text(value)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple) and depth > 0:
        return [read_numbers(entry, depth - 1) for entry in value]
    return read_number(value)


def _read_matrix(value: Any) -> Any:
    matrix = read_numbers(value)
    if isinstance(matrix, list):
        lengths = {len(row) if isinstance(row, list) else None for row in matrix}
        if len(lengths) > 1:
            raise ValueError("its rows must all have the same length")
        if not matrix or lengths == {0}:
            raise ValueError("is empty")
    return matrix


def _read_vector(value: Any) -> list[float]:
    entries = np.array(_read_matrix(value), ndmin=1)
    if entries.ndim == 2 and 1 not in entries.shape:
        raise ValueError("must be a list of numbers, not a matrix")
    return list(entries.ravel().tolist())


def _read_interval(value: Any) -> list[float]:
    ends = _read_vector(value)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("must be [low, high] with low below high")
    return ends


def _read_formula(value: Any) -> str:
    return value if isinstance(value, str) else repr(read_number(value)).removesuffix(".0")


def read_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _require_name(name: str) -> str:
    if normal_name(name) in RESERVED:
        raise ValueError(f"{quoted(name)} has a fixed meaning in expressions; choose another name")
    if not is_name(name) or len(name) > 40:
        raise ValueError(
            f"{quoted(name)} is no name: use up to 40 letters, digits and _, starting with a letter"
        )
    return name


def _require_positive(number: float) -> float:
    if number <= 0:
        raise ValueError(f"must be above zero, not {number:g}")
    return number


def _require_not_negative(number: float) -> float:
    if number < 0:
        raise ValueError(f"must be zero or more, not {number:g}")
    return number


def between(low: float, high: float) -> AfterValidator:
    def require(number: float) -> float:
        if not low <= number <= high:
            raise ValueError(f"must be between {low:,} and {high:,}, not {number:,.15g}")
        return number

    return AfterValidator(require)


def _require_covariance(value: Any) -> Any:
    matrix = np.array(value, ndmin=1)
    diagonal = matrix if matrix.ndim == 1 else np.diag(matrix)
    if diagonal.min() < 0:
        raise ValueError(f"a variance cannot be negative; replace {diagonal.min():g} by 0 or more")
    if matrix.ndim == 2:
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"must be square, not {matrix.shape[0]}×{matrix.shape[1]}")
        scaled = unit_diagonal(matrix)
        if np.abs(scaled - scaled.T).max() > 1e-9:
            raise ValueError("must be symmetric")
        if matrix[diagonal == 0].any() or np.linalg.eigvalsh(scaled)[0] < -1e-9:
            raise ValueError("must be positive semidefinite; make the off-diagonal entries smaller")
    return value


Number = Annotated[float, BeforeValidator(read_number)]
Positive = Annotated[Number, AfterValidator(_require_positive)]
NotNegative = Annotated[Number, AfterValidator(_require_not_negative)]
Whole = Annotated[int, BeforeValidator(_read_whole_number)]
Vector = Annotated[list[float], BeforeValidator(_read_vector)]
Interval = Annotated[list[float], BeforeValidator(_read_interval)]
Matrix = Annotated[float | list[float] | list[list[float]], BeforeValidator(_read_matrix)]
Covariance = Annotated[Matrix, AfterValidator(_require_covariance)]
Formula = Annotated[str, BeforeValidator(_read_formula)]
Formulas = Annotated[list[Formula], BeforeValidator(read_list)]
Name = Annotated[str, AfterValidator(_require_name)]


def as_matrix(value: Any, rows: int, columns: int) -> Array:
    """A number times the identity, a diagonal, or rows. A single row or column may be a list."""
    entries = np.array(value, float)
    if entries.ndim == 0:
        return np.asarray(entries * np.eye(rows, columns))
    if entries.shape == (rows, columns):
        return entries
    if entries.shape == (rows,) and rows == columns:
        return np.diag(entries)
    if entries.shape == (rows * columns,) and 1 in (rows, columns):
        return entries.reshape(rows, columns)
    given = "×".join(map(str, entries.shape)) if entries.ndim == 2 else f"a list of {entries.size}"
    diagonal = f" (or a number, or a diagonal of {rows})" if rows == columns else ""
    raise ValueError(f"must be {rows}×{columns}{diagonal}, but is {given}")
