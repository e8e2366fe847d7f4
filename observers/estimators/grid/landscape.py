"""The lattice of the grid and hybrid estimators, and the energy on it for a block of runs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from observers.arrays import Array, Mask
from observers.engine.algebra import Variables
from observers.engine.batch import Batch
from observers.engine.companion import Companion, Site
from observers.engine.integrators import advance
from observers.engine.schedule import SAMPLE, Schedule
from observers.estimators import collector
from observers.estimators.grid.wells import LOW, NARROWEST, PERIOD, SPACING, advance_landscapes
from observers.model.plant import Model, Plant, wrapped
from observers.model.setup import Setup
from observers.schema.expressions import Expression

_OVERLAP = 3
"""The nodes by which an angle's lattice runs on past ±π."""
_DRAWN_NODES = (400, 56, 56)


@dataclass(frozen=True, eq=False)
class Lattice:
    """It covers the box, and the whole circle of an angle."""

    axes: Array
    shape: tuple[int, ...]

    @staticmethod
    def extent(setup: Setup) -> Array:
        return np.where(np.array(setup.plant.angles)[:, None], [-np.pi, np.pi], setup.box)

    @staticmethod
    def of(setup: Setup, spacing: Array) -> "Lattice":
        extent, angles = Lattice.extent(setup), np.array(setup.plant.angles)
        cells = (
            np.maximum(np.ceil(np.ptp(extent, axis=1) / spacing - 1e-9), 4) + 2 * _OVERLAP * angles
        )
        axes = np.array([extent.mean(axis=1) - cells * spacing / 2, spacing, 2 * np.pi * angles])
        return Lattice(axes, tuple(int(count) + 1 for count in cells))

    def ticks(self, axis: int) -> Array:
        return np.asarray(
            self.axes[LOW, axis] + self.axes[SPACING, axis] * np.arange(self.shape[axis])
        )

    def drawn(self, axis: int) -> slice:
        return slice(None, None, -(-self.shape[axis] // _DRAWN_NODES[len(self.shape) - 1]))

    def nodes(self) -> Array:
        grids = np.meshgrid(*map(self.ticks, range(len(self.shape))), indexing="ij")
        return np.stack(grids, axis=-1).reshape(-1, len(self.shape))


@dataclass(frozen=True, eq=False)
class GridDesign:
    setup: Setup
    lattice: Lattice
    period: float
    substeps: int
    """RK4 steps in half a period."""
    forgetting: float
    targets: tuple[Expression, ...]
    covariance: Array
    slots: int
    keep: bool
    """Whether an observer that is in a well stays where it is, or moves to the bottom."""


@lru_cache(maxsize=16)
def _paths(plant: Plant, targets: tuple[Expression, ...], substeps: int) -> Batch:
    """Where the noise-free path into a state began, and the readings along it."""

    def build(
        x: ca.SX, u: ca.SX, read_u: ca.SX, end: ca.SX, span: ca.SX, parameters: ca.SX
    ) -> Mapping[str, ca.SX]:
        def rates(t: ca.SX, state: Variables) -> Variables:
            return {"x": Model(plant, parameters, u, t).f(state["x"])}

        def seen(t: ca.SX, x: ca.SX) -> ca.SX:
            return Model(plant, parameters, read_u, t).evaluate((*plant.outputs, *targets), x)

        circular = (*plant.angle_outputs, *[False] * len(targets))

        t, step, along = end, -span / (2 * substeps), [seen(end, x)]
        for _ in range(2):
            for _ in range(substeps):
                t, x = t + step, advance("rk4", rates, t, step, {"x": x})["x"]
            # An angle stays on one turn, and a sensor may be undefined before it is read.
            change = wrapped(seen(t, x) - along[0], circular)
            along.insert(0, along[0] + ca.if_else(ca.fabs(change) < np.inf, change, 0))
        return {"feet": wrapped(x, plant.angles), "along": ca.horzcat(*along)}

    return Batch(
        {
            "x": plant.n,
            "u": plant.m,
            "read_u": plant.m,
            "end": 1,
            "span": 1,
            "parameters": len(plant.parameters),
        },
        build,
    )


class Landscapes(Companion):
    def __init__(self, grid: GridDesign, site: Site) -> None:
        self._grid, self._nodes = grid, grid.lattice.nodes()
        self._first_time = site.schedule.times[0]
        super().__init__(site)
        plant, axes = grid.setup.plant, grid.lattice.axes
        used = frozenset().union(*(e.names for e in (*plant.dynamics, *plant.outputs)))
        self._driven, self._fed_back = (
            bool(used & {"t", *plant.inputs}),
            bool(used & {*grid.setup.controls}),
        )
        self._known: tuple[float, Array, Array] = (np.nan, self._nodes, self._nodes)

        # The lattice cannot hold a well that is infinitely narrow.
        cell = np.outer(axes[SPACING], axes[SPACING])
        inverse = np.linalg.inv(grid.covariance / cell + NARROWEST * np.eye(plant.n)) / cell
        self._energies = np.empty((len(site.runs), len(self._nodes)))
        for energy, start in zip(self._energies, site.values("z.x0"), strict=True):
            offsets = self._nodes - start
            offsets -= axes[PERIOD] * np.round(offsets / (2 * np.pi))
            energy[:] = np.einsum("ki,ki->k", offsets @ inverse, offsets) / 2

        self._span_row = int(site.rows("out.span")[0])
        self._shape = np.array([*grid.lattice.shape, 1, 1][:3], np.int32)
        self._periods = (
            2 * np.pi * np.array([*grid.setup.sensors.angles, *[False] * len(grid.targets)])
        )
        self._registers: tuple[Any, ...] = (
            site.work,
            site.rows(
                *(
                    f"out.{name}"
                    for name in ("y", "first", "second", "noise", "information", "process")
                )
            ),
            site.rows(*(f"z.{name}" for name in (*collector.GATHERED, "target"))),
            np.array([site.rows(f"z.q{k}", f"z.x{k}", f"z.P{k}") for k in range(grid.slots)]),
            site.rows("z.edge", "z.doubt", "z.unresolved"),
            grid.keep,
            np.empty((5, max(len(self._nodes), 64))),
        )

    def due_in(self, schedule: Schedule) -> Mask:
        times, period, sensors = schedule.times, self._grid.period, self._grid.setup.sensors
        if period > sensors.period * (1 + 1e-6):
            periods = np.floor((times - self._first_time) / period + 1e-6)
            return np.asarray(np.diff(periods, append=periods[-1]) > 0)
        # Each reading is used at once, and the periods are counted from it.
        read = schedule.flags & SAMPLE != 0
        since = np.maximum.accumulate(np.where(np.roll(read, 1), times, times[0]))
        begun, ended = (
            np.floor((t - since) / period + 1e-6) for t in (times, np.append(times[1:], times[-1]))
        )
        return np.asarray(read | (ended > begun))

    def _paths(self, lane: int, span: float) -> tuple[Array, Array]:
        if self._driven or not abs(span - self._known[0]) < 1e-9 * span:
            grid, site = self._grid, self.site
            values = _paths(grid.setup.plant, grid.targets, grid.substeps)(
                x=self._nodes,
                u=site.values("out.u")[lane],
                read_u=site.values("out.read_u")[lane],
                end=site.values("out.end")[lane],
                span=span,
                parameters=grid.setup.parameters,
            )
            feet = (values["feet"][..., 0] - grid.lattice.axes[LOW]) / grid.lattice.axes[SPACING]
            self._known = (span, np.pad(feet, ((0, 0), (0, 3 - feet.shape[1]))), values["along"])
        return self._known[1:]

    def update(self, iteration: int) -> None:
        span, runs = float(self.site.work[self._span_row, 0]), len(self._energies)
        decay, together = np.exp(-self._grid.forgetting * span), 1 if self._fed_back else runs
        for lane in range(0, runs, together):
            feet, along = self._paths(lane, span)
            advance_landscapes(
                self._energies[lane : lane + together],
                lane,
                self._shape,
                self._grid.lattice.axes,
                feet,
                along,
                self._periods,
                decay,
                *self._registers,
            )

    def picture(self, lane: int) -> Array:
        """The energy at the drawn nodes; for three states, its least value over the third."""
        lattice = self._grid.lattice
        energy = self._energies[lane].reshape(lattice.shape)
        energy = energy.min(axis=2) if energy.ndim == 3 else energy
        return energy[tuple(map(lattice.drawn, range(energy.ndim)))].copy()
