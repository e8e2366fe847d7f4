"""The positivity condition of Safonov and Athans (Theorems 2 and 3).

With the Lyapunov equation of the design put in, the condition is −sym{(J − HC)P} ≻ 0. It makes
eᵀP⁻¹e contract while the state and its estimate stay in the box, for any P ≻ 0.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from observers.analysis.margins import is_hurwitz
from observers.arrays import Array
from observers.checks import hypotheses
from observers.checks.base import OUT_OF_BUDGET, Action, Check, Verdict, field_of, place, shown
from observers.checks.loop_margins import designed_loop
from observers.estimators.constant_gain import ConstantGain
from observers.estimators.lkf import SteadyLinearKalman
from observers.estimators.norm_based import NormBased
from observers.experiment import Member
from observers.formatting import round_down
from observers.linear import is_definite
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil, snapped, sym
from observers.proofs.intervals import Interval
from observers.proofs.search import largest_scale, minimum


def lyapunov_matrix(estimator: ConstantGain) -> Array:
    """Σ where it makes S definite, and else the solution for the estimator's own S."""
    A, C, H, covariance = estimator.A, estimator.C, estimator.H, estimator.design_covariance
    closed, S = A - estimator.loop_gain * H @ C, estimator.lyapunov
    if S is None and covariance is not None and is_definite(covariance):
        implied = -sym(closed @ covariance)
        if np.linalg.eigvalsh(implied)[0] > 1e-10 * np.abs(closed @ covariance).max():
            return snapped(covariance)
    for matrix in (closed, A - H @ C):
        if is_hurwitz(matrix):
            P = snapped(
                scipy.linalg.solve_continuous_lyapunov(
                    matrix, -(np.eye(len(A)) if S is None else S)
                )
            )
            if is_definite(P):
                return P
    return np.eye(len(A))


@dataclass(frozen=True, eq=False)
class Contraction:
    """The least eigenvalue of the positivity matrix, at points and over boxes."""

    domain: Domain
    P: Array
    pencil: LinearPencil

    @staticmethod
    def of(domain: Domain, estimator: ConstantGain) -> "Contraction":
        P, H = lyapunov_matrix(estimator), estimator.loop_gain * estimator.H
        return Contraction(domain, P, LinearPencil(np.hstack([-np.eye(len(P)), H]), P))

    def value(self, points: Array) -> Array:
        values = self.domain.at(points)
        return self.pencil.least(np.concatenate([values["J"], values["C"]], axis=-2))

    def bound(self, boxes: Interval) -> Array:
        return self.pencil.bound(self.domain.jacobians(boxes))

    def scale(self) -> float:
        domain = self.domain
        proved = largest_scale(self.bound, self.value, domain.curved)
        if (
            proved < 1
            and (domain.abrupt & ~domain.curved).any()
            and self.value(domain.samples[0]) > 0
        ):
            proved = max(
                proved, largest_scale(self.bound, self.value, domain.curved | domain.abrupt)
            )
        return min(proved, hypotheses.wrapping_scale(domain.setting))


def missing_hypothesis(domain: Domain, estimator: ConstantGain) -> str:
    setting = domain.setting
    if isinstance(estimator, SteadyLinearKalman) and not domain.is_linear:
        return "The theorem needs the true model, and this filter runs on a linear one."
    if estimator.loop_delay:
        return "The theorem needs a loop without delay."
    return (
        hypotheses.continuous_sensing(setting)
        or hypotheses.true_model(setting)
        or hypotheses.no_wrapping(setting)
        or hypotheses.no_jump(domain)
    )


def extent(domain: Domain, scale: float) -> str:
    """The proved part of state space, in words."""
    if scale == np.inf:
        return "on all of state space"
    names, curved = domain.setting.plant.states, np.flatnonzero(domain.curved[:-1])
    if len(curved) != 1 or (domain.abrupt & ~domain.curved)[:-1].any():
        return f"on {shown(round_down(scale, 3))} times the box"
    k = curved[0]
    distance = names[k] if not domain.centre[k] else f"{names[k]} − {shown(domain.centre[k], 6)}"
    return (
        f"for |{distance.replace('− −', '+ ')}| < {shown(round_down(scale * domain.reach[k], 3))}"
    )


def check(domain: Domain, member: Member) -> Check | None:
    if (estimator := designed_loop(member)) is None or isinstance(estimator, NormBased):
        return None
    contraction = Contraction.of(domain, estimator)
    least = minimum(contraction.bound, contraction.value, domain.curved, domain.samples)
    scale, violated = contraction.scale(), least.value <= 0
    if least.bound > 0:
        scale = max(scale, min(1.0, hypotheses.wrapping_scale(domain.setting)))
    margin = least.bound if least.bound > 0 else least.value
    rate = margin / np.linalg.eigvalsh(contraction.P)[-1] if least.bound > 0 else None
    holds = f" It holds {extent(domain, scale)}." if scale > 1e-6 else ""

    verdict: Verdict
    advice, actions = "", []
    if missing := missing_hypothesis(domain, estimator):
        verdict, message = "not-applicable", missing
        if isinstance(estimator, SteadyLinearKalman) and not domain.is_linear:
            options = member.assumed.options.model_dump(
                include={"label", "colour", "process", "sensor", "design_point"}, exclude_none=True
            )
            message += (
                f" With the same gain on the nonlinear model,{holds.lower() or ' it fails too.'}"
            )
            actions = [
                Action(
                    "Make it a constant-gain EKF",
                    {member.assumed.key(): options | {"kind": "cgekf"}},
                )
            ]
    elif violated:
        verdict, message = "violated", f"It fails at {place(domain, least.point)}.{holds}"
        advice = "Move the design toward that state, assume more process noise, or shrink the box."
    elif least.bound > 0:
        inside = "" if scale == np.inf else ", while x and x̂ stay in the box"
        verdict = "proved"
        message = (
            f"Without noise, errors decay at {shown(rate)} per second or faster{inside}.{holds}"
        )
    else:
        verdict, message, advice = "undecided", OUT_OF_BUDGET + holds, "Shrink the box."
    return Check(
        "positivity",
        member.label,
        verdict,
        message,
        {
            "margin": margin,
            "witness": domain.states(least.point) if violated else None,
            "scale": scale,
            "rate": rate,
        },
        f"λmin(−sym (J − HC)P) {'≥' if least.bound > 0 else '='} {shown(margin)} "
        f"{'≤' if violated else '>'} 0",
        advice,
        evidence=[
            field_of("least eigenvalue", domain, contraction.value, least.point, violated, scale)
        ],
        actions=actions,
    )
