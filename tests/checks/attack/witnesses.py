"""A `violated` verdict is a claim too: the condition really fails, and at its witness."""

import numpy as np

from observers.checks.case import Case
from observers.checks.contraction import contraction_of
from observers.estimators.theorems import Positivity
from observers.proofs.domain import Domain
from tests.checks.attack.attackers import EIGENVALUES, observability, rates_of
from tests.checks.attack.equations import Equations, rightmost_root
from tests.checks.attack.target import require, without

_MOMENTS = 2001


def _at_the_witness(scenario, check):
    """The estimators' equations, with the witness at all times of the run: it names none."""
    equations = Equations(without(scenario, ["disturbance"]), believed=True)
    times = np.linspace(0, scenario["simulation"]["duration"], _MOMENTS)
    return equations, np.tile(check["values"]["witness"], (_MOMENTS, 1)), times


def _reaches_zero(values):
    """To within rounding, and what they change from one time to the next."""
    least = values[:, 0]
    return least.min() <= np.abs(np.diff(least)).max() + 1e-7 * np.abs(values).max()


def _positivity_fails(scenario, experiment, check):
    case = Case(experiment, Domain(experiment.setup), experiment.members[0])
    proof = contraction_of(case.slopes, case.theorem(Positivity))
    equations, points, times = _at_the_witness(scenario, check)
    J, C = equations.slopes(points, times)
    return _reaches_zero(rates_of(J - proof.H @ C, proof.metric.weight)[0])


def _regulator_fails(scenario, experiment, check):
    regulator, x = experiment.loop.regulator, np.array([check["values"]["witness"]])
    equations = Equations(without(scenario, ["disturbance", "input"]), believed=True)
    control = (-regulator.gain @ x[0]).item() or 1e-9
    pushed, free = (equations.values(x, control=u)[0, : equations.n] for u in (control, 0.0))
    closed = equations.factors(x)[0][0] - np.outer((pushed - free) / control, regulator.gain)
    rates = rates_of(closed, regulator.K)[0]
    fails = rates[0] <= 1e-6 * np.abs(rates).max()
    return fails or (check["estimator"] and _positivity_fails(scenario, experiment, check))


def _rank_is_lost(scenario, experiment, check):
    equations, points, times = _at_the_witness(scenario, check)
    box = experiment.setup.box
    # Points elsewhere in the box give the sizes against which the witness's are small.
    points, times = np.vstack([points, experiment.setup.scattered(8)]), np.append(times, [0] * 8)
    if check["estimator"]:
        pair = equations.factors(points, times, blend=scenario["estimators"][0].get("blend", 0))
    else:
        pair = equations.slopes(points, times)
    values = np.linalg.svd(observability(*pair, np.ptp(box, axis=1)), compute_uv=False)
    return _reaches_zero(values[:_MOMENTS, ::-1]) or values[:_MOMENTS, -1].min() < 1e-6


def _has_an_unstable_root(scenario, experiment, check):
    loop = experiment.members[0].design.loop
    gain = 0 if check["id"] == "open-loop" else loop.gain
    root = rightmost_root(loop.A, gain * loop.H @ loop.C, loop.delay)
    return root * scenario["simulation"]["duration"] > -EIGENVALUES


def _q_is_too_large(scenario, experiment, check):
    """The card says only that some bias may pass 1."""
    options = scenario["estimators"][0]
    return options["q"] * options["bias_bound"] * check["values"]["l1_gain"] > 0.99


_FAILS = {
    "positivity": _positivity_fails,
    "regulator": _regulator_fails,
    "observability": _rank_is_lost,
    "loop-margins": _has_an_unstable_root,
    "poles": _has_an_unstable_root,
    "open-loop": _has_an_unstable_root,
    "peak-gain": _q_is_too_large,
}


def confirm_violation(scenario, experiment, check):
    require(_FAILS[check["id"]](scenario, experiment, check), "the condition does not fail")
    return True
