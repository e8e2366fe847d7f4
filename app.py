"""Observer Lab: `python app.py` serves the page, and `python app.py --help` lists the commands."""

import sys
from typing import TYPE_CHECKING

from observers import commands
from observers.serving import path_prefix

if TYPE_CHECKING:
    from flask import Flask


def create_server() -> "Flask":
    """The WSGI application."""
    from callbacks.application import create_dashboard  # noqa: PLC0415  # Only `serve` needs Dash.

    server: Flask = create_dashboard(path_prefix()).server
    return server


def main() -> int:
    return commands.main(create_server)


if __name__ == "__main__":
    sys.exit(main())
