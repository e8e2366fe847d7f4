"""The estimators, one per file. A kind listed here appears in scenarios, the page and the docs."""

from observers.estimators import (
    cgekf,
    ekf,
    grid,
    hybrid,
    lkf,
    luenberger,
    minimum_energy,
    norm_based,
    particle,
    scheduled,
    sdre,
    ukf,
)
from observers.estimators.design import EstimatorOptions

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
