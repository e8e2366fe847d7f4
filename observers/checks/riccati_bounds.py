"""Bounds on the covariance of a minimum-energy observer, and the errors from which it converges."""

from dataclasses import dataclass

import numpy as np

from observers.arrays import Array
from observers.checks import hypotheses
from observers.checks.base import Action, Case, Check, Curves, Starts, shown
from observers.checks.trials import trial
from observers.estimators.theorems import (
    RiccatiBounds,
)
from observers.numerics.linear import is_definite
from observers.proofs.domain import Domain
from observers.proofs.riccati_bounds import bound_p, bound_q, corners
from observers.proofs.suprema import curvature, jacobian_hull, pieces
from observers.scenario.experiment import Member

_NO_LAMBDA = (
    "The theorem needs sym J to be negative definite on the null space of C, and that could not be "
    "shown. Detectability is not enough."
)


@dataclass(frozen=True)
class _Bounds:
    q: float = np.inf
    p: float = np.inf
    floor: float = 0.0
    """r₀, the least eigenvalue of Ξ."""
    curvature: float = np.inf
    radius: float = 0.0
    everywhere: bool = False

    @property
    def rate(self) -> float:
        return self.floor / (2 * self.p * self.q**2)


def _bounds(domain: Domain, member: Member) -> tuple[_Bounds, str]:
    assumed, n = member.assumed, domain.n
    plant, start, at = assumed.plant, assumed.covariance, domain.at(domain.samples[0])
    if any(e.names - set(plant.parameters) for row in plant.noise_input for e in row):
        return _Bounds(), "The theorem needs noise that does not depend on the state."
    process = at["D"] @ assumed.process @ at["D"].T
    if not (np.isfinite(process).all() and is_definite(process) and is_definite(start)):
        return _Bounds(), "The theorem needs Ξ and P₀ to be positive definite."
    M, found = np.linalg.solve(np.linalg.cholesky(assumed.sensor), at["C"]), _Bounds()
    missing = (
        hypotheses.no_jump(domain)
        or "The theorem needs a bounded J, and none was found on the box."
    )
    for everywhere, boxes in ((True, domain.everywhere), (False, pieces(domain))):
        hull = jacobian_hull(domain, boxes)
        if np.any(hull[n:].radius > 1e-12 * np.abs(at["C"]).max()):
            missing = "The theorem needs linear sensors."
        elif np.isfinite(hull.size).all():
            S, slack = corners(hull[:n])
            q, p = (bound(S, slack, M, process, start) for bound in (bound_q, bound_p))
            floor, bent = float(np.linalg.eigvalsh(process)[0]), curvature(domain, boxes)
            spread = np.linalg.eigvalsh(start)[0] ** -0.5
            radius = floor / (q**2 * np.sqrt(p) * spread * np.float64(bent))
            if floor / q**2 > 4 * p * np.linalg.norm(hull[:n].size, 2):
                radius = np.inf
            if any(plant.angle_outputs):
                radius = min(radius, np.pi / (np.sqrt(q) * spread))
            found, missing = (
                _Bounds(q, p, floor, bent, float(np.nan_to_num(radius, posinf=np.inf)), everywhere),
                _NO_LAMBDA,
            )
            if q < np.inf:
                return found, ""
    return found, missing


def _envelope(case: Case, bounds: _Bounds) -> Curves:
    """A run without noise, from an error that the theorem covers."""
    member = case.member
    setup, start = case.domain.setup, member.assumed.covariance
    error: Array = setup.estimate - setup.state
    error = error if error.any() else np.sqrt(np.diag(start))
    error = error * min(1, bounds.radius / 2 / np.linalg.norm(error))
    changes = {
        "world": {"noise_scale": 0},
        "start.estimate": (setup.state + error).tolist(),
        "controller": None,
    }
    result = trial(case.scenario, [member.index], changes)
    weighted = np.sqrt(error @ np.linalg.solve(start, error))
    share = np.linalg.norm(error) / bounds.radius if bounds.curvature else 0
    envelope = np.sqrt(bounds.q) * weighted * np.exp(-bounds.rate * (1 - share) * result.time)
    sizes = np.linalg.norm(result.estimators[member.label].error[0], axis=1)
    return Curves(
        "time (s)",
        result.time,
        {"‖e‖ without noise, from a covered start": sizes, "its envelope": envelope},
        log=True,
    )


def _covariances(case: Case, bounds: _Bounds) -> list[Curves]:
    member = case.member
    result = trial(case.scenario, [member.index], {})
    if (outcome := result.estimators.get(member.label)) is None or outcome.covariance is None:
        return []
    sizes = np.linalg.eigvalsh(np.nan_to_num(outcome.covariance[0], posinf=0, neginf=0))
    return [
        Curves("time (s)", result.time, {"‖P(t)‖ in the first run": sizes[:, -1]}, {"q": bounds.q}),
        Curves(
            "time (s)", result.time, {"‖P(t)⁻¹‖ in the first run": 1 / sizes[:, 0]}, {"p": bounds.p}
        ),
    ]


def _convergence(domain: Domain, bounds: _Bounds) -> str:
    setup = domain.setup
    if not bounds.radius:
        return "‖D²f‖ has no bound, so no convergence follows."
    quiet = "Without noise" if hypotheses.has_noise(setup) else "Without faults"
    if bounds.radius == np.inf:
        return f"{quiet}, every error converges."
    error = np.linalg.norm(setup.state - setup.estimate)
    covered = "is covered" if error < bounds.radius else "is not"
    start = (
        ""
        if hypotheses.start_is_drawn(setup)
        else f"; this start's {shown(float(error))} {covered}"
    )
    return f"{quiet}, errors below {shown(bounds.radius)} converge{start}."


def check(case: Case) -> Check | None:
    domain, member = case.domain, case.member
    theorem, setup = member.design.theorem(RiccatiBounds), domain.setup
    if theorem is None:
        return None
    bounds, structural = _bounds(domain, member)
    extras = {member.assumed.key(name): None for name in theorem.extra_terms}
    linearised = theorem.linearised and not domain.is_linear
    missing = (
        "The theorem needs α = 0 and no γ." * bool(extras)
        or "The theorem needs the true model, and this filter runs on a linear one." * linearised
        or hypotheses.continuous_sensing(setup)
        or hypotheses.true_model(setup)
        or structural
    )
    found = bounds.q < np.inf
    values = {
        "q": bounds.q,
        "p": bounds.p,
        "radius": bounds.radius if found else None,
        "rate": bounds.rate if found else None,
    }
    if missing:
        actions = [Action("Drop α and γ", extras)] if extras else []
        return Check(
            "riccati-bounds", member.label, "not-applicable", missing, values, actions=actions
        )
    where = (
        "at all times" if bounds.everywhere else "while the state and the estimate stay in the box"
    )
    envelope = [_envelope(case, bounds)] if bounds.radius else []
    return Check(
        "riccati-bounds",
        member.label,
        "proved",
        f"The covariance is bounded {where}. {_convergence(domain, bounds)}",
        values,
        f"‖P‖ ≤ q = {shown(bounds.q)}, ‖P⁻¹‖ ≤ p = {shown(bounds.p)}",
        "These q and p are not the norm-based observer's. A P₀ near the steady P widens "
        "the radius.",
        evidence=[*_covariances(case, bounds), *envelope],
        starts=Starts(setup.state, np.eye(domain.n), bounds.radius**2)
        if bounds.everywhere
        else None,
    )
