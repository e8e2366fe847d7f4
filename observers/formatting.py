"""Numbers and tables as people read them."""

import csv
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    import pandas as pd


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return "-"
    if 1 <= abs(value) < 1e5:
        digits = max(digits, len(str(round(abs(value)))))
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _rounded(value: float, digits: int, direction: Callable[[float], int]) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{direction(round(value / unit, 9)) * unit:.{digits}g}")


def round_up(value: float, digits: int = 2) -> float:
    return _rounded(value, digits, math.ceil)


def round_down(value: float, digits: int = 2) -> float:
    return _rounded(value, digits, math.floor)


def significant(values: ArrayLike, digits: int = 6) -> Any:
    """Computed numbers as a user would type them."""
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()


def as_typed(covariance: NDArray[np.float64], digits: int) -> Any:
    """A covariance in its shortest form: one number, a diagonal, or all of it."""
    diagonal = np.diag(covariance)
    if np.count_nonzero(covariance) > np.count_nonzero(diagonal):
        return significant(covariance, 12)  # Fewer digits could make it indefinite.
    return significant(diagonal if np.ptp(diagonal) else diagonal[0], digits)


def percent(fraction: float) -> str:
    digits = 2 if 0 < fraction < 0.001 else 1
    return f"{100 * fraction:.{digits}f}".removesuffix(".0") + "%"


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(table: "pd.DataFrame", file: TextIO) -> None:
    """Numbers with all their digits; a value that is not defined is an empty cell."""
    csv.writer(file, lineterminator="\n").writerow(map(spreadsheet_text, table.columns))
    table.to_csv(file, header=False, index=False, lineterminator="\n")


def strict_json(value: Any) -> Any:
    """Plain lists and numbers, with None for what JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(entry) for entry in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
