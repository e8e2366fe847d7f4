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


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    """A failure cancels both time limits, so its fixtures could otherwise hang as they close."""
    if seconds := float(item.config.getini("faulthandler_timeout")):
        stderr = item.config.stash[UNCAPTURED_STDERR]
        faulthandler.dump_traceback_later(seconds, exit=True, file=stderr)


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
