"""The design loop of Safonov and Athans, section VII: search for a design that is proved."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.optimize

from observers.arrays import Array
from observers.checks.base import Action, Card, Finding
from observers.checks.case import Case
from observers.checks.contraction import contraction_of
from observers.checks.trials import price, redesigned
from observers.checks.wording import extent, shown
from observers.estimators.theorems import (
    Positivity,
)
from observers.formatting import significant
from observers.numerics.attenuation import stabilising_solution
from observers.proofs.domain import Domain
from observers.proofs.eigenvalues import LinearPencil
from observers.scenario.experiment import Experiment, Member

_FARTHEST, _GENERATIONS = 4.0, 24
_PRICE = 0.02
"""What a factor e in mean-square error is worth, in multiples of the box."""


def statistical_model(domain: Domain, share: float = 1.0) -> tuple[Array, Array]:
    """The mean of J and of C over this multiple of the box."""
    points = domain.samples[-1000:] * np.append(np.full(domain.n, share), 1.0)
    values = domain.at(np.vstack([points, -points]))
    slopes = [np.nan_to_num(values[name], posinf=0, neginf=0) for name in "JC"]
    # What cancels between opposite points leaves rounding noise.
    A, C = (np.where(np.abs(m.mean(0)) < 1e-12 * np.abs(m).max(0), 0.0, m.mean(0)) for m in slopes)
    return A, C


class _Search:
    """Over the share of the box that the linearisation averages, and the assumed noise."""

    def __init__(self, domain: Domain, member: Member) -> None:
        self.domain, self.assumed = domain, member.assumed
        curved = np.append(domain.curved[:-1], False)
        rays = np.unique(
            np.round(
                domain.samples[-120:]
                * curved
                / np.abs(domain.samples[-120:] * curved).max(axis=1, keepdims=True).clip(1e-9),
                1,
            ),
            axis=0,
        )
        rays = np.vstack([rays[:40], np.unique(np.sign(rays), axis=0)[:16]])
        self.radii = _FARTHEST * np.linspace(0, 1, max(600 // len(rays), 24)) ** 1.5
        points = rays[:, None] * self.radii[:, None]
        points[..., -1] = np.linspace(-1, 1, len(rays))[:, None]
        values = domain.at(points)
        self.slopes = np.concatenate([values["J"], values["C"]], axis=-2)
        self.centre = domain.at(domain.samples[0])
        self.models = [statistical_model(domain, share) for share in np.linspace(0, 1.5, 16)]
        diagonal = np.diag(self.assumed.process)
        self.process = np.where(diagonal > 0, diagonal, 1e-3 * (diagonal.max() or 1))

    def design(self, genes: Array) -> dict[str, Any]:
        A, C = self.models[round(genes[0] * (len(self.models) - 1))]
        sensor = self.assumed.sensor * 10 ** genes[1]
        return {
            "design_a": A,
            "design_c": C,
            "sensor": sensor,
            "process": np.diag(self.process * 10 ** genes[2:]),
        }

    def cost(self, genes: Array) -> float:
        A, C, sensor, process = self.design(genes).values()
        D, whitened = self.centre["D"], np.linalg.solve(sensor, C)
        P = stabilising_solution(A, C.T @ whitened, D @ process @ D.T)
        if P is None:
            return 1e3
        H = P @ whitened.T
        closed = self.centre["J"] - H @ self.centre["C"]
        poles = np.linalg.eigvals(closed)
        if poles.real.max() >= 0 or np.abs(poles).max() * self.domain.setup.simulation.step > 0.4:
            return 1e2
        least = np.nan_to_num(
            LinearPencil(np.hstack([-np.eye(len(P)), H]), P).least(self.slopes), nan=-1
        ).min(axis=0)
        if least[0] <= 0:
            return float(10 - least[0] / np.abs(least).max())
        k = int(np.argmax(least <= 0))
        scale = np.interp(0, least[[k, k - 1]], self.radii[[k, k - 1]]) if k else _FARTHEST
        noise = D @ self.assumed.process @ D.T + H @ self.assumed.sensor @ H.T
        errors = (
            np.diag(scipy.linalg.solve_continuous_lyapunov(closed, -noise))
            / self.domain.reach[:-1] ** 2
        )
        return float(_PRICE * np.log(errors.sum() + 1e-300) - scale)


def with_a_search(case: Case, found: Finding, card: Card) -> Card:
    """The positivity card, with the best design found and what it costs."""
    domain, search = case.domain, _Search(case.domain, case.judged)
    bounds = [(0, 1), (-2, 2), *[(-4, 4)] * len(search.process)]
    genes = scipy.optimize.differential_evolution(
        search.cost,
        bounds,
        maxiter=_GENERATIONS,
        popsize=max(32 // len(bounds), 3),
        tol=0,
        polish=False,
        rng=0,
        x0=np.zeros(len(bounds)),
    ).x
    options = {name: significant(value, 4) for name, value in search.design(genes).items()}
    options["design_point"] = None
    changes = redesigned(case, options)
    members = Experiment.of(case.experiment.scenario.replace(changes)).members
    theorems = [m.design.theorem(Positivity) for m in members if m.index == case.judged.index]
    proof = contraction_of(case.slopes, theorems[0]) if theorems and theorems[0] else None
    if proof is None or proof.scale <= 1.01 * found.values["scale"]:
        return replace(card, advice="The search found no design that proves a larger box.")
    where = extent(domain.region(proof.scale))
    return replace(
        card,
        advice=f"The search found a design for which it holds {where}.",
        table=[
            ["design", "now", "found"],
            ["Box proved", shown(found.values["scale"]), shown(proof.scale)],
            *price(case, changes),
        ],
        actions=[Action("Apply this design", changes, priced=True)],
    )
