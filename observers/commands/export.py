"""Print stand-alone source: one estimator in C, or the scenario as a Python script."""

import argparse

from observers.commands.common import add_scenario, print_file
from observers.errors import refusal
from observers.exports.c_source import c_source
from observers.exports.python_script import python_script
from observers.scenario.files import load


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--estimator", metavar="LABEL", help="needed if the scenario has several")
    parser.add_argument("--to", choices=("c", "python"), default="c", help="language (%(default)s)")
    parser.add_argument(
        "--period",
        type=float,
        metavar="SECONDS",
        help="time between readings, for a steady Kalman gain",
    )


def execute(options: argparse.Namespace) -> None:
    scenario = load(options.scenario)
    if options.period is not None and not 0 < options.period < 1e100:
        raise refusal("--period", "must be above zero")
    print_file(
        c_source(scenario, options.estimator, options.period)
        if options.to == "c"
        else python_script(scenario)
    )
