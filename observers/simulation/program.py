"""The tape of a simulation: the plant and all its estimators in one step.

The equations are Itô. The joint noise-free drift advances first; then the process increment is
added, and each gain at the step's start times the sensor increment.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from types import SimpleNamespace

import casadi as ca
import numpy as np
import scipy.special

from observers.arrays import Array
from observers.controllers.feedback import ClosedLoop, Feedback, regulator_constants
from observers.engine.algebra import Variables, normalised_square
from observers.engine.cache import cached_tape
from observers.engine.schedule import HANDOVER, OBSERVE, PREPARE, PROBE, SAMPLE, SCORE, START, STEP
from observers.engine.tape import Assembler, Tape
from observers.estimators.base import Estimator, Reading
from observers.estimators.parts import Stiff, WithCompanion
from observers.estimators.stepping import (
    Joint,
    Surroundings,
    Wired,
    advanced,
    corrected,
    disturbed,
    keyed,
    owned,
)
from observers.estimators.wiring import Bank, constants_of, structures_of
from observers.model.plant import Model, wrapped
from observers.model.setup import Setup
from observers.numerics.linear import square_root
from observers.simulation.probes import loads, probe, probe_estimator, spectral_radius

_STATE, _COST = ("plant", "x"), ("plant", "cost")
_IDEAL_STATE, _IDEAL_COST = ("ideal", "x"), ("ideal", "cost")
"""A twin of the plant, with the same noise, whose controller is given the true state."""


def _has_outliers(setup: Setup) -> bool:
    return setup.sensors.sampled and setup.world.outlier_rate > 0


def simulation_tape(
    setup: Setup, estimators: Sequence[Estimator], loop: ClosedLoop | None, nis: bool = False
) -> tuple[Tape, dict[str, Array]]:
    plant = setup.plant

    def noise_root(covariance: Array | None, size: int) -> Array:
        if covariance is None:
            return np.zeros((size, size))
        return square_root(setup.world.noise_scale * covariance)

    own = {
        "parameters": setup.parameters,
        "true_parameters": setup.true_parameters,
        "process_root": noise_root(setup.process, plant.noises),
        "sensor_root": noise_root(setup.sensors.noise, plant.p),
        "sample_period": np.array(setup.sensors.period),
        "box": setup.box,
    }
    if _has_outliers(setup):
        own["outlier_beyond"] = -scipy.special.ndtri(setup.world.outlier_rate)
        own["outlier_size"] = np.array(setup.world.outlier_size)
    constants = constants_of(
        own | (regulator_constants(loop.regulator) if loop else {}), estimators
    )

    def build(tape: Assembler, symbols: SimpleNamespace) -> None:
        _Simulation(setup, estimators, loop, tape, symbols).assemble(nis)

    structure = ("simulation", plant, setup.inputs, setup.bias, setup.simulation.method)
    control = (loop and (loop.regulator.structure, loop.source), tuple(setup.disturbances))
    return cached_tape(
        (structure, control, nis, structures_of(estimators)), constants, build
    ), constants


class _Simulation:
    def __init__(
        self,
        setup: Setup,
        estimators: Sequence[Estimator],
        loop: ClosedLoop | None,
        tape: Assembler,
        symbols: SimpleNamespace,
    ) -> None:
        self.setup, self.tape, self.s = setup, tape, symbols
        self.plant = plant = setup.plant
        self.t, self.h, self.root_h = ca.vertsplit(tape.variable("feed", 3))
        channels = plant.noises + plant.p
        noise = tape.variable("noise", channels + (plant.p if _has_outliers(setup) else 0))
        self.process_noise = symbols.process_root @ noise[: plant.noises]
        self.sensor_noise = symbols.sensor_root @ noise[plant.noises : channels]
        if _has_outliers(setup):
            chosen = noise[channels:] > symbols.outlier_beyond
            self.sensor_noise *= 1 + (symbols.outlier_size - 1) * chosen
        self.x = tape.variable("state", plant.n)
        self.measured = tape.variable("measured", plant.p)
        self.bank = Bank(estimators, tape, symbols, tape.variable("first_estimate", plant.n))
        self.wired = self.bank.parts
        self.joint: Joint = {_STATE: self.x} | self.bank.variables
        self.loop = loop
        self.feedbacks: dict[str, Feedback] = {}
        if loop:
            self.close(loop)
        self.sampled = setup.sensors.sampled
        self.failures = {part: tape.variable(f"{part.name}.failure") for part in self.wired}
        with tape.when(START):
            tape.assign((failure, ca.SX(np.inf)) for failure in self.failures.values())
            rates = {} if self.sampled else self.stiffness(ca.SX(0))
            self.rates = {part: tape.temporary(rate) for part, rate in rates.items()}

    def close(self, loop: ClosedLoop) -> None:
        tape = self.tape
        self.joint[_COST] = tape.variable("plant.spent")
        if loop.source is not None:
            self.joint |= {
                _IDEAL_STATE: tape.variable("twin.state", self.plant.n),
                _IDEAL_COST: tape.variable("twin.spent"),
            }
            with tape.when(START):
                tape.assign([(self.joint[_IDEAL_STATE], self.x)])
        for owner in ("plant",) if loop.source is None else ("plant", "ideal"):
            self.feedbacks[owner] = Feedback(loop.regulator, f"{owner}-regulator", tape, self.s)

    def fed(self, owner: str, joint: Joint) -> ca.SX:
        """What the controller of the plant, or of its ideal twin, takes for the state."""
        if owner == "ideal" or not self.loop or self.loop.source is None:
            return joint[owner, "x"]
        part = self.wired[self.loop.source]
        return part.estimator.estimate(owned(joint, part.name))

    def inputs(self, owner: str, t: ca.SX, joint: Joint) -> ca.SX:
        u = Model(self.plant, self.s.parameters, ca.SX.zeros(self.plant.m), t).evaluate(
            self.setup.inputs
        )
        if self.loop:
            u += self.feedbacks[owner].inputs(self.fed(owner, joint), self.s.true_parameters)
        return u

    def closed_loop_rates(self, loop: ClosedLoop, t: ca.SX, joint: Joint) -> Joint:
        rates: Joint = {}
        for owner in self.feedbacks:
            model = Model(self.plant, self.s.true_parameters, self.inputs(owner, t, joint), t)
            x = joint[owner, "x"]
            cost = model.evaluate((loop.regulator.problem.cost,), wrapped(x, self.plant.angles))
            rates |= keyed(owner, {"x": model.f(x), "cost": cost})
        return rates

    def models(self, t: ca.SX, joint: Joint) -> tuple[Model, Model]:
        """The true plant, and the plant as the estimators know it."""
        u = self.inputs("plant", t, joint)
        told = ca.DM([name not in self.setup.disturbances for name in self.plant.inputs])
        return (
            Model(self.plant, self.s.true_parameters, u, t),
            Model(self.plant, self.s.parameters, u * told if self.plant.m else u, t),
        )

    def measurement(self, truth: Model, x: ca.SX) -> ca.SX:
        return truth.h(x) + truth.evaluate(self.setup.bias)

    def assemble(self, nis: bool) -> None:
        tape = self.tape
        with tape.when(PREPARE):
            self.prepare(self.t)
            self.watch_for_failures(lasting=False)
        with tape.when(OBSERVE):
            self.observe()
            if nis and not self.sampled:
                self.store_nis(self.t, self.h)
        with tape.when(PROBE):
            self.probe()
            self.watch_for_failures(lasting=True)
        with tape.when(SCORE):
            self.score()
        with tape.when(STEP):
            self.bank.recall(self.h)
            if self.sampled:
                self.commit(self.stepped(self.joint, predicting=self.wired))
            else:
                self.step_with_continuous_sensors()
        if self.sampled:
            with tape.when(SAMPLE):
                self.take_sample(nis)
        with tape.when(HANDOVER):
            _, known = self.models(self.t + self.h, self.joint)
            self.bank.hand_over(known)

    def watch_for_failures(self, lasting: bool) -> None:
        """Keep the time at which each estimate or its covariance was first seen undefined.

        A variable that is only ever added to stays undefined, and needs no look at every step.
        """
        _, known = self.models(self.t, self.joint)
        for part, failure in self.failures.items():
            estimate, covariance = part.estimator.estimate(part.z), part.covariance(known)
            plain = estimate.is_valid_input() and not isinstance(part.estimator, WithCompanion)
            if plain == lasting:
                size = ca.norm_1(estimate) + (0 if covariance is None else ca.norm_1(covariance))
                earliest = ca.if_else(size < np.inf, failure, ca.fmin(failure, self.t))
                self.tape.assign([(failure, earliest)])

    def prepare(self, t: ca.SX) -> None:
        _, known = self.models(t, self.joint)
        for owner, feedback in self.feedbacks.items():
            feedback.prepare(self.fed(owner, self.joint), known)
        self.bank.prepare(known)

    def commit(self, joint: Joint, *more: tuple[ca.SX, ca.SX]) -> None:
        self.tape.assign(
            [*((self.joint[key], joint[key]) for key in self.joint if key in joint), *more]
        )

    def surroundings(self, t: ca.SX, joint: Joint) -> Surroundings:
        truth, known = self.models(t, joint)
        rates = {_STATE: truth.f(joint[_STATE])}
        if self.loop:
            rates |= self.closed_loop_rates(self.loop, t, joint)
        return Surroundings(known, self.measurement(truth, joint[_STATE]), rates)

    def stepped(self, before: Joint, predicting: Collection[Wired]) -> Joint:
        """Everything one step on. The estimators that are predicting do not see the sensors."""
        listening = [part for part in self.wired if part not in predicting]
        method = self.setup.simulation.method
        end = advanced(self.wired, before, self.surroundings, method, self.t, self.h, listening)
        truth, known = self.models(self.t, before)
        for key in filter(end.__contains__, (_STATE, _IDEAL_STATE)):
            end[key] = end[key] + truth.D(before[key]) @ (self.process_noise * self.root_h)
        return disturbed(listening, before, end, known, self.sensor_noise * self.root_h)

    def reading(self, t: ca.SX, joint: Joint, period: ca.SX) -> tuple[Model, Reading]:
        truth, known = self.models(t, joint)
        y = self.measurement(truth, joint[_STATE]) + self.sensor_noise / ca.sqrt(period)
        every = ca.SX.ones(self.plant.p)
        return known, Reading(y, every, period, every * period)

    def store_nis(self, t: ca.SX, period: ca.SX) -> None:
        """A continuous sensor counts as read once a step."""
        for part in self.wired:
            surprise = part.surprise(*self.reading(t, self.joint, period))
            self.bank.store(part, {"nis": surprise["nis"]} if "nis" in surprise else {})

    def take_sample(self, nis: bool) -> None:
        self.prepare(self.t + self.h)
        if nis:
            self.store_nis(self.t + self.h, self.s.sample_period)
        known, reading = self.reading(self.t + self.h, self.joint, self.s.sample_period)
        self.commit(corrected(self.wired, self.joint, known, reading), (self.measured, reading.y))

    def stiffness(self, t: ca.SX) -> dict[Wired, ca.SX]:
        _, known = self.models(t, self.joint)
        return {
            part: part.estimator.stiffness(part.z, part.believed(known))
            for part in self.wired
            if isinstance(part.estimator, Stiff)
        }

    def step_with_continuous_sensors(self) -> None:
        """Where a Riccati equation proves too stiff, its step is taken again as one sample."""
        tape, h = self.tape, self.h
        truth, _ = self.models(self.t, self.joint)
        gained = h * self.measurement(truth, self.x) + self.sensor_noise * self.root_h
        end = self.stepped(self.joint, predicting=())
        changed = [key for key in self.joint if self.rates and end[key] is not self.joint[key]]
        saved = {key: tape.variable_like(self.joint[key]) for key in changed}
        backups = ((saved[key], self.joint[key]) for key in saved)
        self.commit(end, (self.measured, self.measured + gained), *backups)
        if not self.rates:
            return
        feeder = (
            self.wired[self.loop.source] if self.loop and self.loop.source is not None else None
        )
        before = self.joint | saved
        kicked = self.retake_loop(feeder, before, saved) if feeder in self.rates else None
        others = [part for part in self.rates if part is not feeder]
        if not others:
            return
        with self.where_stiff(others) as stiff:
            again = self.resampled(before, others)
            if feeder and kicked is not None:
                both = self.resampled(before, [feeder, *others])
                again = {key: ca.if_else(kicked, both[key], again[key]) for key in again}
            self.replace(again, {k: stiff[p] for p in others for k in keyed(p.name, p.z)})

    def retake_loop(
        self, feeder: Wired, before: Joint, changed: Collection[tuple[str, str]]
    ) -> ca.SX:
        """The feeder's unstable stages drove the plant, so everything takes the step again."""
        with self.where_stiff([feeder]) as stiff:
            self.replace(self.resampled(before, [feeder]), dict.fromkeys(changed, stiff[feeder]))
        return stiff[feeder]

    @contextmanager
    def where_stiff(self, parts: Collection[Wired]) -> Iterator[dict[Wired, ca.SX]]:
        """What is assembled inside runs if the step was too stiff; it is told in which lanes."""
        tape, h = self.tape, self.h
        stiff = {part: tape.variable(f"{part.name}.stiff") for part in parts}
        rates, updates = self.stiffness(self.t + h), []
        for part in parts:
            calm = (ca.fabs(rates[part] * h - 0.5) <= 0.501) * (self.rates[part] * h <= 1)
            running = self.rates[part] < np.inf
            updates += [(stiff[part], running - running * calm), (self.rates[part], rates[part])]
        tape.assign(updates)
        with tape.when_any(tape.temporary(sum(stiff.values()))):
            yield stiff
            tape.assign((self.rates[part], rates[part]) for part in parts)
            tape.accumulate({f"{part.name}.probe.resampled": stiff[part] for part in parts})

    def resampled(self, before: Joint, parts: Collection[Wired]) -> Joint:
        """Everything one step on, which these estimators take as a prediction and one sample."""
        predicted = self.stepped(before, parts)
        return corrected(parts, predicted, *self.reading(self.t + self.h, predicted, self.h))

    def replace(self, joint: Joint, masks: Joint) -> None:
        self.commit({key: ca.if_else(masks[key], joint[key], self.joint[key]) for key in masks})

    def errors(self, part: Wired, known: Model) -> Variables:
        error = known.error(self.x, part.estimator.estimate(part.z))
        covariance = part.covariance(known)
        if covariance is None:
            return {"error": error}
        return {"error": error, "nees": normalised_square(covariance, error)}

    def observe(self) -> None:
        truth, known = self.models(self.t, self.joint)
        y = self.measurement(truth, self.x)
        self.tape.store({"x": self.x, "u": truth.u, "y": y, "reading": self.measured})
        if self.loop:
            self.tape.store({"cost": self.joint[_COST]})
        if _IDEAL_STATE in self.joint:
            ideal = owned(self.joint, "ideal") | {"u": self.inputs("ideal", self.t, self.joint)}
            self.tape.store({f"twin.ideal.{name}": value for name, value in ideal.items()})
        for part in self.wired:
            residual = part.estimator.residual(part.z, part.believed(known), y)
            seen = part.observations(known) | self.errors(part, known)
            self.bank.store(part, seen | {"expected": y - residual})

    def score(self) -> None:
        _, known = self.models(self.t, self.joint)
        for part in self.wired:
            errors = self.errors(part, known)
            errors["error"] = errors["error"] ** 2
            peak = self.tape.variable(f"{part.name}.peak.square", self.plant.n)
            self.tape.assign([(peak, ca.fmax(peak, errors["error"]))])
            self.tape.accumulate({f"{part.name}.score.{k}": v for k, v in errors.items()})

    def probe(self) -> None:
        truth, known = self.models(self.t, self.joint)
        slopes, box = truth.J(self.x), self.s.box
        if self.loop:
            x = ca.SX.sym("x", self.plant.n)
            u = self.feedbacks["plant"].inputs(x, truth.parameters)
            closed = ca.jacobian(Model(self.plant, truth.parameters, u, self.t).f(x), x)
            slopes = ca.substitute(closed, x, self.x)
        probe(self.tape, "plant", self.x, box, loads(spectral_radius(slopes), self.t, self.h))
        beyond = (self.x < box[:, 0]) + (self.x > box[:, 1])
        self.tape.accumulate(
            {"plant.probe.outside": ca.dot(beyond, ca.DM(np.logical_not(self.plant.angles)))}
        )
        for part in self.wired:
            probe_estimator(self.tape, part, known, box, self.sampled, self.h)
