"""The papers' scenarios, and the real logs, which are kept beside the project and not in it."""

from pathlib import Path

import pytest

import observers

SCENARIOS = Path(__file__).parent / "scenarios"
REAL_LOGS = Path(__file__).parents[2] / "shared" / "logs"


def paper(name, changes=None):
    return observers.load(SCENARIOS / f"{name}.toml").replace(changes or {})


def real_log(name):
    if not (REAL_LOGS / name).exists():
        pytest.skip(f"needs the recorded log {name}, which is not part of the project")
    return REAL_LOGS / name
