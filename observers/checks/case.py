"""What a check is asked about."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from observers.estimators.design import SomeTheorem
from observers.model.setup import Setup
from observers.proofs.definiteness import MatrixField, slopes
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment, Member


@dataclass(frozen=True, eq=False)
class Case:
    """One estimator of an experiment, or with no `member` the plant alone."""

    experiment: Experiment
    domain: Domain
    member: Member | None = None
    findings: dict[str, Any] = field(default_factory=dict)
    """By check, what is decided so far, since one check may build on another."""

    @property
    def setup(self) -> Setup:
        return self.domain.setup

    @property
    def judged(self) -> Member:
        """The member, for checks that have found one of its theorems."""
        assert self.member is not None
        return self.member

    @cached_property
    def slopes(self) -> MatrixField:
        return slopes(self.domain)

    def theorem(self, kind: type[SomeTheorem]) -> SomeTheorem | None:
        return self.member.design.theorem(kind) if self.member else None
