"""The conditions shown in the side panel. Private."""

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
"""In the order in which the command lists them."""

_SLOW = ("positivity", "observability", "riccati-bounds", "sdre-region", "noise-bound", "regulator")
"""Those that subdivide the box or simulate, roughly by the time that they can take."""
QUICKEST_FIRST = sorted(CHECKERS, key=lambda c: _SLOW.index(c.id) if c.id in _SLOW else -1)


def cases_of(experiment: Experiment) -> list[Case]:
    """The plant alone, and then each estimator."""
    domain = Domain(experiment.setup)
    return [Case(experiment, domain, member) for member in (None, *experiment.members)]


@np.errstate(all="ignore")
def run_checks(experiment: Experiment, search: int | None = None) -> list[Check]:
    """Each check that concerns the experiment. `search` is an estimator to find a design for."""
    cases = cases_of(experiment)
    checks = (checker.check(case, search) for checker in CHECKERS for case in cases)
    return list(filter(None, checks))
