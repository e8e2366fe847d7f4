"""Decide the conditions of the side panel."""

import argparse
import textwrap

from observers.checks import run_checks
from observers.commands.common import add_json, add_scenario, print_json, print_refusals
from observers.scenario.experiment import Experiment
from observers.scenario.files import load


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_json(parser)


def execute(options: argparse.Namespace) -> None:
    experiment = Experiment.of(load(options.scenario))
    experiment.require_the_controller()
    checks = run_checks(experiment)
    print_refusals(experiment.refused)
    if options.json:
        refused = {label: str(problem) for label, problem in experiment.refused.items()}
        print_json({"checks": [check.to_dict() for check in checks], "refused": refused})
        return
    for check in checks:
        print(f"{check.verdict:<16}{check.id}{f' ({check.estimator})' if check.estimator else ''}")
        rows = ["  ".join(f"{cell:<12}" for cell in row).rstrip() for row in check.table]
        for line in (*textwrap.wrap(check.message, 80), *filter(None, [check.condition]), *rows):
            print(" " * 16 + line)
    print("\nThe conditions are sufficient only: a violation does not predict divergence.")
