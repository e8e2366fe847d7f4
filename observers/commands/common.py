"""Arguments and output that several commands share."""

import argparse
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TextIO

from observers.errors import Problem, refusal


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a TOML or JSON file, a share link, or a preset's name"
    )


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_log(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a CSV, TSV, text or xlsx file")


def printable(text: str) -> str:
    """Without the control characters on which a terminal would act."""
    return "".join(c if c.isprintable() else " " for c in text)


def print_file(text: str) -> None:
    """In UTF-8 whatever the console has, since the output is meant to be saved."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


class ProgressBar(AbstractContextManager["ProgressBar"]):
    """On standard error, if that is a terminal."""

    def __init__(self) -> None:
        self._share, self._drawn = 0.0, -1

    def advance(self, share: float) -> bool:
        self._share += share
        percent = min(int(100 * self._share + 1e-6), 100)
        if percent != self._drawn and sys.stderr.isatty():
            self._drawn = percent
            print(
                f"\r[{'#' * (percent * 3 // 10):<30}] {percent:3}%",
                end="",
                file=sys.stderr,
                flush=True,
            )
        return True

    def __exit__(self, *_: object) -> None:
        if self._drawn >= 0:
            print("\r" + " " * 37 + "\r", end="", file=sys.stderr, flush=True)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first column is aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]))


def print_refusals(refused: Mapping[str, Problem]) -> None:
    for label, problem in refused.items():
        print(f"observer-lab: {label} was not run: {problem}", file=sys.stderr)


@contextmanager
def output_file(flag: str, path: str) -> Iterator[TextIO]:
    try:
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise refusal(flag, f"cannot write {path}: {error.strerror}") from None
