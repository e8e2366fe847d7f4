"""The conditions shown in the side panel. Private."""

from collections.abc import Callable
from typing import Any

import numpy as np

from observers.checks import (
    loop_margins,
    noise_bound,
    observability,
    open_loop,
    peak_gain,
    poles,
    positivity,
    regulator,
    riccati_bounds,
    sdre_region,
)
from observers.checks.base import Check, Checker
from observers.checks.case import Case
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment

CHECKERS: tuple[Checker[Any], ...] = (
    positivity.CHECKER,
    regulator.CHECKER,
    peak_gain.CHECKER,
    open_loop.CHECKER,
    riccati_bounds.CHECKER,
    loop_margins.CHECKER,
    noise_bound.CHECKER,
    sdre_region.CHECKER,
    poles.CHECKER,
    observability.CHECKER,
)
"""In the order of their cards."""


@np.errstate(all="ignore")
def run_checks(
    experiment: Experiment,
    search: int | None = None,
    abandoned: Callable[[], bool] = bool,
) -> list[Check]:
    """Each check that concerns the experiment. `search` is an estimator to find a design for."""
    domain = Domain(experiment.setup)
    cases = [Case(experiment, domain, member) for member in (None, *experiment.members)]
    checks = (
        checker.check(case, search) for checker in CHECKERS for case in cases if not abandoned()
    )
    return list(filter(None, checks))
