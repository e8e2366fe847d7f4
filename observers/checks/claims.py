"""A promise with its conditions. The sentence, the overlay and the JSON all follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal

import numpy as np

from observers.arrays import Array
from observers.checks.circumstances import Circumstance
from observers.checks.promises import Promise
from observers.checks.wording import extent, listed, shown
from observers.proofs.regions import Region


@dataclass(frozen=True, eq=False)
class Starts:
    """The starts with (x − centre)ᵀ weight (x − centre) < level, whose runs stay in the region."""

    of: Literal["estimate", "state"]
    centre: Array
    weight: Array
    level: float

    def contain(self, start: Array) -> bool:
        offset = start - self.centre
        return bool(offset @ self.weight @ offset < self.level)


class NoStarts(Enum):
    """Why no start is known to stay in the region."""

    PATH_LEAVES = "The true path leaves that"
    PATH_TOO_LONG = "The true path is too long to follow"
    ORIGIN_OUTSIDE = "The origin is not in that"
    DRAWN = "The true start is drawn"
    FED_BACK = "The true path depends on the estimate"


@dataclass(frozen=True, eq=False)
class Claim:
    promise: Promise
    region: Region | None = None
    """None if the promise is not about states."""
    starts: Starts | NoStarts | None = None
    until: float = np.inf
    """It holds from time zero to this one."""
    without: tuple[Circumstance, ...] = ()
    """What the scenario has, and the promise assumes away."""

    def sentence(self, after: "Claim | None" = None) -> str:
        """Conditions that the claim before it has just named are left out."""
        text = self.promise.words()
        if self.region and self.region.is_everything:
            text += self.promise.everywhere
        elif self.region and self.promise.confined:
            text += f", while {self.promise.confined} {extent(self.region)}"
        elif self.region:
            text += f" {extent(self.region)}"
        if self.until < np.inf and not (after and after.until == self.until):
            text += f", up to t = {shown(self.until)} s"
        if self.without and after and after.without == self.without:
            text = f"likewise, {text}"
        elif self.without:
            text = f"without {listed([each.value.noun for each in self.without], 'or')}, {text}"
        if isinstance(self.starts, NoStarts):
            text += f". {self.starts.value}, so no start is certified"
        return f"{text[0].upper()}{text[1:]}."

    def conditions(self) -> str:
        """A few words to follow the claim on a chart."""
        words = (
            [f", without {listed([each.value.noun for each in self.without], 'or')}"]
            if self.without
            else []
        )
        if self.region and not self.region.is_everything:
            words.append(f", {extent(self.region)}")
        return "".join(words)

    def to_dict(self) -> dict[str, Any]:
        return {
            "promise": self.promise.name,
            **vars(self.promise),
            "region": self.region.sides() if self.region else {},
            "starts": vars(self.starts) if isinstance(self.starts, Starts) else None,
            "until": self.until,
            "without": [each.id for each in self.without],
            "sentence": self.sentence(),
        }


def sentences(claims: Sequence[Claim]) -> list[str]:
    return [claim.sentence(before) for before, claim in zip([None, *claims], claims, strict=False)]


def certified_starts(claims: Sequence[Claim]) -> Starts | None:
    return next((claim.starts for claim in claims if isinstance(claim.starts, Starts)), None)
