"""Print the URL fragment that opens a scenario in the page."""

import argparse

from observers.commands.common import add_scenario
from observers.scenario.files import link, load


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)


def execute(options: argparse.Namespace) -> None:
    print(link(load(options.scenario)))
