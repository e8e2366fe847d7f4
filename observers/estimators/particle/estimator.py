"""The regularised particle filter, which stands in for the optimal filter."""

from types import SimpleNamespace
from typing import Annotated

import casadi as ca
import numpy as np

from observers.arrays import Array, Mask
from observers.engine import noise
from observers.engine.algebra import Variables, present_rows
from observers.engine.cache import cached_tape
from observers.engine.companion import Companion, Site
from observers.engine.integrators import advance
from observers.engine.noise import BLOCK
from observers.engine.schedule import SAMPLE, STEP, Schedule
from observers.engine.tape import Assembler
from observers.estimators import collector
from observers.estimators.base import Reading
from observers.estimators.design import Assumptions, Design, EstimatorOptions
from observers.estimators.notes import Alarm
from observers.estimators.particle.kernel import SPARE_ROWS, Program, advance_particles
from observers.estimators.parts import (
    Alarming,
    Uncertain,
    WithCompanion,
)
from observers.estimators.portraits import Cloud
from observers.model.plant import Model
from observers.model.setup import Setup
from observers.numerics.linear import square_root
from observers.schema.options import Option
from observers.schema.values import Whole, between

MAX_PARTICLES, _MAX_NUMBERS = 50_000, 150_000
_GIVEN = ("span", "end", "u", "read_u", "y", "noise", "information", "first")
_DRAWN_PARTICLES, DENSITY_BINS = 160, 60
_MOST_WEAR = 0.4
_COLLAPSED = Alarm(
    "too few particles carried the weight, so the cloud's spread may not describe its error",
    "Use more particles. If a reading was far from all of them, assume more noise.",
)


class ParticleFilter(Uncertain, WithCompanion, Alarming):
    """The tape holds the cloud's mean and covariance, and carries the mean through each step."""

    symmetric = frozenset({"P"})

    def __init__(self, assumed: Assumptions, count: int) -> None:
        numbers = {"Theta": assumed.sensor, "Theta_inverse": assumed.sensor_inverse}
        super().__init__(numbers | {"P0": assumed.covariance})
        self.setup, self.count, self.effort = assumed.setup, count, float(count)
        self.alarms = {"collapsed": _COLLAPSED}
        self.start_root = square_root(assumed.covariance)
        root = square_root(assumed.process)
        self.root = root[:, root.any(axis=0)]

    def start(self, estimate: ca.SX) -> Variables:
        """The mean x̂₀ and the covariance P₀, from which the cloud is drawn."""
        plant = self.setup.plant
        own = {"x": estimate, "P": self.s.P0, "wear": ca.SX(0), "collapses": ca.SX(0)}
        return own | collector.start(plant.m, plant.p)

    def predict(self, z: Variables, model: Model) -> Variables:
        """x̂' = f(x̂)."""
        return {"x": model.f(z["x"])} | collector.predict(model)

    def flow(self, z: Variables, model: Model, y: ca.SX) -> Variables:
        """x̂' = f(x̂), while y is gathered."""
        return {"x": model.f(z["x"])} | collector.flow(z, model, y)

    def respond(self, z: Variables, model: Model, increment: ca.SX) -> Variables:
        """The noise is gathered too."""
        return collector.respond(increment)

    def correct(self, z: Variables, model: Model, reading: Reading) -> Variables:
        """The reading is gathered."""
        return collector.correct(z, model, reading)

    def handover(self, z: Variables, model: Model) -> Variables:
        """The mean reading of the step, with its information."""
        return collector.summary(z, model, self.s.Theta)

    def companion(self, site: Site) -> Companion:
        """Moves, weighs and resamples the cloud, and writes its mean and covariance."""
        return _Cloud(self, site)

    def gain(self, z: Variables, model: Model) -> ca.SX:
        """PCᵀΘ⁻¹, which is shown and not used."""
        return z["P"] @ model.C(z["x"]).T @ self.s.Theta_inverse

    def sensor_noise(self) -> ca.SX:
        """Θ."""
        return self.s.Theta

    def covariance(self, z: Variables, model: Model) -> ca.SX:
        """The cloud's."""
        return z["P"]

    def loop(self, z: Variables, model: Model) -> ca.SX:
        """J, since the weights act outside the integration."""
        return model.J(z["x"])

    def counters(self, z: Variables) -> Variables:
        """As the kernel has found."""
        return {"collapsed": z["collapses"]}


def _assemble(setup: Setup, moving: bool, tape: Assembler, s: SimpleNamespace) -> None:
    """Weighs a particle by the step's reading, after `moving` it through the step or as it is."""
    plant = setup.plant
    x, log = tape.variable("x", plant.n), tape.variable("log")
    w = tape.variable("w", s.root.size2() if moving else 0)
    span, end = tape.variable("span"), tape.variable("end")
    u, read_u = tape.variable("u", plant.m), tape.variable("read_u", plant.m)
    y, noise, share = (tape.variable(name, plant.p) for name in ("y", "noise", "first"))
    information = tape.variable("information", plant.p, plant.p)
    before, after = (
        Model(plant, s.parameters, u, end - span),
        Model(plant, s.parameters, read_u, end),
    )

    def rates(t: ca.SX, state: Variables) -> Variables:
        return {"x": Model(plant, s.parameters, u, t).f(state["x"])}

    if moving:
        start, moved = x, advance(setup.simulation.method, rates, end - span, span, {"x": x})["x"]
        moved += before.D(x) @ (s.root @ (w * ca.sqrt(span)))
    else:
        start, moved = x - span * after.f(x), x
    # A continuous sensor's mean belongs to the middle of the step, and a sample to its end.
    expected = after.h(moved)
    if not setup.sensors.sampled:
        expected += (1 - share) * after.residual(before.h(start), expected)
    residual = present_rows(after.residual(y, expected) + noise, ca.diag(information) > 0)
    weighed = log - ca.bilin(information, residual, residual) / 2
    defined = ca.fabs(ca.sum1(moved)) < np.inf
    tape.assign([(x, moved), (log, ca.if_else(defined, weighed, -np.inf))])


