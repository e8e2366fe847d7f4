"""A sheet of an xlsx workbook as tab-separated text, with its rows where they were."""

import datetime
import io
import warnings
import zipfile
from typing import Any

import openpyxl

from observers.errors import ScenarioError, quoted, refusal, suggestion

_MOST_CELLS = 20_000_000


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return "" if value is None else " ".join(str(value).replace('"', "'").split())


def _sheet_text(sheet: Any, limit: int) -> str:
    sheet.reset_dimensions()
    text, cells = io.StringIO(), 0
    for row in sheet.iter_rows(values_only=True):
        cells += len(row) + 4
        text.write("\t".join(map(_text, row)) + "\n")
        if cells > _MOST_CELLS or text.tell() > limit:
            raise refusal("log", "The sheet is too large. Save the columns you need as CSV.")
    return text.getvalue()


def workbook_text(content: bytes, name: str | None, limit: int) -> tuple[str, list[str]]:
    """The named sheet, or else the longest, and a note if there was a choice."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limit:
                raise refusal(
                    "log", f"The file unpacks to more than the limit of {limit / 1e6:g} MB."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if name is not None and name not in sheets:
                raise refusal(
                    "log.sheet", f"there is no sheet {quoted(name)}. {suggestion(name, sheets)}"
                )
            chosen = name or max(sheets, key=lambda title: sheets[title].max_row or 0)
            note = (
                f"The sheet {quoted(chosen)} was read, of {len(sheets)}; log.sheet picks another."
            )
            return _sheet_text(sheets[chosen], limit), [note] * (len(sheets) > 1 and not name)
    except ScenarioError:
        raise
    except Exception:  # A damaged workbook makes its readers raise nearly anything.
        raise refusal(
            "log",
            "The file is a damaged xlsx workbook, or another archive. Save it again as xlsx "
            "or CSV.",
        ) from None
