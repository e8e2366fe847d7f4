"""The conditions shown in the side panel. Private."""

from collections.abc import Iterator

import numpy as np

from observers.checks import loop_margins, observability, poles, positivity
from observers.checks.base import Check
from observers.experiment import Experiment
from observers.proofs.domain import Domain

_OF_THE_PLANT = (observability.of_plant,)
_OF_AN_ESTIMATOR = (
    observability.of_factors,
    positivity.check,
    loop_margins.check,
    poles.check,
)


def run_checks(experiment: Experiment) -> Iterator[Check]:
    """Each check that concerns the experiment, as soon as it is decided."""
    domain = Domain(experiment.setting)
    jobs = [(job, experiment) for job in _OF_THE_PLANT]
    for job, subject in (*jobs, *((j, m) for m in experiment.members for j in _OF_AN_ESTIMATOR)):
        with np.errstate(all="ignore"):
            check = job(domain, subject)  # type: ignore[operator]
        if check:
            yield check
