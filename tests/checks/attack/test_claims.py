"""Every claim of every check is attacked, in scenarios drawn from seeds. See `campaign.py`."""

import pytest

from observers.checks.promises import Promise
from tests.checks.attack import faults
from tests.checks.attack.attackers import ATTACKERS
from tests.checks.attack.campaign import Campaign
from tests.checks.attack.drawing import FAMILY, draw

FAMILIES = (1, 2, 4, 5, 11, 12, 14, 16, 18, 19, 22, 25, 32, 35, 38, 39, 44, 45, 52, 62, 65)
"""Between them they make every promise."""
SEEDS = [family * FAMILY + member for family in FAMILIES for member in range(5)]
LEAST_TESTS = 3

CAUGHT_BY = {
    faults.disturbance_not_set_aside: (160, "contracts"),
    faults.proof_at_the_true_disturbance: (380, "contracts"),
    faults.crossings_of_repeated_poles_cancel: (140, "loop-stable"),
    faults.saturation_limits_no_state: (3465, "value-falls"),
    faults.regulators_extent_alone: (11029, "regulates"),
    faults.rate_of_the_box_everywhere: (650, "contracts"),
    faults.true_path_not_followed: (2300, "converges"),
    faults.drawn_true_start_overlooked: (5151, "contracts"),
    faults.typed_model_taken_for_the_plant: (5740, "error-poles"),
    faults.rounding_counts_as_rank: (3290, "observable"),
}
"""A seed and the promise that it refutes. A change to the drawing needs new seeds."""


def test_every_promise_has_an_attacker():
    assert {promise.name for promise in Promise.__subclasses__()} == set(ATTACKERS)


@pytest.mark.slow
def test_no_claim_is_false_and_every_promise_is_put_to_the_test():
    campaign = Campaign()
    for seed in SEEDS:
        campaign.attack(draw(seed), seed)
    assert not campaign.false
    assert all(campaign.tested[name] >= LEAST_TESTS for name in ATTACKERS), campaign.table()


@pytest.mark.parametrize("fault", CAUGHT_BY)
def test_the_attack_catches_a_fault_that_is_put_in(fault, monkeypatch):
    seed, promise = CAUGHT_BY[fault]
    assert not Campaign().attack(draw(seed), seed).false
    fault(monkeypatch)
    refuted = Campaign().attack(draw(seed), seed).false
    assert promise in {each.name for each in refuted}
