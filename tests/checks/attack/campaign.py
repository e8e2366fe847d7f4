"""Attacks all claims of many scenarios.

For a long run: python -m tests.checks.attack.campaign COUNT [FIRST_SEED]
"""

import sys
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest import mock

import numpy as np

from observers import Scenario
from observers.checks import run_checks
from observers.proofs import search
from observers.scenario.experiment import Experiment
from tests.checks.attack.attackers import ATTACKERS
from tests.checks.attack.drawing import draw
from tests.checks.attack.target import FalseClaimError, Target
from tests.checks.attack.witnesses import confirm_violation

SMALL_BUDGET = mock.patch.object(search, "MAX_BOXES", 600)
"""The few proofs that spend a full budget would take most of the time. Less proves less."""


class Refutation(NamedTuple):
    seed: int
    name: str
    complaint: str


@dataclass
class Campaign:
    made: Counter = field(default_factory=Counter)
    """Claims by promise, and violations by check."""
    tested: Counter = field(default_factory=Counter)
    """Those of them that some run or calculation could have refuted."""
    false: list = field(default_factory=list)

    @SMALL_BUDGET
    @np.errstate(all="ignore")
    def attack(self, scenario, seed=0):
        experiment = Experiment.of(Scenario.from_dict(scenario))
        if experiment.controller_refused or experiment.refused:
            self.made["refused designs"] += 1
            return self
        for check in (each.to_dict() for each in run_checks(experiment)):
            if check["verdict"] == "violated":
                name = f"violated {check['id']}"
                self._try(seed, name, confirm_violation, scenario, experiment, check)
            for claim in check["claims"]:
                target = Target(scenario, claim, np.random.default_rng([seed, 3]))
                self._try(seed, claim["promise"], ATTACKERS[claim["promise"]], target)
        return self

    def _try(self, seed, name, attacker, *arguments):
        self.made[name] += 1
        try:
            self.tested[name] += bool(attacker(*arguments))
        except FalseClaimError as error:
            self.false.append(Refutation(seed, name, str(error)))

    def table(self):
        rows = [f"{name:24}{self.made[name]:7}{self.tested[name]:7}" for name in sorted(self.made)]
        return "\n".join([f"{'':24}{'made':>7}{'tested':>7}", *rows, *map(str, self.false)])


def main(count, first=0):
    campaign = Campaign()
    for done, seed in enumerate(range(first, first + count), 1):
        campaign.attack(draw(seed), seed)
        if done % 250 == 0 or done == count:
            print(f"After {done} scenarios\n{campaign.table()}\n", flush=True)
    return bool(campaign.false)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