def _program(estimator: ParticleFilter, moving: bool) -> Program:
    setup = estimator.setup
    constants = {"parameters": setup.parameters, "root": estimator.root}
    structure = ("particles", setup.plant, setup.simulation.method, setup.sensors.sampled, moving)
    tape = cached_tape(structure, constants, lambda tape, s: _assemble(setup, moving, tape, s))
    own = np.concatenate([tape.rows[name].ravel() for name in ("x", "log", "w", *_GIVEN)])
    return tape.code, tape.registers(BLOCK, constants), own


def _scatter(count: int, n: int) -> float:
    """As a share of the cloud's spread. Silverman's width alone leaves the tails too thin."""
    silverman = float((4 / (count * (n + 2))) ** (1 / (n + 4)))
    return min(1.5 * silverman, 0.9)


class _Cloud(Companion):
    def __init__(self, estimator: ParticleFilter, site: Site) -> None:
        super().__init__(site)
        self._setting = setup = estimator.setup
        plant, count, simulation = setup.plant, estimator.count, setup.simulation
        size = -(-count // BLOCK) * BLOCK
        self._clouds = np.zeros((len(site.runs), plant.n + 1, size))
        self._clouds[:, -1, count:] = -np.inf
        seeds, root = np.empty(len(site.runs), np.uint64), estimator.start_root
        for lane, (run, mean) in enumerate(zip(site.runs, site.values("z.x"), strict=True)):
            source = noise.generator(simulation.seed, noise.ESTIMATORS, run)
            seeds[lane] = source.bit_generator.random_raw()
            self._clouds[lane, :-1] = mean[:, None] + root @ noise.normal(source, plant.n, size)
        self._arguments = (
            _program(estimator, moving=True),
            _program(estimator, moving=False),
            site.work,
            site.rows(*(f"out.{name}" for name in _GIVEN)),
            site.rows("z.x", "z.P", "z.wear", "z.collapses"),
            site.rows(*(f"z.{name}" for name in collector.GATHERED)),
            self._clouds,
            np.zeros((len(site.runs), count), bool),
            seeds,
            np.array(plant.angles, float),
            np.empty(estimator.root.shape[1] * size + 1),
            np.empty(plant.n * size + 1),
            _scatter(count, plant.n),
            _MOST_WEAR,
            np.empty((plant.n + SPARE_ROWS, size)),
        )

    def due_in(self, schedule: Schedule) -> Mask:
        return np.asarray(schedule.flags & (STEP | SAMPLE) != 0)

    def update(self, iteration: int) -> None:
        advance_particles(*self._arguments)

    def picture(self, lane: int) -> Array:
        """For one state the density over the box; else some particles of equal weight."""
        states, weights = self._clouds[lane, :-1], np.nan_to_num(np.exp(self._clouds[lane, -1]))
        if len(states) == 1:
            low, high = self._setting.box[0]
            edges = np.linspace(low, high, DENSITY_BINS + 1)
            counts = np.histogram(np.nan_to_num(states[0], nan=np.inf), edges, weights=weights)[0]
            return np.asarray(counts / (weights.sum() or 1) / np.diff(edges))
        marks = (np.arange(_DRAWN_PARTICLES) + 0.5) * weights.sum() / _DRAWN_PARTICLES
        return states[:, np.searchsorted(np.cumsum(weights), marks).clip(0, len(weights) - 1)]


class Options(EstimatorOptions):
    title = "Particle filter"
    summary = "Carries a cloud of simulated plants, weighs them by the readings, and resamples."
    equations = (
        r"dx^{(i)} = f(x^{(i)}, u)\,dt + D\,dw^{(i)}",
        r"d \log w_i = -\tfrac12 \lVert y - h(x^{(i)}) \rVert^2_{\Theta^{-1}}\,dt",
        r"\hat x = \textstyle\sum_i w_i\, x^{(i)} \big/ \sum_i w_i",
    )
    assumes = ("process", "sensor", "covariance")
    is_random = True
    has_kernel = True

    particles: Annotated[
        Whole,
        between(2, MAX_PARTICLES),
        Option(
            "Particles",
            "M",
            "More come closer to the optimal filter, and cost more.",
            "whole",
            (10, 10_000),
            log=True,
        ),
    ] = 500

    def design(self, assumed: Assumptions) -> Design:
        most = _MAX_NUMBERS // (assumed.plant.n + 1)
        if self.particles > most:
            raise assumed.refusal(
                "particles", f"are too many for this many states; use {most:,} or fewer"
            )
        return Design(ParticleFilter(assumed, self.particles), portrait=Cloud())
