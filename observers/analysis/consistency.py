"""Whether the errors over many runs are as large as the estimators' covariances say."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array, Mask
from observers.numerics.statistics import (
    chi_square_band,
    consistency_verdict,
    deviations,
    finite_mean,
)
from observers.simulation.paths import normalised_squares
from observers.simulation.result import Result

TWO_SIGMA = 0.9545
"""The share of a Gaussian within ±2σ."""


@dataclass(frozen=True, eq=False)
class MeanSquare:
    """One estimator's NEES or NIS. "Settled" is the mean over the scored time."""

    means: Array
    """Over the kept runs, at each time."""
    settled: float
    verdict: str


@dataclass(frozen=True, eq=False)
class ChiSquareTest:
    degrees: int
    band: tuple[float, float]
    """Where the mean of an honest filter stays 95% of the time."""
    estimators: dict[str, MeanSquare]


@dataclass(frozen=True, eq=False)
class Coverage:
    """The share of the kept runs whose error in one state is within ±2σ."""

    shares: Array
    settled: float


@dataclass(frozen=True, eq=False)
class Consistency:
    """Of the estimators that have a covariance, by label."""

    runs: int
    nees: ChiSquareTest
    nis: ChiSquareTest
    coverage: dict[str, Coverage]


def consistency(result: Result, state: int) -> Consistency | None:
    """None if no estimator has a covariance."""
    plant, late = result.scenario.plant, result.time >= result.scenario.simulation.scored_start
    runs, nees, nis, coverage = 0, {}, {}, {}
    for label, outcome in result.estimators.items():
        if outcome.covariance is None:
            continue
        runs, squares = len(outcome.error), normalised_squares(outcome)
        nees[label], nis[label] = squares.nees, squares.nis
        inside = np.abs(outcome.error[..., state]) <= 2 * deviations(outcome.covariance)[..., state]
        shares = inside.mean(axis=0)
        coverage[label] = Coverage(shares, float(shares[late].mean()))
    if not coverage:
        return None
    reported = {label: o.nees for label, o in result.estimators.items() if o.nees is not None}
    return Consistency(
        runs,
        _tested(nees, len(plant.states), runs, late, reported),
        _tested(nis, len(plant.outputs), runs, late, {}),
        coverage,
    )


def _tested(
    squares: dict[str, Array], degrees: int, runs: int, late: Mask, reported: dict[str, float]
) -> ChiSquareTest:
    """`reported` has the means that the result took over every run and step."""
    estimators, (low, high) = {}, chi_square_band(degrees, runs)
    for label, values in squares.items():
        means = finite_mean(values)
        means = np.where(means > 0, means, np.nan)  # NIS is zero until the first reading.
        settled = reported.get(label, float(finite_mean(means[late])))
        verdict = consistency_verdict(means[late], degrees, runs)
        # One chance excursion can fill much of a short scored time.
        estimators[label] = MeanSquare(
            means, settled, "consistent" if low <= settled <= high else verdict
        )
    return ChiSquareTest(degrees, (low, high), estimators)
