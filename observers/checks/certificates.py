"""Whether a theorem covers an estimator, as a map shows it."""

import numpy as np

from observers.checks import norm_based, positivity, riccati_bounds
from observers.checks.base import Case, Check
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment


@np.errstate(all="ignore")
def certificate(experiment: Experiment, label: str) -> Check | None:
    """The check that could prove that this estimator converges, if it has one."""
    domain, jobs = (
        Domain(experiment.setup),
        (positivity.check, norm_based.peak_gain, riccati_bounds.check),
    )
    return next(
        filter(
            None,
            (
                job(Case(experiment.scenario, domain, m))
                for m in experiment.members
                if m.label == label
                for job in jobs
            ),
        ),
        None,
    )


def covers_start(check: Check, estimate: np.ndarray) -> bool:
    if check.starts is None:
        return check.verdict == "proved" and check.id == "peak-gain"
    offset = estimate - check.starts.centre
    return bool(offset @ check.starts.weight @ offset < check.starts.level)
