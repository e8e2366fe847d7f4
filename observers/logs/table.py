"""A file of recorded data as named columns, which remember the rows they came from."""

import csv
import io
import re
import unicodedata
import warnings
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from observers.arrays import Array
from observers.errors import ScenarioError, quoted, refusal, suggestion
from observers.logs import cells
from observers.logs.layout import UNIT, Layout, find_layout
from observers.scenario.files import decode_text
from observers.schema.sections import LogSection

MAX_BYTES = 100_000_000
_HEAD_LINES, _MOST_CELLS = 300, 40_000_000


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def stem(name: str) -> str:
    """A name without its unit, its case and its punctuation."""
    return _plain(UNIT.sub("", name))


@dataclass(frozen=True, eq=False)
class Table:
    layout: Layout
    names: list[str]
    frame: pd.DataFrame
    """Its index is the row in the file, from 1."""
    decimal: str | None
    notes: list[str]

    def matches(self, wanted: str) -> list[int]:
        """The columns of this name; failing that, of this name in another spelling."""
        spellings = [
            [name, *self.layout.headings(k), f"column {k + 1}"] for k, name in enumerate(self.names)
        ]
        if wanted in self.names:
            return [self.names.index(wanted)]
        for same in (str, _plain, stem):
            sought = _plain(wanted) if same is stem and not self._lacks_units else same(wanted)
            if sought and (
                found := [k for k, own in enumerate(spellings) if sought in map(same, own)]
            ):
                return found
        return []

    @property
    def _lacks_units(self) -> bool:
        return not any(map(UNIT.search, self.names))

    def find(self, wanted: str, key: str) -> int:
        found = self.matches(wanted)
        if len(found) > 1:
            options = " or ".join(quoted(self.names[k]) for k in found[:4])
            raise refusal(key, f"{quoted(wanted)} is ambiguous: it could be {options}")
        if not found:
            raise refusal(
                key,
                f"the file has no column {quoted(wanted)}. {suggestion(wanted, self.names[:50])}",
            )
        return found[0]

    def fault(self, column: int, at: int, message: str, key: str = "log") -> ScenarioError:
        return refusal(
            key, f"Row {self.frame.index[at]}, column {quoted(self.names[column])}: {message}"
        )

    def texts(self, column: int) -> list[str]:
        return [cell.strip() for cell in self.frame[column].fillna("").astype(str)]

    def numbers(self, column: int) -> Array:
        """NaN where a cell is empty."""
        if self.frame[column].dtype.kind in "fiu":
            values = self.frame[column].to_numpy(float)
        else:
            values = self._read_each(column)
        for at in np.flatnonzero(np.abs(values) > 1e100)[:1]:
            raise self.fault(
                column, at, "the number is infinite or too large. Leave the cell empty instead."
            )
        return np.asarray(values)

    def _read_each(self, column: int) -> Array:
        texts = self.texts(column)
        mark, values = self.decimal or cells.decimal_mark(texts), np.full(len(texts), np.nan)
        for at, text in enumerate(texts):
            if text in cells.MISSING:
                continue
            if (value := cells.number(text, mark or ".")) is None:
                raise self.fault(
                    column,
                    at,
                    f"{quoted(text)} is not a number. Correct it, or leave the cell empty.",
                )
            if mark is None and "," in text:
                message = (
                    f"{quoted(text)} is ambiguous: the comma may mark decimals or thousands. Set "
                    "log.decimal to ',' or '.'."
                )
                raise self.fault(column, at, message, "log.decimal")
            values[at] = value
        return values


def _decoded(content: bytes, section: LogSection, limit: int) -> tuple[str, list[str]]:
    if len(content) > limit:
        raise refusal("log", f"The file is larger than the limit of {limit / 1e6:g} MB.")
    if content.startswith(b"PK\x03\x04"):
        from observers.logs.workbooks import workbook_text  # noqa: PLC0415  # Slow to import.

        return workbook_text(content, section.sheet, limit)
    try:
        text = decode_text(
            content.decode(section.encoding).encode() if section.encoding else content
        )
    except (LookupError, ValueError):
        raise refusal(
            "log.encoding", f"the file is not in an encoding called {quoted(section.encoding)}"
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise refusal("log", "The file is not text, or is damaged. Save it as CSV or xlsx.")
    return text, []


def _why_unreadable(body: str, layout: Layout, most_cells: int) -> str:
    """Finds the row at which pandas gave up."""
    lines = body.split("\n")
    if layout.separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # An open quotation mark swallows the blank row that is added at the end.
    rows = csv.reader([*lines, ""], delimiter=layout.separator, skipinitialspace=True)
    number, row = layout.first, list[str]()
    try:
        for number, row in enumerate(rows, layout.first + 1):
            if len(row) > most_cells:
                return f"Row {number} has more cells than the header."
        where = f"Row {number} has" if row else "The file has"
    except csv.Error:  # The next row's open cell has outgrown the reader's limit.
        where = f"Row {number + 1} has"
    return f"{where} a quotation mark that is never closed, or is no table."


def _body(text: str, layout: Layout, decimal: str) -> pd.DataFrame:
    spare = max(layout.width, *map(len, layout.sample)) + 1
    if spare * text.count("\n") > _MOST_CELLS:
        raise refusal("log", f"The file has more than the limit of {_MOST_CELLS:,} cells.")
    body = text.split("\n", layout.first)[-1].encode(errors="replace")
    if layout.separator != " ":
        body = (
            re.sub(b"[%b]{2,}$" % layout.separator.encode(), b"", body, flags=re.M)
            if body.count(layout.separator.encode() * 2 + b"\n")
            else body
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if layout.separator == " " else layout.separator,
                header=None,
                names=range(spare),
                index_col=False,
                decimal=decimal,
                na_values=cells.MISSING,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
    except (ValueError, OverflowError):
        raise refusal("log", _why_unreadable(body.decode(), layout, spare)) from None
    return frame.set_axis(frame.index + layout.first + 1)


def read_table(content: bytes, section: LogSection, limit: int = MAX_BYTES) -> Table:
    text, notes = _decoded(content, section, limit)
    head = text[:2_000_000].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    layout = find_layout(head)
    decimal = section.decimal or cells.decimal_mark(chain.from_iterable(layout.sample))
    frame = _body(
        text.rstrip(),
        layout,
        "." if layout.separator == "," and not section.decimal else decimal or ".",
    )
    for row in frame.index[frame.iloc[:, layout.width :].notna().any(axis=1)][:1]:
        raise refusal(
            "log",
            f"Row {row} has more cells than the header. If commas mark decimals, separate the "
            "cells with semicolons.",
        )
    # A row that says NaN is a missing reading, and only one that says nothing is blank.
    empty = frame.index[frame.isna().all(axis=1)]
    lines = text.split("\n") if len(empty) else []
    blank = [row for row in empty if not lines[row - 1].strip(' \t;,|"')]
    if layout.titles:
        notes.append(
            f"The data start in row {layout.first + 1}; the text above the header was skipped."
        )
    if blank:
        notes.append(
            f"Blank rows were skipped: {len(blank):,}, first row {blank[0]}. Write NaN for a "
            "missing reading."
        )
    if len(frame) == len(blank):
        raise refusal("log", "The file has no rows of data.")
    names = [layout.name(k) for k in range(layout.width)]
    names = [f"{n} [column {k + 1}]" if names.count(n) > 1 else n for k, n in enumerate(names)]
    return Table(layout, names, frame.iloc[:, : layout.width].drop(index=blank), decimal, notes)
