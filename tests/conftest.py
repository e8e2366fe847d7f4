import faulthandler
import json
import os
import sys
from dataclasses import dataclass

import pytest

import app
import observers

UNCAPTURED_STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[UNCAPTURED_STDERR] = os.dup(2)


def limit_the_closing(config):
    """A failure cancels both time limits, so fixtures could otherwise hang as they close."""
    if seconds := float(config.getini("faulthandler_timeout")):
        faulthandler.dump_traceback_later(seconds, exit=True, file=config.stash[UNCAPTURED_STDERR])


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    limit_the_closing(item.config)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionfinish(session):
    """A time-out in the middle of a report skips the teardown, and leaves the closing to this."""
    limit_the_closing(session.config)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process. A scenario among the words is saved to a file."""

    def run(*words):
        arguments = []
        for word in words:
            if isinstance(word, observers.Scenario):
                observers.save(word, tmp_path / "scenario.toml")
            arguments.append(
                str(tmp_path / "scenario.toml" if isinstance(word, observers.Scenario) else word)
            )
        monkeypatch.setattr(sys, "argv", ["observer-lab", *arguments])
        return Outcome(app.main(), *capsys.readouterr())

    return run
