"""Run the estimators on a recorded log."""

import argparse

from observers.commands.common import (
    add_json,
    add_log,
    add_scenario,
    output_file,
    print_json,
    print_refusals,
    print_table,
    printable,
)
from observers.filtering.result import known_mean
from observers.formatting import number, write_csv
from observers.logs.files import filter_log


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_log(parser)
    add_json(parser)
    parser.add_argument(
        "--csv", metavar="FILE", help="write the estimates, a row per row of the log"
    )
    parser.add_argument("--smooth", action="store_true", help="add an extended RTS smoother")


def execute(options: argparse.Namespace) -> None:
    result = filter_log(options.scenario, options.log, smooth=options.smooth)
    if options.csv:
        with output_file("--csv", options.csv) as file:
            write_csv(result.table(), file)
    print_refusals(result.refused)
    if options.json:
        print_json(result.to_dict())
        return
    states = result.scenario.plant.states
    scored = next((list(e.error) for e in result.estimators.values()), [])
    print(f"Rows: {len(result.time):,}, over {number(result.time[-1] - result.time[0], 6)} s.\n")
    rows = [
        ["estimator", *(f"last {s}" for s in states), *(f"rmse {s}" for s in scored), "mean nis"]
    ]
    for label, e in result.estimators.items():
        rows.append(
            [label, *(number(v, 5) for v in (*e.estimate[-1], *e.rmse.values(), known_mean(e.nis)))]
        )
    print_table(rows)
    for note in result.notes:
        print(f"\nNote: {printable(note)}")
