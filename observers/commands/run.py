"""Run a scenario's Monte Carlo study."""

import argparse

from observers.commands.common import (
    add_json,
    add_scenario,
    add_scheduler,
    output_file,
    print_json,
    print_refusals,
    print_table,
    printable,
)
from observers.formatting import number, percent, write_csv
from observers.simulation.result import Result
from observers.simulation.simulate import first_path, run


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)
    add_scheduler(parser)
    parser.add_argument("--csv", metavar="FILE", help="write the first run, at every step")


def execute(options: argparse.Namespace) -> None:
    result = run(options.scenario, keep=1, samples=2, scheduler=options.scheduler)
    if options.csv:
        with output_file("--csv", options.csv) as file:
            write_csv(first_path(result.scenario), file)
    print_refusals(result.refused)
    if options.json:
        print_json(result.to_dict())
    else:
        _print_summary(result)


def _print_summary(result: Result) -> None:
    scenario = result.scenario
    if scenario.title:
        print(printable(scenario.title))
    simulation = scenario.simulation
    scored = f"t = {simulation.scored_start:g} to {simulation.duration:g}"
    print(f"Runs: {simulation.runs}. Errors cover {scored}.\n")
    errors = [f"rmse {state}" for state in scenario.plant.states]
    rows = [["estimator", *errors, "lost", "95% interval", "failed", "nees"]]
    for label, e in result.estimators.items():
        interval = " to ".join(map(percent, e.lost_interval))
        counts = [percent(e.lost), interval, str(e.failed), number(e.nees, 4)]
        rows.append([label, *(number(value, 4) for value in e.rmse), *counts])
    print_table(rows)
    if controller := result.controller:
        gain = "; ".join(" ".join(number(value, 6) for value in row) for row in controller.gain)
        ideal = number(controller.state_feedback_cost, 4)
        print(
            f"\nController gain: {gain}. Mean cost: {number(controller.cost, 4)} ({ideal} "
            "with the true state)."
        )
    for note in result.notes:
        print(f"\nNote: {note}")
