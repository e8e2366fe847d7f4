import json
import sys
from dataclasses import dataclass

import pytest

import app
import observers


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
