"""The estimators, one per file. A kind listed here appears in scenarios, the page and the docs."""

from observers.estimators import (
    cgekf,
    ekf,
    lkf,
    luenberger,
    minimum_energy,
    norm_based,
    scheduled,
    sdre,
    ukf,
)
from observers.estimators.design import EstimatorOptions
from observers.estimators.grid import estimator as grid
from observers.estimators.grid import hybrid
from observers.estimators.particle import estimator as particle

KINDS: dict[str, type[EstimatorOptions]] = {
    "luenberger": luenberger.Options,
    "lkf": lkf.Options,
    "cgekf": cgekf.Options,
    "scheduled": scheduled.Options,
    "ekf": ekf.Options,
    "ukf": ukf.Options,
    "sdre": sdre.Options,
    "minimum-energy": minimum_energy.Options,
    "grid": grid.Options,
    "hybrid": hybrid.Options,
    "norm-based": norm_based.Options,
    "particle": particle.Options,
}
