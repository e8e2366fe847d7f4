"""A check decides in one function and words its card in another. This joins the two."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

from observers.checks.case import Case
from observers.checks.circumstances import Obstacle, Treatments
from observers.checks.claims import Claim, Starts, certified_starts, sentences
from observers.checks.evidence import Evidence
from observers.checks.gauges import Gauge
from observers.formatting import strict_json

Verdict = Literal["proved", "violated", "sampled", "undecided", "not-applicable"]


def verdict_of(holds: bool | None) -> Verdict:
    return "undecided" if holds is None else "proved" if holds else "violated"


@dataclass(frozen=True, eq=False, kw_only=True)
class Finding:
    """What was decided. A check derives from this to keep what its card needs."""

    verdict: Verdict
    values: Mapping[str, Any]
    claims: tuple[Claim, ...] = ()
    """A condition that fails in the box may still hold, and promise something, in a part of it."""
    obstacles: tuple[Obstacle, ...] = ()

    @property
    def starts(self) -> Starts | None:
        return certified_starts(self.claims)


@dataclass(frozen=True)
class Action:
    """Changes to the scenario that a button makes."""

    text: str
    changes: Mapping[str, Any]
    priced: bool = False
    """Whether the card already shows what they bring."""


@dataclass(frozen=True)
class Limit:
    """The values of one setting that a check certifies, while all others stay as they are."""

    key: str
    low: float
    high: float
    label: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Card:
    """A finding for people. It promises nothing: only the claims' own sentences do."""

    lead: str = ""
    """What was found, said before the claims. It gives way to any obstacle."""
    remark: str = ""
    """Said last."""
    condition: str = ""
    """The inequality, in the current numbers."""
    gauge: Gauge | None = None
    advice: str = ""
    table: Sequence[Sequence[str]] = ()
    evidence: Sequence[Evidence] = ()
    actions: Sequence[Action] = ()
    search: int | None = None
    """The estimator for which a search may find a better design."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(Finding, Card):
    id: str
    estimator: str | None

    @property
    def message(self) -> str:
        reasons = [obstacle.sentence for obstacle in self.obstacles] or [self.lead]
        return " ".join(filter(None, [*reasons, *sentences(self.claims), self.remark]))

    def to_dict(self) -> dict[str, Any]:
        """What `observer-lab check --json` prints."""
        keys = ("id", "estimator", "verdict", "message")
        details = {
            "values": dict(self.values),
            "claims": [claim.to_dict() for claim in self.claims],
            "obstacles": [obstacle.name for obstacle in self.obstacles],
        }
        return {key: getattr(self, key) for key in keys} | strict_json(details)


Found = TypeVar("Found", bound=Finding)


@dataclass(frozen=True)
class Checker(Generic[Found]):
    id: str
    treatments: Treatments
    decide: Callable[[Case], Found | None]
    """None if the check is not about this case."""
    word: Callable[[Case, Found], Card]
    improve: Callable[[Case, Found, Card], Card] | None = None
    """Searches for a better design, and puts it on the card with its cost."""
    certify: Callable[[Case, Found], Iterable[Limit]] | None = None
    """Asked only where the check applies."""

    def finding(self, case: Case) -> Found | None:
        """The decision under the treatments, which are applied here so that none is forgotten."""
        if self.id not in case.findings:
            found = self.decide(case)
            case.findings[self.id] = found and self._treated(case, found)
        known: Found | None = case.findings[self.id]
        return known

    def _treated(self, case: Case, found: Found) -> Found:
        if obstacles := (*self.treatments.obstacles(case), *found.obstacles):
            return replace(found, verdict="not-applicable", claims=(), obstacles=obstacles)
        without = self.treatments.set_aside(case)
        claims = tuple(
            claim if claim.promise.unconditional else replace(claim, without=without)
            for claim in found.claims
        )
        return replace(found, claims=claims)

    def limits(self, case: Case) -> list[Limit]:
        found = self.finding(case) if self.certify else None
        if self.certify is None or found is None or found.obstacles:
            return []
        return list(self.certify(case, found))

    def check(self, case: Case, search: int | None = None) -> Check | None:
        if (found := self.finding(case)) is None:
            return None
        card = self.word(case, found)
        if found.obstacles:
            card = replace(card, gauge=None)
        if self.improve and search is not None and card.search == search:
            card = replace(self.improve(case, found, card), search=None)
        return Check(
            id=self.id,
            estimator=case.member.label if case.member else None,
            verdict=found.verdict,
            values=found.values,
            claims=found.claims,
            obstacles=found.obstacles,
            **vars(card),
        )
