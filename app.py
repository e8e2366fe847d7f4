"""Observer Lab: `python app.py` serves the page, and `python app.py --help` lists the commands."""

import sys
from functools import partial
from typing import TYPE_CHECKING

from callbacks.serving import path_prefix, serve
from observers import commands

if TYPE_CHECKING:
    from flask import Flask


def create_server() -> "Flask":
    """The WSGI application."""
    from callbacks.application import create_dashboard  # noqa: PLC0415  # Only `serve` needs Dash.

    server: Flask = create_dashboard(path_prefix()).server
    return server


def main() -> int:
    return commands.main(partial(serve, create_server))


if __name__ == "__main__":
    sys.exit(main())
