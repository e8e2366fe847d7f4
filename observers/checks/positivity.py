"""The positivity condition of Safonov and Athans (Theorems 2 and 3).

With the Lyapunov equation of the design put in, the condition is −sym{(J − HC)P} ≻ 0. It makes
eᵀP⁻¹e contract while the state and its estimate stay in the box, for any P ≻ 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from observers.arrays import Array, Mask
from observers.checks import hypotheses
from observers.checks.base import (
    OUT_OF_BUDGET,
    Action,
    Case,
    Check,
    Starts,
    Verdict,
    field_of,
    place,
    shown,
)
from observers.checks.trials import trial
from observers.estimators.theorems import (
    Positivity,
    SwitchedPositivity,
)
from observers.formatting import round_down, significant
from observers.numerics.linear import is_definite
from observers.numerics.margins import is_hurwitz
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil, snapped, sym
from observers.proofs.intervals import Interval
from observers.proofs.search import largest_scale, minimum
from observers.scenario.experiment import Member


def lyapunov_matrix(theorem: Positivity) -> Array:
    """Σ where it makes S definite, and else the solution for the estimator's own S."""
    design = theorem.loop
    A, C, H, covariance = design.A, design.C, design.H, design.covariance
    closed, S = A - design.gain * H @ C, theorem.weight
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
    def of(domain: Domain, theorem: Positivity) -> "Contraction":
        P, H = lyapunov_matrix(theorem), theorem.loop.gain * theorem.loop.H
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
        return min(proved, hypotheses.wrapping_scale(domain.setup))


def missing_hypothesis(domain: Domain, theorem: Positivity) -> str:
    setup = domain.setup
    if theorem.on_the_true_model and not domain.is_linear:
        return "The theorem needs the true model, and this filter runs on a linear one."
    if theorem.loop.delay:
        return "The theorem needs a loop without delay."
    return (
        hypotheses.continuous_sensing(setup)
        or hypotheses.true_model(setup)
        or hypotheses.no_wrapping(setup)
        or hypotheses.no_jump(domain)
    )


def _limiting(domain: Domain, split: Mask | None = None) -> Mask:
    """The states on which the proof depends. In the others it holds without limit."""
    plant = domain.setup.plant
    sensed = {
        h.terms[0].text for h, on in zip(plant.outputs, plant.angle_outputs, strict=True) if on
    }
    matters = (domain.curved if split is None else split) | domain.abrupt
    return np.asarray(matters[:-1] | [name in sensed for name in plant.states])


def _certified_starts(case: Case, P: Array, scale: float) -> Starts | None:
    """The largest ellipse of eᵀP⁻¹e that fits in the proved box all along the noise-free path."""
    domain = case.domain
    setup, weight = domain.setup, np.asarray(np.linalg.inv(P), float)
    if scale == np.inf:
        return Starts(setup.state, weight, np.inf)
    if setup.controls:
        return None  # The true path then depends on the estimate.
    result = trial(case.scenario, [], {"world.noise_scale": 0}, samples=4000)
    path, whole = result.state[0], result.time[-1] == setup.simulation.duration
    # Half the largest move between two samples stands for what lies between them.
    farthest = (
        np.abs(path - domain.centre[:-1]).max(axis=0)
        + np.abs(np.diff(path, axis=0)).max(axis=0) / 2
    )
    room = np.maximum(np.nan_to_num(scale * domain.reach[:-1] - farthest), 0) * whole
    return Starts(
        setup.state,
        weight,
        float(np.min(room**2 / np.diag(P), where=_limiting(domain), initial=np.inf)),
    )


def statistical_model(domain: Domain, share: float = 1.0) -> tuple[Array, Array]:
    """The mean of J and of C over this multiple of the box."""
    points = domain.samples[-1000:] * np.append(np.full(domain.n, share), 1.0)
    values = domain.at(np.vstack([points, -points]))
    means = [np.nan_to_num(values[name], posinf=0, neginf=0).mean(axis=0) for name in "JC"]
    A, C = (np.where(np.abs(m) < 1e-12 * np.abs(m).max(), 0.0, m) for m in means)
    return A, C


