"""False claims that were once made."""

import pytest

from observers import Scenario
from tests.checks.deciding import check_of


@pytest.mark.parametrize("first_row", ["x1 + (1 + x2)*u", "x1 + u + x2*u^2"])
def test_a_state_that_multiplies_a_control_limits_the_region_though_it_is_not_fed_back(first_row):
    """From x = (0.1, −3) the control pushes the wrong way, and the cost hardly weighs x2."""
    scenario = {
        "plant": {
            "states": ["x1", "x2"],
            "inputs": ["u"],
            "dynamics": [first_row, "-0.1*x2"],
            "outputs": ["x1"],
            "box": {"x1": [-0.2, 0.2], "x2": [-0.2, 0.2]},
        },
        "controller": {"cost": "x1^2 + 1e-6*x2^2 + u^2"},
        "estimators": [],
    }
    (claim,) = check_of(Scenario.from_dict(scenario), "regulator").claims
    assert set(claim.region.sides()) == {"x1", "x2"}
    assert not claim.starts.contain([0.1, -3.0])
