"""Run a scenario over a range of settings."""

import argparse
import contextlib
import csv
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from observers.analysis.sweep import Axis, columns, evaluate, prepared, require_sweepable
from observers.commands.common import (
    ProgressBar,
    add_json,
    add_scenario,
    add_scheduler,
    output_file,
    print_json,
    print_table,
)
from observers.formatting import number, spreadsheet_text, strict_json
from observers.scenario.files import load
from observers.scenario.scenario import Scenario
from observers.simulation.parallel import in_order
from observers.simulation.study import Progress


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=LOW:HIGH:COUNT",
        action="extend",
        nargs="+",
        required=True,
        help="a dotted key and its range; a trailing :log spaces it by ratio",
    )
    parser.add_argument("--csv", metavar="FILE", help="write each row as soon as it is known")
    add_json(parser)
    add_scheduler(parser)


def _points(axes: Sequence[Axis]) -> Iterator[dict[str, float]]:
    for values in itertools.product(*(axis.values for axis in axes)):
        yield dict(zip((axis.key for axis in axes), values, strict=True))


def _rows(
    scenario: Scenario, axes: Sequence[Axis], scheduler: str | None
) -> Iterator[dict[str, Any]]:
    progress, count = Progress(), math.prod(len(axis.values) for axis in axes)
    cells = in_order(
        partial(evaluate, scenario, progress=None if scheduler else progress),
        _points(axes),
        scheduler,
    )
    try:
        with ProgressBar() as bar:
            for point, cell in zip(_points(axes), cells, strict=True):
                bar.advance(1 / count)
                for label in scenario.labels:
                    statistics = cell.statistics.get(label) or dict.fromkeys(columns(scenario))
                    yield strict_json(
                        point
                        | {"estimator": label, **statistics, "reason": cell.reasons.get(label)}
                    )
    finally:
        progress.cancelled = True


def execute(options: argparse.Namespace) -> None:
    axes = list(map(Axis.parse, options.vary))
    scenario = prepared(load(options.scenario), axes)
    require_sweepable(scenario, axes, options.scheduler)
    keys, kept = [axis.key for axis in axes], []
    with contextlib.ExitStack() as stack:
        if file := options.csv and stack.enter_context(output_file("--csv", options.csv)):
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow([*keys, "estimator", *columns(scenario), "reason"])
        try:
            for row in _rows(scenario, axes, options.scheduler):
                if file:
                    writer.writerow(
                        spreadsheet_text(v) if isinstance(v, str) else v for v in row.values()
                    )
                    file.flush()
                kept += [row] * (options.json or not file)
        finally:
            if options.json:
                print_json({"rows": kept})
            elif kept:
                shown = [
                    *keys,
                    "estimator",
                    *(f"rmse.{s}" for s in scenario.plant.states),
                    "lost",
                    "nees",
                ]
                print_table(
                    [
                        shown,
                        *(
                            [row[k] if k == "estimator" else number(row[k], 4) for k in shown]
                            for row in kept
                        ),
                    ]
                )
                for reason in list(dict.fromkeys(row["reason"] for row in kept if row["reason"]))[
                    :5
                ]:
                    print(f"\nNot run: {reason}")
