"""What the checks find does not depend on units, and on a linear loop the rate is worth reading."""

import numpy as np
import pytest

from observers import Scenario
from observers.checks import run_checks
from observers.scenario.experiment import Experiment
from tests.checks.attack.campaign import SMALL_BUDGET
from tests.checks.attack.drawing import FAMILY, Units, draw
from tests.checks.deciding import check_of

NATURAL = Units(np.ones(4), np.ones(4), 1.0)
CARRY_UNITS = ("riccati-bounds", "peak-gain")
"""Their norms add up states of different units."""
RATES, PURE = ("rate", "decay_rate"), ("scale", "gain_low", "gain_high", "phase", "level", "rank")


@SMALL_BUDGET
def findings(seed, units):
    """Verdicts and numbers by check and name, in natural units."""
    experiment = Experiment.of(Scenario.from_dict(draw(seed, units)))
    verdicts, numbers = {"designs": (len(experiment.members), experiment.loop is None)}, {}
    for check in run_checks(experiment):
        if check.id not in CARRY_UNITS:
            name = f"{check.id} of {check.estimator}"
            verdicts[name] = check.verdict
            for key, value in check.values.items():
                if key in (*RATES, *PURE) and value is not None:
                    numbers[f"{name}: {key}"] = value / (units.speed if key in RATES else 1)
    return verdicts, numbers


@pytest.mark.parametrize("seed", range(0, 12 * FAMILY, FAMILY))
def test_units_change_no_verdict_scale_or_rate(seed):
    verdicts, numbers = findings(seed, Units.drawn(np.random.default_rng(seed), 6))
    natural_verdicts, natural_numbers = findings(seed, NATURAL)
    assert verdicts == natural_verdicts
    # Proofs close in on a least rate to 0.2%, and may stop on either side of a split.
    assert numbers == pytest.approx(natural_numbers, rel=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_the_rate_of_a_linear_loop_is_within_a_factor_of_two_of_its_slowest_pole(seed):
    random, n = np.random.default_rng(seed), 1 + seed % 4
    units = Units.drawn(random, 6)
    sizes, states = units.states[:n], [f"x{i}" for i in range(n)]
    A = units.speed * random.normal(size=(n, n)) * sizes[:, None] / sizes
    poles = -units.speed * 10 ** random.uniform(-0.5, 1.5, random.choice([1, n])) * np.ones(n)
    scenario = {
        "plant": {
            "states": states,
            "dynamics": [" + ".join(f"a{i}{j}*x{j}" for j in range(n)) for i in range(n)],
            "outputs": ["x0"],
            "parameters": {f"a{i}{j}": float(value) for (i, j), value in np.ndenumerate(A)},
            "box": {name: [-size, size] for name, size in zip(states, sizes.tolist(), strict=True)},
        },
        "noise": {
            "process": (units.speed * sizes**2).tolist(),
            "sensor": sizes[0] ** 2 / units.speed * 10 ** random.uniform(-4, 1),
        },
        "estimators": [
            {"kind": "cgekf"} if seed % 3 == 0 else {"kind": "luenberger", "poles": poles.tolist()}
        ],
    }
    scenario = Scenario.from_dict(scenario)
    H = Experiment.of(scenario).members[0].design.loop.H
    slowest = -np.linalg.eigvals(A - H @ np.eye(1, n)).real.max()
    assert slowest / 2 <= check_of(scenario, "positivity").values["rate"] <= slowest * (1 + 1e-9)
