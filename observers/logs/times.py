"""A time column in seconds: numbers as they are, clock and date times from the first row on."""

import warnings

import numpy as np
import pandas as pd

from observers.arrays import Array
from observers.errors import quoted
from observers.logs.cells import CLOCK, DATE
from observers.logs.table import Table

_DAY = 86_400 * 10**9


def is_calendar(table: Table, column: int) -> bool:
    first = str(table.frame[column].iloc[0]).strip()
    return bool(CLOCK.fullmatch(first) or DATE.fullmatch(first))


def _clock(table: Table, column: int, texts: list[str], notes: list[str]) -> Array:
    nanoseconds = np.empty(len(texts), np.int64)
    for at, text in enumerate(texts):
        if not (match := CLOCK.fullmatch(text)):
            raise table.fault(column, at, f"{quoted(text)} is not a clock time.")
        hours, minutes, seconds, half = int(match[1] or 0), int(match[2]), match[3], match[4]
        hours = hours % 12 + 12 * (half.lower() == "pm") if half else hours
        nanoseconds[at] = (60 * hours + minutes) * 60 * 10**9 + round(
            float(seconds.replace(",", ".")) * 1e9
        )
    midnights = np.cumsum(np.diff(nanoseconds, prepend=nanoseconds[0]) < -0.75 * _DAY)
    notes += ["The clock passes midnight, and is taken to run on."] * bool(midnights[-1])
    if texts[0].count(":") == 1:
        notes.append(
            f"{quoted(texts[0])} is read as minutes and seconds. For hours and minutes, scale the "
            "column by 60."
        )
    return np.asarray((nanoseconds + midnights * _DAY - nanoseconds[0]) / 1e9)


def _dates(table: Table, column: int, texts: list[str], day_first: bool | None) -> Array:
    series = pd.Series(texts).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)

    def read(**options: object) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moments = pd.to_datetime(series, errors="coerce", utc=True, **options)
        return np.asarray((moments - moments.iloc[0]) / pd.Timedelta(seconds=1), float)

    if texts[0][:4].isdecimal() and np.isfinite(iso := read(format="ISO8601")).all():
        return iso
    orders = (
        [day_first]
        if day_first is not None
        else [False]
        if texts[0][:4].isdecimal()
        else [True, False]
    )
    readings = [read(dayfirst=order) for order in orders]
    if not any(np.isfinite(reading).all() for reading in readings):
        readings = [read(dayfirst=order, format="mixed") for order in orders]
    whole = [reading for reading in readings if np.isfinite(reading).all()]
    if not whole:
        at = int(np.isfinite(readings[0]).argmin())
        raise table.fault(column, at, f"{quoted(texts[at])} is not a date and time.")
    for at in np.flatnonzero(whole[0] != whole[-1])[:1]:
        message = (
            f"{quoted(texts[at])} is ambiguous: the day or the month may come first. Set "
            "log.day_first to true or false."
        )
        raise table.fault(column, at, message, "log.day_first")
    return whole[0]


def read_times(table: Table, column: int, day_first: bool | None, notes: list[str]) -> Array:
    if is_calendar(table, column):
        texts = table.texts(column)
        clock = CLOCK.fullmatch(texts[0])
        times = (
            _clock(table, column, texts, notes)
            if clock
            else _dates(table, column, texts, day_first)
        )
    else:
        times = table.numbers(column)
    for at in np.flatnonzero(np.isnan(times))[:1]:
        raise table.fault(column, at, "the time is missing.")
    for at in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise table.fault(
            column, at + 1, f"time runs backward, from {times[at]:.12g} to {times[at + 1]:.12g}."
        )
    if repeats := np.count_nonzero(np.diff(times) == 0):
        notes.append(f"Rows that repeat the time before them are used at that time: {repeats:,}.")
    return times
