"""Every estimator, with the traits that say which numerical ground rules apply to it."""

from dataclasses import dataclass, field

import pytest

import observers


@dataclass(frozen=True)
class Case:
    options: dict
    traits: set = field(default_factory=set)


# exact: tracks a noise-free plant to rounding. nonlinear: runs on the true model.
# riccati: equals the Kalman filter on a linear plant. moving: its covariance starts from P₀.
# noise: is designed from Ξ and Θ. steady: has no design if the plant is unobservable.
CASES = {
    "luenberger": Case({"kind": "luenberger"}, {"exact", "nonlinear", "steady"}),
    "lkf": Case({"kind": "lkf"}, {"exact", "riccati", "noise", "steady"}),
    "lkf-moving": Case({"kind": "lkf", "steady": False}, {"exact", "riccati", "noise", "moving"}),
    "cgekf": Case({"kind": "cgekf"}, {"exact", "nonlinear", "riccati", "noise", "steady"}),
    "ekf": Case({"kind": "ekf"}, {"exact", "nonlinear", "riccati", "noise", "moving"}),
    "sdre": Case({"kind": "sdre"}, {"exact", "nonlinear", "riccati", "noise", "steady"}),
    "scheduled": Case({"kind": "scheduled"}, {"exact", "nonlinear", "riccati", "noise", "steady"}),
    "ukf": Case({"kind": "ukf"}, {"riccati", "noise", "moving"}),
    "minimum-energy": Case(
        {"kind": "minimum-energy"}, {"exact", "nonlinear", "riccati", "noise", "moving"}
    ),
    "norm-based": Case({"kind": "norm-based", "p": 2}, {"exact", "nonlinear", "steady"}),
    "grid": Case({"kind": "grid", "spacing": 0.3}, {"noise"}),
    "hybrid": Case({"kind": "hybrid", "spacing": 0.3}, {"exact", "nonlinear", "noise"}),
    "particle": Case({"kind": "particle", "particles": 200}, {"noise"}),
}


def each_estimator(*traits):
    """Runs a test for the `options` of every case that has these traits."""
    chosen = {name: case for name, case in CASES.items() if set(traits) <= case.traits}
    options = [case.options | {"label": "it"} for case in chosen.values()]
    return pytest.mark.parametrize("options", options, ids=list(chosen))


def scenario_of(dynamics, outputs, estimators=(), /, **changes):
    """A plant with the states x1, x2, ... A double underscore in a key stands for a dot."""
    states = [f"x{k + 1}" for k in range(len(dynamics))]
    inputs = {"inputs": changes.pop("inputs", []), "parameters": changes.pop("parameters", {})}
    base = observers.Scenario.from_dict(
        {
            "plant": {"states": states, "dynamics": dynamics, "outputs": outputs, **inputs},
            "noise": {"process": 1, "sensor": 1},
            "simulation": {"runs": 1},
            "estimators": [estimators] if isinstance(estimators, dict) else list(estimators),
        }
    )
    return base.replace({key.replace("__", "."): value for key, value in changes.items()})


def linear_rows(matrix):
    return [" + ".join(f"({float(a)!r})*x{j + 1}" for j, a in enumerate(row)) for row in matrix]
