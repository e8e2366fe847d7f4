"""The conditions shown in the side panel. Private."""

from collections.abc import Callable

import numpy as np

from observers.checks import (
    design_loop,
    loop_margins,
    norm_based,
    observability,
    poles,
    positivity,
    regulator,
    riccati_bounds,
    sdre_region,
)
from observers.checks.base import Case, Check
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment

_OF_AN_ESTIMATOR = (
    positivity.check,
    norm_based.peak_gain,
    norm_based.open_loop,
    riccati_bounds.check,
    sdre_region.check,
    loop_margins.check,
    poles.check,
    observability.of_factors,
)
_ORDER = (
    "positivity",
    "regulator",
    "peak-gain",
    "open-loop",
    "riccati-bounds",
    "loop-margins",
    "sdre-region",
    "poles",
    "observability",
)


@np.errstate(all="ignore")
def run_checks(
    experiment: Experiment, search: int | None = None, abandoned: Callable[[], bool] = bool
) -> list[Check]:
    """Each check that concerns the experiment. `search` is an estimator to find a design for."""
    domain = Domain(experiment.setup)
    checks = [observability.of_plant(domain)]
    for member in experiment.members:
        case = Case(experiment.scenario, domain, member)
        for job in _OF_AN_ESTIMATOR:
            if not abandoned() and (check := job(case)):
                wanted = search is not None and check.search == search
                checks.append(design_loop.with_a_search(check, case) if wanted else check)
    checks += filter(None, [regulator.check(domain, experiment, checks)])
    return sorted(checks, key=lambda check: _ORDER.index(check.id))
