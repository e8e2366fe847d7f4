"""A gain-scheduled observer: the constant Kalman gain of the nearest design point."""

import itertools
from typing import Annotated, Any

import casadi as ca
import numpy as np
from pydantic import BeforeValidator, Field

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.tape import Assembler
from observers.errors import ScenarioError
from observers.estimators.cgekf import DESIGN_EQUATIONS
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.parts import (
    Prepared,
    Reporting,
    Uncertain,
)
from observers.estimators.portraits import DesignPoints
from observers.estimators.theorems import (
    SwitchedPositivity,
)
from observers.model.plant import Model, nonlinear_in
from observers.model.setup import Setup
from observers.numerics.linear import DesignError, kalman_design
from observers.schema.options import Option
from observers.schema.values import read_numbers

MAX_POINTS = 64


def _read_points(value: Any) -> Any:
    """A flat list is several points if it is data, and one point if it is a line of text."""
    entries = read_numbers(value)
    rows = entries if isinstance(entries, list) else [entries]
    if isinstance(value, str) and not any(isinstance(row, list) for row in rows):
        return [rows]
    return [row if isinstance(row, list) else [row] for row in rows]


def covering_points(setup: Setup) -> Array:
    """Cell centres of a lattice over the states in which the plant is nonlinear."""
    curved = np.flatnonzero(nonlinear_in(setup.plant)[:-1])
    count = {1: 5, 2: 5, 3: 3}.get(len(curved), 1)
    offsets = np.array(
        list(itertools.product((np.arange(count) + 0.5) / count - 0.5, repeat=len(curved)))
    )
    if len(curved) > 3:
        offsets = np.vstack([offsets, np.eye(len(curved)) / 3, -np.eye(len(curved)) / 3])
    points = np.tile(setup.box.mean(axis=1), (len(offsets), 1))
    points[:, curved] += offsets * np.ptp(setup.box[curved], axis=1)
    return points


class Scheduled(Uncertain, Prepared, Reporting):
    """The gain is chosen at the start of each step. Distances are in units of the box."""

    def __init__(self, assumed: Assumptions, given: list[list[float]] | None) -> None:
        designs, reason = [], ""
        for point in given or covering_points(assumed.setup).tolist():
            try:
                at = assumed.linearise(point)
                process = at.D @ assumed.process @ at.D.T
                designs.append((at.point, *kalman_design(at.A, at.C, process, assumed.sensor)))
            except (DesignError, ScenarioError) as error:
                if isinstance(error, ScenarioError) and error.problems[0].field != assumed.key(
                    "design_point"
                ):
                    raise
                why = error.problems[0].message if isinstance(error, ScenarioError) else error
                reason = f"at ({', '.join(f'{value:g}' for value in point)}), {why}"
                if given:
                    raise assumed.refusal("design_points", reason) from None
        if not designs:
            raise assumed.refusal("design_points", reason)
        self.points, self.gains, covariances = map(np.array, zip(*designs, strict=True))
        numbers = {"points": self.points, "units": 1 / np.ptp(assumed.setup.box, axis=1)}
        numbers["Theta"] = assumed.sensor
        super().__init__(
            numbers | {"H": np.hstack(list(self.gains)), "Sigma": np.hstack(list(covariances))}
        )

    def start(self, estimate: ca.SX) -> Variables:
        """x̂, and room for the active design."""
        n, p = self.gains.shape[1:]
        return {"x": estimate, "H": ca.SX.zeros(n, p), "P": ca.SX.zeros(n, n), "active": ca.SX(0)}

    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:
        """i = argmin ‖x̂ − x̄ᵢ‖, H = Hᵢ and P = Σᵢ."""
        s, (n, p) = self.s, z["H"].shape
        chosen, least = {name: z[name] for name in ("H", "P", "active")}, ca.SX(np.inf)
        for k in range(len(self.points)):
            distance = ca.sumsqr(s.units * model.error(z["x"], s.points[k, :].T))
            own = {"H": s.H[:, k * p : k * p + p], "P": s.Sigma[:, k * n : k * n + n], "active": k}
            chosen = {name: ca.if_else(distance < least, own[name], chosen[name]) for name in own}
            least = ca.fmin(distance, least)
        tape.assign((z[name], value) for name, value in chosen.items())

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """Hᵢ."""
        return z["H"]

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """Σᵢ."""
        return z["P"]

    def signals(self, z: Variables, model: Model) -> Variables:
        """i."""
        return {"active": z["active"]}


class Options(EstimatorOptions):
    title = "Gain-scheduled EKF"
    summary = "Switches among Kalman gains, designed in advance, by the point nearest its estimate."
    equations = (
        r"\dot{\hat x} = f(\hat x, u) + H_{i(\hat x)}\,\bigl(y - h(\hat x)\bigr)",
        *DESIGN_EQUATIONS,
    )

    design_points: Annotated[
        Annotated[list[list[float]], Field(max_length=MAX_POINTS), BeforeValidator(_read_points)]
        | None,
        Option(
            "Design points", "x̄ᵢ", "One state per line.", "points", unset="chosen to cover the box"
        ),
    ] = None

    def design(self, assumed: Assumptions) -> Design:
        estimator = Scheduled(assumed, self.design_points)
        return Design(
            estimator,
            (SwitchedPositivity(),),
            portrait=DesignPoints(estimator.points),
            chosen={"design_points": estimator.points},
        )
