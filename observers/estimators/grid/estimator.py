"""Krener's estimator by dynamic programming: the least of the energy Q on a lattice."""

import math
from typing import Annotated, Any, ClassVar

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import Variables, inverse_or_zero
from observers.engine.companion import Companion, Site
from observers.estimators import collector, minimum_energy
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, Design
from observers.estimators.grid.landscape import GridDesign, Landscapes, Lattice
from observers.estimators.notes import Alarm, Note
from observers.estimators.parts import (
    Alarming,
    Confined,
    Uncertain,
    WithCompanion,
)
from observers.estimators.portraits import Landscape
from observers.formatting import round_down, round_up
from observers.model.plant import Model
from observers.model.setup import Setup
from observers.numerics.linear import is_definite
from observers.schema.options import Option
from observers.schema.values import Matrix, Positive

MAX_STATES, MAX_NODES = 3, 100_000
_DEFAULT_CELLS = (80, 40, 20)

ENERGY_EQUATION = (
    r"\partial_t Q = -\alpha Q - Q_x f - \tfrac12 Q_x \Xi\, Q_x^{\top}"
    r" + \tfrac12 \lVert y - h \rVert^2_{\Theta^{-1}}"
)


class Options(minimum_energy.EnergyOptions):
    title = "Grid estimator"
    summary = "Keeps the energy of every state on a lattice, and so finds the global minimum."
    equations: ClassVar[tuple[str, ...]] = (
        ENERGY_EQUATION,
        r"\hat x = \operatorname{argmin}_x Q(x, t)",
    )
    has_kernel = True

    spacing: Annotated[
        Matrix | None,
        Option(
            "Spacing",
            "δ",
            "The distance between nodes.",
            "per-row",
            (0.005, 2),
            log=True,
            unset="80, 40 or 20 cells a side",
        ),
    ] = None
    period: Annotated[
        Positive | None,
        Option(
            "Period",
            "Δ",
            "The time between updates of the lattice.",
            span=(0.005, 1),
            log=True,
            unit="s",
            unset="from the plant's speed",
        ),
    ] = None

    def latex(self) -> tuple[str, ...]:
        bold = r" - \tfrac{1}{2\gamma^2} \lvert k(x) - k(\hat x) \rvert^2" if self.gamma else ""
        return (self.equations[0] + bold, *self.equations[1:])

    def design(self, assumed: Assumptions) -> Design:
        return Grid(assumed, self).described()


_OBLIQUE = Note(
    "The process noise is singular, and acts along no axis. The lattice can lose the narrow valley "
    "that this leaves, so compare with ekf, or assume a little noise of its own on each state."
)


def _has_oblique_noise(assumed: Assumptions) -> bool:
    D = assumed.setup.at(assumed.setup.estimate)["D"]
    process = np.nan_to_num(D @ assumed.process @ D.T, posinf=0, neginf=0)
    noisy = np.flatnonzero(np.diag(process))
    return len(noisy) > 1 and not is_definite(process[np.ix_(noisy, noisy)])


def _lattice(assumed: Assumptions, given: Any) -> Lattice:
    n = assumed.plant.n
    if n > MAX_STATES:
        message = f"a lattice takes up to {MAX_STATES} states, and this plant has {n}"
        raise assumed.refusal("kind", f"{message}. Use minimum-energy or particle")
    widths = np.ptp(Lattice.extent(assumed.setup), axis=1)
    spacing = np.array([round_up(width / _DEFAULT_CELLS[n - 1]) for width in widths])
    if given is not None:
        spacing = np.broadcast_to(np.ravel(given), n).astype(float)
    if spacing.min() <= 0 or np.any(spacing > widths / 4):
        most = round_down(widths.min() / 4)
        raise assumed.refusal(
            "spacing", f"must be above zero and leave four cells a side; {most:g} would"
        )
    lattice = Lattice.of(assumed.setup, spacing)
    if (nodes := math.prod(map(float, lattice.shape))) > MAX_NODES:
        while math.prod(Lattice.of(assumed.setup, spacing).shape) > MAX_NODES:
            spacing = np.array([round_up(1.1 * value) for value in spacing])
        advice = spacing.tolist() if isinstance(given, list) else spacing[0]
        raise assumed.refusal(
            "spacing",
            f"makes {nodes:.3g} nodes, and the limit is {MAX_NODES:,}. Use {advice} or more",
        )
    return lattice


_EDGE = Alarm(
    "the estimate reached the edge of its lattice, so the state may have left the box",
    "Widen plant.box.",
)
_UNRESOLVED = Alarm(
    "the lattice was too coarse for the shape of the energy, so its minimum may be misplaced",
    "Use a finer spacing, in a smaller plant.box if need be, or assume more noise.",
)


def _rates(assumed: Assumptions) -> tuple[float, float]:
    """How fast the plant typically moves in the box, and how fast its Kalman filter would."""
    at = assumed.setup.at(assumed.setup.scattered(9))
    J, C, D = (np.nan_to_num(at[name], posinf=0, neginf=0) for name in "JCD")
    sensed = C.swapaxes(1, 2) @ assumed.sensor_inverse @ C
    process = D @ assumed.process @ D.swapaxes(1, 2)
    hamiltonian = np.block([[J, process], [sensed, -J.swapaxes(1, 2)]])

    def typical(matrices: Array) -> float:
        finite = np.nan_to_num(matrices, posinf=0, neginf=0)
        return float(np.median(np.abs(np.linalg.eigvals(finite)).max(axis=1)))

    return typical(J), typical(hamiltonian)


