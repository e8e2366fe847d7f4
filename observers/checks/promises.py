"""What a check can promise. Each promise has its numbers, and says itself in words."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from observers.arrays import Array
from observers.checks.wording import ceiling, floor, listed, shown


class Promise(ABC):
    name: ClassVar[str]
    confined: ClassVar[str] = "x and x̂ stay"
    """What must remain in the claim's region. If empty, it is a fact about each point there."""
    everywhere: ClassVar[str] = ", on all of state space"
    """Said in place of a region that limits nothing."""
    unconditional: ClassVar[bool] = False
    """Whether it holds even under what its check sets aside."""

    @abstractmethod
    def words(self) -> str:
        """A clause, as it would stand in the middle of a sentence."""


@dataclass(frozen=True, eq=False)
class Contracts(Promise):
    """With ‖e‖² = eᵀ·weight·e: ‖e(t)‖ ≤ ‖e(s)‖·exp(−rate·(t − s)). It falls even at rate 0."""

    name = "contracts"
    weight: Array
    rate: float

    def words(self) -> str:
        if not self.rate:
            return "errors shrink in the norm of the proof"
        return f"errors decay at {floor(self.rate)} per second or faster in the norm of the proof"


@dataclass(frozen=True, eq=False)
class MeanSquare(Promise):
    """The long-run mean of eᵀe is at most `total`, and that of each eᵢ² at most `per_state`."""

    name = "mean-square"
    total: float
    per_state: Array

    def words(self) -> str:
        return f"the long-run mean of eᵀe is at most {ceiling(self.total)}"


@dataclass(frozen=True)
class BoundedCovariance(Promise):
    """‖P(t)‖ ≤ q and ‖P(t)⁻¹‖ ≤ p."""

    name = "bounded-covariance"
    confined = "x̂ stays"
    everywhere = " wherever x̂ is"
    unconditional = True
    q: float
    p: float

    def words(self) -> str:
        return "the covariance is bounded"


@dataclass(frozen=True)
class Converges(Promise):
    """From s = ‖e(0)‖/radius < 1: ‖e(t)‖ ≤ overshoot·‖e(0)‖·exp(−rate·(1 − s)·t)."""

    name = "converges"
    everywhere = ", wherever the plant is"
    radius: float
    overshoot: float
    rate: float

    def words(self) -> str:
        if self.radius == np.inf:
            return "every error converges"
        return f"errors that start below {floor(self.radius)} converge"


@dataclass(frozen=True)
class LoopStable(Promise):
    """All roots of det(sI − A + gain·HC·exp(−s·delay)) have a negative real part."""

    name = "loop-stable"
    confined = ""
    gain: float
    delay: float
    of_plant: bool
    """Whether A and C are the plant itself, and not just a linear design model."""

    def words(self) -> str:
        subject = "the loop" if self.of_plant else "the loop of the linear design model"
        return f"{subject} is stable at this gain and delay"


@dataclass(frozen=True)
class ErrorPoles(Promise):
    """The error follows a linear system whose slowest mode decays at this rate."""

    name = "error-poles"
    confined = ""
    rate: float

    def words(self) -> str:
        return f"in the long run errors decay at {shown(self.rate)} per second"


@dataclass(frozen=True)
class ModelForgets(Promise):
    """Two paths of the plant under the same input approach each other at this rate."""

    name = "model-forgets"
    confined = ""
    rate: float

    def words(self) -> str:
        return f"in the long run a wrong start halves every {shown(np.log(2) / self.rate)} s"


@dataclass(frozen=True)
class PeakBelow(Promise):
    """‖qx̃‖ stays below `peak`, which is below 1, for any bias whose size is within the bound."""

    name = "peak-below"
    confined = ""
    peak: float
    bias_bound: float

    def words(self) -> str:
        return "no bias within the bound can take ‖qx̃‖ to 1"


@dataclass(frozen=True)
class Observable(Promise):
    name = "observable"
    confined = ""
    pair: tuple[str, str]
    """The letters of its two matrices."""

    def words(self) -> str:
        return f"the pair ({self.pair[0]}, {self.pair[1]}) is observable"


@dataclass(frozen=True, eq=False)
class ValueFalls(Promise):
    """Under state feedback, xᵀ·weight·x never rises, and x goes to the origin."""

    name = "value-falls"
    confined = "x stays"
    weight: Array

    def words(self) -> str:
        return "the value xᵀKx falls"


@dataclass(frozen=True)
class Regulates(Promise):
    """Under feedback of the estimate, x and the error both go to zero."""

    name = "regulates"

    def words(self) -> str:
        return "the state and the error go to zero"


@dataclass(frozen=True, eq=False)
class ReturnsToOrigin(Promise):
    """While the plant rests at the origin, an estimate from inside the boundary goes there."""

    name = "returns-to-origin"
    confined = ""
    states: tuple[str, ...]
    boundary: Array | None
    """Points on it, of shape (points, n). None if no start was found to fail."""
    is_largest: bool
    """False if the search ended before the condition did."""

    def words(self) -> str:
        lead = "with y = 0 the estimate returns to the origin from"
        if self.boundary is None:
            return f"{lead} every start that was tried"
        sizes = zip(self.states, np.abs(self.boundary).max(axis=0).tolist(), strict=True)
        reach = listed([f"|{name}| = {shown(size)}" for name, size in sizes], "and")
        return (
            f"{lead} within a region that reaches {'' if self.is_largest else 'at least '}{reach}"
        )