def _redesigns(
    domain: Domain, member: Member, theorem: Positivity, witness: Array | None
) -> Iterator[Action]:
    key, typed = member.assumed.key, theorem.typed_model
    unset = {key("design_a"): None, key("design_c"): None} if typed else {}
    if witness is not None and theorem.movable:
        yield Action(
            "Linearise at the witness", unset | {key("design_point"): significant(witness, 4)}
        )
    if typed:
        A, C = (significant(matrix, 4) for matrix in statistical_model(domain))
        yield Action("Linearise statistically", {key("design_a"): A, key("design_c"): C})


def extent(domain: Domain, scale: float, split: Mask | None = None) -> str:
    """The proved part of state space, in words. `split` are the coordinates that matter."""
    if scale == np.inf:
        return "on all of state space"
    names, curved = domain.setup.plant.states, np.flatnonzero(_limiting(domain, split))
    if len(curved) != 1:
        return f"on {shown(round_down(scale, 3))} times the box"
    k = curved[0]
    distance = names[k] if not domain.centre[k] else f"{names[k]} − {shown(domain.centre[k], 6)}"
    return (
        f"for |{distance.replace('− −', '+ ')}| < {shown(round_down(scale * domain.reach[k], 3))}"
    )


def check(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    if member.design.theorem(SwitchedPositivity):
        message = "The theorems do not cover switching, even between gains that are each proved."
        return Check(
            "positivity",
            member.label,
            "not-applicable",
            message,
            dict.fromkeys(("margin", "witness", "scale")),
        )
    if (theorem := member.design.theorem(Positivity)) is None:
        return None
    contraction = Contraction.of(domain, theorem)
    least = minimum(contraction.bound, contraction.value, domain.curved, domain.samples)
    scale, violated = contraction.scale(), least.value <= 0
    if least.bound > 0:
        scale = max(scale, min(1.0, hypotheses.wrapping_scale(domain.setup)))
    margin = least.bound if least.bound > 0 else least.value
    rate = margin / np.linalg.eigvalsh(contraction.P)[-1] if least.bound > 0 else None
    holds = f" It holds {extent(domain, scale)}." if scale > 1e-6 else ""

    verdict: Verdict
    advice, actions = "", []
    if missing := missing_hypothesis(domain, theorem):
        verdict, message = "not-applicable", missing
        if (other := theorem.on_the_true_model) and not domain.is_linear:
            message += (
                f" With the same gain on the nonlinear model,{holds.lower() or ' it fails too.'}"
            )
            actions = [Action(other.text, {member.assumed.key(): other.options})]
    elif violated:
        verdict, message = "violated", f"It fails at {place(domain, least.point)}.{holds}"
        advice = "Move the design toward that state, assume more process noise, or shrink the box."
    elif least.bound > 0:
        inside = "" if scale == np.inf else ", while x and x̂ stay in the box"
        verdict = "proved"
        message = (
            f"Without noise or faults, errors decay at {shown(rate)} per second or "
            f"faster{inside}.{holds}"
        )
    else:
        verdict, message, advice = "undecided", OUT_OF_BUDGET + holds, "Shrink the box."
    witness = domain.states(least.point) if violated else None
    starts = None if missing or scale < 1e-6 else _certified_starts(case, contraction.P, scale)
    if starts and not starts.level > 0:
        message += " The true path leaves that, so no start is certified."
    improvable = not missing and scale < np.inf and domain.curved[:-1].any()
    if improvable:
        actions += _redesigns(domain, member, theorem, witness)
    return Check(
        "positivity",
        member.label,
        verdict,
        message,
        {
            "margin": margin,
            "witness": witness,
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
        starts=starts,
        search=member.index if improvable and theorem.typed_model else None,
    )
