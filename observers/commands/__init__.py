"""The command line. Each command is a module with `configure` and `execute`."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Sequence

from observers.commands import check, export, filter, link, run, serve, sweep, tune
from observers.commands.common import printable
from observers.errors import ScenarioError

_COMMANDS = {
    "serve": serve,
    "run": run,
    "check": check,
    "filter": filter,
    "tune": tune,
    "sweep": sweep,
    "export": export,
    "link": link,
}
_BAD_INPUT, _INTERRUPTED = 2, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="observer-lab",
        description="Compare state estimators. With no command, serves the page on 127.0.0.1.",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(execute=module.execute)
        module.configure(command)
    return parser


def main(serve_page: serve.Serve, arguments: Sequence[str] | None = None) -> int:
    """Run a command and return the exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or (words[0].startswith("--") and words[0] != "--help"):
        words.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Legacy consoles lack Greek letters.
    options = _parser().parse_args(words, argparse.Namespace(serve=serve_page))
    try:
        options.execute(options)
        sys.stdout.flush()
    except ScenarioError as error:
        for problem in error.problems:
            print(f"observer-lab: {printable(str(problem))}", file=sys.stderr)
        return _BAD_INPUT
    except BrokenPipeError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0
