"""The loop gains for which positivity is proved.

In a fixed metric the condition is affine in the gain, so its least eigenvalue is concave: a proof
at two gains covers all between them. Only a Kalman gain keeps its metric as the loop gain changes.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from observers.checks.contraction import Contraction, kalman_metric
from observers.estimators.theorems import Positivity
from observers.formatting import significant
from observers.proofs.definiteness import Definiteness, MatrixField
from observers.proofs.search import Search

_GAINS: list[float] = significant(np.geomspace(0.01, 100, 161), 2)
_ROUNDS = 10
"""Of subdivision for each gain. A mark on a slider is not worth a long wait."""


def _is_soon_proved(rate: Definiteness) -> bool:
    search = Search(rate.bound, rate.field.varies)
    for _ in range(_ROUNDS):
        if search.can_go_on:
            search.split(search.bounds)
    return search.done


def proved_gains(slopes: MatrixField, theorem: Positivity) -> tuple[float, float] | None:
    """An interval within 0.01 to 100. Gains outside it may be proved too."""

    def rate(gain: float) -> Definiteness | None:
        metric = kalman_metric(replace(theorem.loop, gain=gain))
        return Contraction(slopes, gain * theorem.loop.H, metric).rate if metric else None

    def fails(gain: float) -> bool:
        found = rate(gain)
        return found is None or not found.sampled > 0

    def farthest(outwards: Sequence[float]) -> float | None:
        last = bisect_left(outwards, True, key=fails) - 1
        for gain in (outwards[max(last - back, 0)] for back in (0, 2, 12)):
            if (found := rate(gain)) and _is_soon_proved(found):
                return gain
        return None

    if theorem.weight is not None:
        return None
    inside = next((k for k in range(0, len(_GAINS), 10) if not fails(_GAINS[k])), None)
    if inside is None:
        return None
    low, high = farthest(_GAINS[inside::-1]), farthest(_GAINS[inside:])
    return (low, high) if low and high and low < high else None