def _default_period(setup: Setup, speed: float, bandwidth: float) -> float:
    """Short beside the plant, its filter and the run; and in step with sampled sensors."""
    sampling, step = setup.sensors.period, setup.sensors.longest_step(setup.simulation.step)
    longest = setup.simulation.duration / 100 if setup.simulated else sampling
    wanted = 1 / max(2 * speed, 4 * bandwidth, 1 / longest)
    if not sampling:
        return max(round_down(wanted * (1 + 1e-9), 1), step)
    if wanted >= sampling:
        return sampling * math.floor(wanted / sampling + 1e-9)
    # Between readings only the plant's own speed matters.
    return max(sampling / max(math.ceil(4 * speed * sampling - 1e-9), 1), step)


class Grid(Uncertain, WithCompanion, Confined, Alarming):
    """Between updates of the lattice, the estimate follows the model.

    Its variables x0, P0 and q0 are the first of the slots that the hybrid estimator fills.
    """

    slots = 1
    symmetric = frozenset({"P0"})

    def __init__(self, assumed: Assumptions, options: Options) -> None:
        setup = assumed.setup
        lattice = _lattice(assumed, options.spacing)
        self._oblique = _has_oblique_noise(assumed)
        self.local = minimum_energy.MinimumEnergy(assumed, options)
        super().__init__(self.local.numbers, self.local.structure)
        self.alarms = {"edge": _EDGE, "unresolved": _UNRESOLVED}
        speed, bandwidth = _rates(assumed)
        period = options.period or _default_period(setup, speed, bandwidth)
        substeps = int(np.clip(np.ceil(2 * speed * max(period, setup.simulation.step)), 1, 8))
        self.grid = GridDesign(
            setup,
            lattice,
            period,
            substeps,
            options.forgetting,
            self.local.targets,
            assumed.covariance,
            self.slots,
            self.slots > 1,
        )
        self.effort = 4 * math.prod(lattice.shape) * min(setup.simulation.step / period, 1)

    def described(self) -> Design:
        lattice = self.grid.lattice
        spacing = lattice.axes[1].tolist()
        ticks = tuple(lattice.ticks(k)[lattice.drawn(k)] for k in range(len(lattice.shape)))
        return Design(
            self,
            portrait=Landscape(ticks, self.slots),
            chosen={
                "spacing": spacing if len(spacing) > 1 else spacing[0],
                "period": self.grid.period,
            },
            notes=(_OBLIQUE,) if self._oblique else (),
        )

    def start(self, estimate: ca.SX) -> Variables:
        """Each slot holds x̂₀ and P₀, and all but the first are vacant."""
        plant = self.grid.setup.plant
        z = collector.start(plant.m, plant.p) | {
            "target": ca.SX.zeros(len(self.grid.targets)),
            "edge": ca.SX(0),
            "doubt": ca.SX(0),
            "unresolved": ca.SX(0),
        }
        for k in range(self.slots):
            z |= {f"x{k}": estimate, f"P{k}": self.s.P0, f"q{k}": ca.SX(np.inf if k else 0)}
        return z

    def gathering(self, z: Variables, model: Model) -> Variables:
        """The rates of the integrals of 1, u and k(x̂)."""
        return collector.predict(model) | {
            "target": model.evaluate(self.grid.targets, self.estimate(z))
        }

    def predict(self, z: Variables, model: Model) -> Variables:
        """x̂' = f(x̂)."""
        return self.gathering(z, model) | {"x0": model.f(z["x0"])}

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """x̂' = f(x̂), while y is gathered."""
        return self.predict(z, model) | collector.flow(z, model, y)

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """The noise is gathered too."""
        return collector.respond(increment)

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """The reading is gathered."""
        return collector.correct(z, model, reading)

    def handover(self, z: Variables, model: Model) -> Variables:
        """The target is one more sensor, which reads k(x̂) and has negative information."""
        out, count = collector.summary(z, model, self.s.Theta), len(self.grid.targets)
        span, ones = z["clock"], ca.SX.ones(count)
        return out | {
            "y": ca.vertcat(out["y"], z["target"] * inverse_or_zero(span)),
            "noise": ca.vertcat(out["noise"], ca.SX.zeros(count)),
            "first": ca.vertcat(out["first"], ones / 2),
            "second": ca.vertcat(out["second"], ones / 3),
            "information": ca.diagcat(
                out["information"], -self.s.boldness * span * ca.SX.eye(count)
            ),
            "process": span * model.process(self.estimate(z), self.s.W),
        }

    def companion(self, site: Site) -> Companion:
        """Advances Q by dynamic programming, and puts its minimum in the slots."""
        return Landscapes(self.grid, site)

    def estimate(self, z: Variables) -> ca.SX:
        """argmin Q."""
        return z["x0"]

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """P = Qₓₓ⁻¹ at the minimum."""
        return z["P0"]

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """PCᵀΘ⁻¹, which is shown and not used."""
        return self.covariance(z, model) @ model.C(self.estimate(z)).T @ self.s.Theta_inverse

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """J, since no sensor acts between updates."""
        return model.J(self.estimate(z))

    def counters(self, z: Variables) -> Variables:
        """As the kernel has found."""
        return {name: z[name] for name in self.alarms}
