"""The estimators, one per file. A kind listed here appears in scenarios, the page and the docs."""

from observers.estimators import cgekf, ekf, lkf, luenberger, sdre
from observers.estimators.base import EstimatorOptions

KINDS: dict[str, type[EstimatorOptions]] = {
    "luenberger": luenberger.Options,
    "lkf": lkf.Options,
    "cgekf": cgekf.Options,
    "ekf": ekf.Options,
    "sdre": sdre.Options,
}
