"""Whether a theorem covers an estimator, as a map shows it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from observers.arrays import Array
from observers.checks import peak_gain, positivity, riccati_bounds
from observers.checks.base import Checker, Finding
from observers.checks.case import Case
from observers.checks.circumstances import Circumstance
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment

_CHECKERS: tuple[Checker[Any], ...] = (
    positivity.CHECKER,
    peak_gain.CHECKER,
    riccati_bounds.CHECKER,
)


@dataclass(frozen=True, eq=False)
class Certificate:
    id: str
    finding: Finding
    needs_exact_start: bool
    """Then it holds for its own scenario's start alone. Else it names the starts that it covers."""

    def covers(self, estimate: Array) -> bool:
        if self.needs_exact_start:
            return self.finding.verdict == "proved"
        return self.finding.starts is not None and self.finding.starts.contain(estimate)


@np.errstate(all="ignore")
def certificate(experiment: Experiment, label: str) -> Certificate | None:
    """The check that could prove that this estimator converges, if it has one."""
    for member in experiment.members:
        if member.label == label:
            case = Case(experiment, Domain(experiment.setup), member)
            for checker in _CHECKERS:
                if finding := checker.finding(case):
                    exact = Circumstance.WRONG_START in checker.treatments.voids
                    return Certificate(checker.id, finding, exact)
    return None
