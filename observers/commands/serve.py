"""Serve the page."""

import argparse
import os
from collections.abc import Callable

Serve = Callable[[str, int, int], None]
"""Serves the page on a host and a port, with a number of workers."""

DEFAULT_PORT = 8050
PREFIX_VARIABLE = "OBSERVER_LAB_PREFIX"


def _whole_number(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low} to {high}")
        return int(text)

    return read


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (%(default)s)")
    parser.add_argument(
        "--port",
        type=_whole_number(0, 65535),
        default=os.environ.get("PORT") or str(DEFAULT_PORT),
        help=f"0 takes any free one (the variable PORT, or else {DEFAULT_PORT})",
    )
    parser.add_argument(
        "--workers", type=_whole_number(1, 64), default=1, help="server processes (%(default)s)"
    )

    parser.add_argument("--prefix", metavar="PATH", help="where a proxy serves it, such as /lab")


def execute(options: argparse.Namespace) -> None:
    if options.prefix is not None:
        os.environ[PREFIX_VARIABLE] = options.prefix
    options.serve(options.host, options.port, options.workers)
