"""Finds the separator, the header and the first row of data in the first lines of a file."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from observers.errors import refusal
from observers.logs.cells import is_value

_SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_COLUMNS = 1000
UNIT = re.compile(r"[(\[]([^][()]*)[)\]]\s*$")
_BARE_UNIT = re.compile(r"[(\[].*[)\]]|s|ms|sec|rad|deg|°C?|m|V|K|%|\w{1,3}/\w{1,3}")

Row = list[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    first: int
    """The line on which the data start, from 0."""
    titles: int
    headers: list[Row]
    sample: list[Row]

    @property
    def width(self) -> int:
        return max(map(len, self.headers or self.sample))

    def headings(self, column: int) -> Row:
        return [row[column] for row in self.headers if column < len(row) and row[column]]

    def name(self, column: int) -> str:
        first, *rest = self.headings(column) or [f"column {column + 1}"]
        parts = (f"({p})" if _BARE_UNIT.fullmatch(p) and not UNIT.match(p) else p for p in rest)
        return " ".join([first, *parts])[:200]


def _split(line: str, separator: str) -> Row:
    line = re.sub(r"^(#|%|//) *(?=[^N])", "", line)
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        for k in range(len(cells) - 1, 0, -1):
            if UNIT.match(cells[k]) and not UNIT.match(cells[k - 1]):
                cells[k - 1 : k + 1] = [" ".join(cells[k - 1 : k + 1])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _values(row: Row) -> int:
    return sum(bool(cell) and is_value(cell) for cell in row)


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _separator(lines: list[str]) -> str:
    """The one that makes the most cells readable. In a tie, the one that the header has too."""
    filled = [line for line in lines if line.strip()]

    def score(separator: str) -> tuple[float, bool, bool]:
        rows = [_split(line, separator) for line in filled[-20:]]
        words = [line for line in filled[:10] if not _values(_split(line, separator))]
        used = separator in filled[-1].strip()
        readable = sum(map(_values, rows)) / max(sum(map(_filled, rows)), 1)
        agrees = not words or used == any(separator in line.strip() for line in words)
        numbers = sum(_values(row) > 0 for row in rows) / len(rows)
        return round(numbers + (readable > 0.3), 0), agrees, used

    return max(_SEPARATORS, key=score)


def find_layout(lines: list[str]) -> Layout:
    if not any(line.strip() for line in lines):
        raise refusal("log", "The file is empty.")
    if max(map(len, lines)) > 40 * MAX_COLUMNS:
        raise refusal(
            "log",
            f"A line is too long. A log has a row per time, and up to {MAX_COLUMNS:,} columns.",
        )
    separator = _separator(lines)
    rows = {k: row for k, line in enumerate(lines) if (row := _split(line, separator))}
    counts = Counter(filter(None, map(_values, rows.values())))
    if not counts:
        raise refusal("log", f"There are no numbers in the first {len(lines)} lines.")
    usual, places = max(counts, key=lambda count: (counts[count], count)), list(rows)

    def starts_the_data(at: int) -> bool:
        row, following = rows[places[at]], [rows[k] for k in places[at : at + 3]]
        return _values(row) >= max(usual, _filled(row)) or all(map(_values, following))

    start = next(
        at
        for at in range(len(places))
        if starts_the_data(at) or _values(rows[places[at]]) >= usual > 1 or at == len(places) - 1
    )
    above, sample = [rows[k] for k in places[:start]], [rows[k] for k in places[start:]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    headers: list[Row] = []
    for row in above[:-4:-1]:
        is_units = bool(headers) and any(map(_BARE_UNIT.fullmatch, headers[0]))
        spans = len(row) >= width - 1 and _filled(row) > 1 and not _values(row)
        if not (spans or (width == 1 and (not headers or is_units))):
            break
        headers.insert(0, row)
    layout = Layout(separator, places[start], len(above) - len(headers), headers, sample)
    if layout.width > MAX_COLUMNS:
        raise refusal("log", f"The file has more than the limit of {MAX_COLUMNS:,} columns.")
    return layout
