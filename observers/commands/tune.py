"""Print the scenario with noise levels fitted to a log."""

import argparse
import sys

from observers.commands.common import (
    ProgressBar,
    add_json,
    add_log,
    add_scenario,
    print_file,
    printable,
)
from observers.formatting import number
from observers.logs.files import open_log
from observers.scenario.files import load, write_document


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_log(parser)
    add_json(parser)


def execute(options: argparse.Namespace) -> None:
    from observers.filtering.tuning import fit_noise

    scenario = load(options.scenario)
    log = open_log(scenario, options.log)
    with ProgressBar() as bar:
        tuning = fit_noise(scenario, log.readings, bar.advance)
    lines = [*log.notes, f"log likelihood: {tuning.before:.1f} before, {tuning.after:.1f} after"]
    for level in tuning.levels:
        known = (
            f"to a factor of {number(level.factor)}" if level.factor < 1e9 else "poorly determined"
        )
        lines.append(
            f"{level.name}: {number(level.before)} before, {number(level.after)} after ({known})"
        )
    print(*map(printable, lines), sep="\n", file=sys.stderr)
    print_file(
        write_document(
            scenario.replace(tuning.changes).to_dict(), ".json" if options.json else ".toml"
        )
    )
