"""What one web request may take. Each is set by a variable such as `OBSERVER_LAB_MAX_RUNS`."""

import os
from dataclasses import dataclass, fields

from observers.errors import quoted, refusal


@dataclass(frozen=True)
class Limits:
    steps: int = 500_000
    runs: int = 100_000
    work: int = 1_000_000_000
    """Steps of an EKF, over all runs, estimators and points."""
    seconds: int = 180
    upload_bytes: int = 30_000_000
    waiting: int = 32
    """Requests that may wait for their turn in one worker."""

    @staticmethod
    def from_environment() -> "Limits":
        given = {}
        for field in fields(Limits):
            name = f"OBSERVER_LAB_MAX_{field.name.upper()}"
            if text := os.environ.get(name):
                if not text.isdecimal():
                    raise refusal(name, f"must be a whole number, not {quoted(text)}")
                given[field.name] = int(text)
        return Limits(**given)
