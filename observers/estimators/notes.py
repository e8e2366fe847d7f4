"""What users are told when a result may not be right, alike on a simulation and on a log."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array


@dataclass(frozen=True)
class Note:
    """Something to know before trusting a result, with a setting that would mend it."""

    message: str
    estimator: str | None = None
    field: str = ""
    suggested: float | None = None

    def __str__(self) -> str:
        advice = f" Set {self.field} to {self.suggested:g}." if self.suggested else ""
        return f"{self.estimator + ': ' if self.estimator else ''}{self.message}{advice}"


@dataclass(frozen=True)
class Alarm:
    """Something that can go wrong while an estimator runs. A counter tells whether it has."""

    happened: str
    """Completes "In 3 of 100 runs" and "In row 102", without a full stop."""
    advice: str
    """Whole sentences."""
    on_logs_only: bool = False
    """For what is no fault, and worth knowing only with the row that it happened in."""

    def in_runs(self, counts: Array) -> Note | None:
        """Given the counter at the end of each run."""
        runs = np.count_nonzero(counts > 0)
        return (
            self._note(f"{runs} of {len(counts)} runs") if runs and not self.on_logs_only else None
        )

    def in_rows(self, counts: Array, rows: Array) -> Note | None:
        """Given the counter after each row of a log, and where those rows stand in the file."""
        raised = rows[np.diff(counts, prepend=0) > 0]
        if len(raised) > 1:
            return self._note(f"{len(raised)} rows, first in row {raised[0]},")
        return self._note(f"row {raised[0]}") if len(raised) else None

    def _note(self, where: str) -> Note:
        return Note(f"In {where} {self.happened}. {self.advice}".rstrip())


INDEFINITE = Alarm(
    "the covariance was indefinite, so that its bands, NEES and NIS mean nothing there",
    "Assume more process noise, or a smaller start covariance.",
)
