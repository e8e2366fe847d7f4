"""Predict and correct. Simulations, logs, the step-by-step filter and exported C all use this.

They differ only in their `World`: where the inputs and the readings come from.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import casadi as ca

from observers.engine.algebra import Variables, factor, normalised_square, symmetric
from observers.engine.integrators import advance
from observers.estimators.base import Estimator, Reading
from observers.estimators.notes import Alarm
from observers.estimators.parts import Alarming, OwnModel, OwnPrediction, Reporting, Uncertain
from observers.model.plant import Model

Joint = dict[tuple[str, str], ca.SX]
"""Variables that are integrated together, by their owner's name and their own."""


def owned(joint: Joint, owner: str) -> Variables:
    return {name: value for (key, name), value in joint.items() if key == owner}


def keyed(owner: str, variables: Variables) -> Joint:
    return {(owner, name): value for name, value in variables.items()}


@dataclass(frozen=True, eq=False)
class Surroundings:
    """All but the estimators, at one instant."""

    model: Model
    """The plant as the estimators are told it, with its inputs."""
    y: ca.SX | None = None
    """What continuous sensors measure, without their noise."""
    rates: Joint = field(default_factory=dict)
    """Of whatever moves along with the estimators, such as a simulated plant."""


World = Callable[[ca.SX, Joint], Surroundings]
"""The surroundings at a time, which under feedback depend on the estimates."""


def held_inputs(model: Model) -> World:
    """The world between two recorded readings: the model's inputs stay, and no sensor is heard."""
    return lambda t, _: Surroundings(replace(model, t=t))


@dataclass(frozen=True, eq=False)
class Wired:
    """An estimator with symbols for its numbers, and for its variables `z`."""

    name: str
    estimator: Estimator
    z: Variables

    def believed(self, model: Model) -> Model:
        return self.estimator.believed(model) if isinstance(self.estimator, OwnModel) else model

    def covariance(self, model: Model) -> ca.SX | None:
        if isinstance(self.estimator, Uncertain):
            return self.estimator.covariance(self.z, self.believed(model))
        return None

    def counters(self) -> Variables:
        """One for each of `alarms_of` its estimator."""
        own = self.estimator.counters(self.z) if isinstance(self.estimator, Alarming) else {}
        return own | {name: self.z[name] for name in self.estimator.screen.alarms}

    def admitted(self, z: Variables, model: Model, reading: Reading) -> Reading:
        """Without each sensor whose innovation exceeds the gate, in standard deviations."""
        estimator = self.estimator
        if not (estimator.screen.gated and isinstance(estimator, Uncertain)):
            return reading
        residual, spread = estimator.innovation(z, self.believed(model), reading.y)
        variance = ca.diag(reading.variance(estimator.sensor_noise(), spread))
        beyond = reading.of_present(residual) ** 2 > estimator.s.gate**2 * variance
        return reading.only(reading.present * (1 - beyond))

    def observations(self, model: Model) -> Variables:
        """All that can be recorded of it at one instant."""
        estimator, z, believed = self.estimator, self.z, self.believed(model)
        values = {"estimate": estimator.estimate(z), "gain": estimator.gain(z, believed)}
        if (covariance := self.covariance(model)) is not None:
            values["covariance"] = symmetric(covariance)
        values |= {f"alarm.{name}": count for name, count in self.counters().items()}
        if isinstance(estimator, Reporting):
            values |= {f"signal.{k}": v for k, v in estimator.signals(z, believed).items()}
        return values

    def surprise(self, model: Model, reading: Reading) -> Variables:
        """The innovation; given a covariance also its variances, NIS, and −2 log likelihood."""
        estimator, believed = self.estimator, self.believed(model)
        if not isinstance(estimator, Uncertain):
            return {"innovation": estimator.residual(self.z, believed, reading.y)}
        residual, spread = estimator.innovation(self.z, believed, reading.y)
        expected = ca.diag(reading.variance(estimator.sensor_noise(), spread))
        reading = self.admitted(self.z, model, reading)
        variance = reading.variance(estimator.sensor_noise(), spread)
        used = reading.of_present(residual)
        nis = normalised_square(variance, used)
        misfit = nis + ca.sum1(ca.log(factor(variance)[1]))
        if estimator.screen.gated:
            nis = ca.if_else(ca.sum1(reading.present), nis, ca.SX.nan())
        return {"innovation": residual, "expected": expected, "nis": nis, "misfit": misfit}


def alarms_of(estimator: Estimator) -> Mapping[str, Alarm]:
    """By the names that `Wired.counters` uses."""
    own = estimator.alarms if isinstance(estimator, Alarming) else {}
    return {**own, **estimator.screen.alarms}


def first_values(estimator: Estimator, estimate: ca.SX) -> Variables:
    return estimator.start(estimate) | estimator.screen.start()


def variables_of(parts: Sequence[Wired]) -> Joint:
    return {(part.name, name): value for part in parts for name, value in part.z.items()}


def advanced(
    parts: Sequence[Wired],
    before: Joint,
    world: World,
    method: str,
    t: ca.SX,
    step: ca.SX,
    listening: Collection[Wired] = (),
) -> Joint:
    """Everything at t + step. Those `listening` follow the continuous sensors; the rest predict."""
    reshaped = [
        (part.name, part.estimator)
        for part in parts
        if part not in listening and isinstance(part.estimator, OwnPrediction)
    ]

    def rates(time: ca.SX, joint: Joint) -> Joint:
        around = world(time, joint)
        slopes = dict(around.rates)
        for part in parts:
            z, model = owned(joint, part.name), part.believed(around.model)
            if part in listening:
                slopes |= keyed(part.name, part.estimator.flow(z, model, around.y))
            else:
                slopes |= keyed(part.name, part.estimator.predict(z, model))
        return slopes

    start = dict(before)
    for name, estimator in reshaped:
        start |= keyed(name, estimator.begin_prediction(owned(before, name)))
    end = advance(method, rates, t, step, start)
    for name, estimator in reshaped:
        end |= keyed(name, estimator.end_prediction(owned(end, name)))
    for part in listening:
        if (screen := part.estimator.screen).unwrapped:
            z, around = owned(before, part.name), world(t, before)
            residual = part.estimator.residual(z, part.believed(around.model), around.y)
            end |= keyed(part.name, screen.after_seeing(z, residual, ca.SX.ones(screen.sensors)))
    return {key: end[key] for key in before}


def disturbed(
    parts: Collection[Wired], before: Joint, after: Joint, model: Model, increment: ca.SX
) -> Joint:
    """`after`, with a step's increment of sensor noise through each gain at the step's start."""
    joint = dict(after)
    for part in parts:
        jumps = part.estimator.respond(owned(before, part.name), part.believed(model), increment)
        for key, jump in keyed(part.name, jumps).items():
            joint[key] = after[key] + jump
    return joint


def corrected(parts: Collection[Wired], before: Joint, model: Model, reading: Reading) -> Joint:
    """Everything just after these estimators have used a reading."""
    joint = dict(before)
    for part in parts:
        z = owned(before, part.name)
        estimator, believed = part.estimator, part.believed(model)
        admitted = part.admitted(z, model, reading)
        changes = estimator.correct(z, believed, admitted)
        if estimator.screen.gated:
            changes |= estimator.screen.after_skipping(z, reading.present, admitted.present)
        if estimator.screen.unwrapped:
            residual = estimator.residual(z, believed, reading.y)
            changes |= estimator.screen.after_seeing(z, residual, reading.present)
        joint |= keyed(part.name, changes)
    return joint
