"""What the text of a cell means: a number as people write it, or a time."""

import re
from collections.abc import Iterable

MISSING = (
    "",
    "nan",
    "NaN",
    "NAN",
    "-nan",
    "NA",
    "na",
    "N/A",
    "n/a",
    "#N/A",
    "#NV",
    "null",
    "NULL",
    "None",
    "none",
    "-",
    "–",
    "—",
    "?",
)
_SPELLINGS = str.maketrans("−–Dd", "--ee", "'’\xa0\u202f\u2009")
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} "
        rf"][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, group in (".,", ",.")
}
CLOCK = re.compile(
    r"(?:([0-9]{1,4}):)?([0-9]{1,2}):([0-9]{2}(?:[.,][0-9]+)?) ?([ap]m)?", re.IGNORECASE
)
DATE = re.compile(
    r"[0-9]{1,4}[-/. ](?:[0-9]{1,2}|[a-z]{3})[-/. ][0-9]{1,4}(?:[ T,_][-+0-9:., TZapmutc]*)?",
    re.IGNORECASE,
)


def number(cell: str, mark: str) -> float | None:
    """With this decimal mark; the other mark may group thousands."""
    text = cell.strip().translate(_SPELLINGS)
    if not _NUMBER[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(" ", "").replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """From the first cell that is a number with one mark only. 1,234 says nothing."""
    for cell in cells:
        marks = [mark for mark in ".," if number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
    return None


def is_value(cell: str) -> bool:
    readings = (number(cell, "."), number(cell, ","), CLOCK.fullmatch(cell), DATE.fullmatch(cell))
    return cell in MISSING or any(reading is not None for reading in readings)
