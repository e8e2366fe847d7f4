"""A gain-scheduled observer: the constant Kalman gain of the nearest design point."""

import itertools
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Annotated, Any

import casadi as ca
import numpy as np
from pydantic import BeforeValidator, Field

from observers.arrays import Array
from observers.engine.algebra import Variables
from observers.engine.tape import Assembler
from observers.errors import ScenarioError
from observers.estimators.base import Reading
from observers.estimators.cgekf import DESIGN_EQUATIONS
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.gain_notes import frozen_gain_notes, unstable_loop_notes
from observers.estimators.parts import (
    Prepared,
    Reporting,
    Uncertain,
)
from observers.estimators.portraits import DesignPoints
from observers.estimators.sampled_gain import PriorGain
from observers.estimators.steady import CarriedCovariance, sampled_kalman_gain
from observers.estimators.theorems import (
    LinearLoop,
    SwitchedPositivity,
)
from observers.model.plant import Model, nonlinear_in
from observers.model.setup import Setup
from observers.numerics.linear import DesignError, kalman_design
from observers.schema.options import Option
from observers.schema.values import read_numbers

MAX_POINTS = 64
_SWITCHED = ("priors", "design_C")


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


@dataclass(frozen=True, eq=False)
class _PointDesign:
    point: Array
    loop: LinearLoop
    sampled: PriorGain | None


def _design_at(assumed: Assumptions, point: list[float]) -> _PointDesign:
    at = assumed.linearise(point)
    process = at.D @ assumed.process @ at.D.T
    H, covariance = kalman_design(at.A, at.C, process, assumed.sensor)
    sampled = None
    if assumed.setup.sensors.sampled:
        sampled = sampled_kalman_gain(assumed, at.A, at.C, process)
    return _PointDesign(at.point, LinearLoop(at.A, at.C, H, covariance=covariance), sampled)


def _designs(assumed: Assumptions, given: list[list[float]] | None) -> list[_PointDesign]:
    """Of the points that were chosen and not given, those without a design are left out."""
    designs, reason = [], ""
    for point in given or covering_points(assumed.setup).tolist():
        try:
            designs.append(_design_at(assumed, point))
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
    return designs


class _Switching(Prepared, Reporting):
    """The design is chosen at the start of each step. Distances are in units of the box."""

    def tabulate(self, setup: Setup, points: Array, tables: dict[str, list[Array]]) -> None:
        """Each table has a matrix for each point, and a variable that holds the active one."""
        self._shapes = {name: table[0].shape for name, table in tables.items()}
        self.numbers |= {"points": points, "units": 1 / np.ptp(setup.box, axis=1)}
        self.numbers |= {f"all_{name}": np.hstack(table) for name, table in tables.items()}

    def start(self, estimate: ca.SX) -> Variables:
        """Also room for the active design."""
        room = {name: ca.SX.zeros(*shape) for name, shape in self._shapes.items()}
        return super().start(estimate) | room | {"active": ca.SX(0)}

    def prepare(self, z: Variables, model: Model, tape: Assembler) -> None:
        """i = argmin ‖x̂ − x̄ᵢ‖, and the matrices of design i."""
        s = self.s
        tables = {
            name: ca.horzsplit(getattr(s, f"all_{name}"), columns)
            for name, (_, columns) in self._shapes.items()
        }
        chosen, least = {name: z[name] for name in (*tables, "active")}, ca.SX(np.inf)
        for k in range(s.points.size1()):
            distance = ca.sumsqr(s.units * model.error(z["x"], s.points[k, :].T))
            own = {name: table[k] for name, table in tables.items()} | {"active": k}
            chosen = {name: ca.if_else(distance < least, own[name], chosen[name]) for name in own}
            least = ca.fmin(distance, least)
        tape.assign((z[name], value) for name, value in chosen.items())

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """Hᵢ."""
        return z["H"]

    def signals(self, z: Variables, model: Model) -> Variables:
        """i."""
        return {"active": z["active"]}


class Scheduled(_Switching, Uncertain):
    """For continuous sensors."""

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """Σᵢ."""
        return z["P"]


class SampledScheduled(_Switching, CarriedCovariance):
    """Switches among steady discrete gains, which differ only in their priors and their C."""

    def __init__(self, assumed: Assumptions, any_gain: PriorGain) -> None:
        super().__init__(assumed)
        self._sampled, self.structure = any_gain, any_gain.structure
        self.numbers |= any_gain.numbers

    def reading_gain(self, z: Variables, model: Model, reading: Reading) -> ca.SX:
        """Kᵢ."""
        active = {name: z[name] for name in _SWITCHED}
        return self._sampled.at(SimpleNamespace(**vars(self.s) | active), reading)


class Options(EstimatorOptions):
    title = "Gain-scheduled EKF"
    summary = "Switches among Kalman gains, designed in advance, by the point nearest its estimate."
    assumes = ("process", "sensor", "covariance")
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
        setup, designs = assumed.setup, _designs(assumed, self.design_points)
        points = np.array([design.point for design in designs])
        distances = np.linalg.norm((points - setup.estimate) / np.ptp(setup.box, axis=1), axis=1)
        first = designs[distances.argmin()]
        notes = frozen_gain_notes(assumed, first.point, "JCD")
        estimator: _Switching
        if first.sampled:
            gains = [design.sampled for design in designs if design.sampled]
            tables = {name: [gain.numbers[name] for gain in gains] for name in _SWITCHED}
            tables["H"] = [gain.as_rate() for gain in gains]
            estimator = SampledScheduled(assumed, first.sampled)
            notes += unstable_loop_notes(first.sampled, first.loop)
        else:
            tables = {
                "H": [design.loop.H for design in designs],
                "P": [np.asarray(design.loop.covariance) for design in designs],
            }
            estimator = Scheduled({"Theta": assumed.sensor})
        estimator.tabulate(setup, points, tables)
        return Design(
            estimator,
            (SwitchedPositivity(),),
            portrait=DesignPoints(points),
            chosen={"design_points": points},
            notes=notes,
        )
