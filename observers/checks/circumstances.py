"""Everything in a scenario that could void a theorem, and how a check says what it does about it.

Each key of a scenario stands here: under a circumstance, in `ANALYSED` or in `INERT`. A test fails
on a key that does not, and `Treatments` on a circumstance that a check leaves out.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum

import numpy as np

from observers.checks.case import Case
from observers.checks.wording import place
from observers.estimators.parts import OwnModel
from observers.estimators.theorems import RiccatiBounds
from observers.schema.expressions import Expression


@dataclass(frozen=True)
class Obstacle:
    """Why a theorem does not apply."""

    name: str
    sentence: str


def _any_signal(signals: Collection[Expression]) -> bool:
    return any(signal.names or signal.evaluate({}) != 0 for signal in signals)


def _is_sampled(case: Case) -> bool:
    return case.setup.sensors.sampled or case.setup.noise.sensor_variance is not None


def _has_noise(case: Case) -> bool:
    setup = case.setup
    levels = [level for level in (setup.process, setup.sensors.noise) if level is not None]
    return setup.world.noise_scale > 0 and any(level.any() for level in levels)


def _has_disturbance(case: Case) -> bool:
    signals = dict(zip(case.setup.plant.inputs, case.setup.inputs, strict=True))
    return _any_signal([signals[name] for name in case.setup.disturbances])


def _has_input(case: Case) -> bool:
    recorded = case.setup.plant.m > 0 and not case.setup.simulated
    return recorded or _any_signal(case.setup.told_inputs)


def _names_the_time(case: Case) -> bool:
    plant = case.setup.plant
    return any("t" in expression.names for expression in (*plant.dynamics, *plant.outputs))


def _is_drawn(case: Case, which: str) -> bool:
    setup = case.setup
    scattered = setup.world.noise_scale > 0 and bool(setup.covariance.any())
    return scattered and setup.start.draw == which


def _starts_wrong(case: Case) -> bool:
    drawn = _is_drawn(case, "state") or _is_drawn(case, "estimate")
    return drawn or not np.array_equal(case.setup.state, case.setup.estimate)


def _has_delay(case: Case) -> bool:
    return bool(case.member and case.member.design.loop and case.member.design.loop.delay)


def _has_typed_model(case: Case) -> bool:
    loop = case.member.design.loop if case.member else None
    return loop is not None and not loop.is_linearisation


def _is_linearised(case: Case) -> bool:
    own_model = case.member is not None and isinstance(case.member.estimator, OwnModel)
    # Such a model follows time and the inputs, so only curvature in the state sets it apart.
    return own_model and (bool(case.domain.curved[:-1].any()) or not case.domain.is_smooth)


def _has_extra_terms(case: Case) -> bool:
    theorem = case.theorem(RiccatiBounds)
    return theorem is not None and bool(theorem.extra_terms)


def _has_varying_noise(case: Case) -> bool:
    plant = case.setup.plant
    return any(entry.names - {*plant.parameters} for row in plant.noise_input for entry in row)


@dataclass(frozen=True)
class _Entry:
    noun: str
    """Follows "without"."""
    needs: str
    """Follows "The theorem needs"."""
    is_present: Callable[[Case], bool]
    keys: tuple[str, ...]
    """The keys that bring it about. `estimators.KEY` is that of any estimator."""


class Circumstance(Enum):
    SAMPLING = _Entry(
        "sampling",
        "continuous sensors, and these are sampled",
        _is_sampled,
        (
            "noise.sample_period",
            "noise.sensor_variance",
            "log",
            # These act on sampled readings alone.
            "world.outlier_rate",
            "world.outlier_size",
            "estimators.gate",
        ),
    )
    WRONG_MODEL = _Entry(
        "a wrong parameter",
        "the true model, and a true parameter differs from the assumed one",
        lambda case: not np.array_equal(case.setup.parameters, case.setup.true_parameters),
        ("world.parameters",),
    )
    LINEARISED = _Entry(
        "the linearisation",
        "the true model, and this filter runs on a linear one",
        _is_linearised,
        ("estimators.kind",),
    )
    NOISE = _Entry(
        "noise",
        "a run without noise",
        _has_noise,
        ("noise.process", "noise.sensor", "world.noise_scale"),
    )
    VARYING_NOISE = _Entry(
        "noise that varies",
        "noise that does not depend on the state, the inputs or the time",
        _has_varying_noise,
        ("plant.noise_input",),
    )
    SENSOR_BIAS = _Entry(
        "the sensor's fault",
        "sensors without a fault",
        lambda case: _any_signal(case.setup.bias),
        ("world.sensor_bias",),
    )
    DISTURBANCE = _Entry(
        "the hidden disturbance",
        "a plant without a hidden disturbance",
        _has_disturbance,
        ("controller.disturbances",),
    )
    INPUT = _Entry(
        "the typed input", "a plant without input", _has_input, ("simulation.input", "log")
    )
    FEEDBACK = _Entry(
        "the controller",
        "a plant without input, and a controller drives this one",
        lambda case: bool(case.setup.controls),
        ("controller.controls", "controller.feedback"),
    )
    TIME = _Entry(
        "the change in time",
        "a plant that does not change with time",
        _names_the_time,
        ("plant.dynamics", "plant.outputs", "simulation.duration"),
    )
    NONLINEAR = _Entry(
        "the plant's curvature",
        "a linear plant",
        lambda case: not case.domain.is_linear,
        ("plant.dynamics", "plant.outputs"),
    )
    JUMP = _Entry(
        "the jump",
        "a plant with no jump or pole",
        lambda case: case.domain.jump is not None,
        ("plant.dynamics", "plant.outputs"),
    )
    ANGLE_SENSOR = _Entry(
        "a residual that wraps",
        "residuals that cannot wrap, and a sensor reads an angle",
        lambda case: any(case.setup.sensors.angles),
        ("plant.angles",),
    )
    WRONG_START = _Entry(
        "a wrong start",
        "an exact start",
        _starts_wrong,
        ("start.state", "start.estimate", "start.draw", "start.covariance"),
    )
    DRAWN_STATE = _Entry(
        "the scatter of the true start",
        "a true start that is not drawn",
        lambda case: _is_drawn(case, "state"),
        ("start.draw", "start.covariance"),
    )
    DELAY = _Entry("the delay", "a loop without delay", _has_delay, ("estimators.loop_delay",))
    TYPED_MODEL = _Entry(
        "the typed design model",
        "the plant's own linearisation",
        _has_typed_model,
        ("estimators.design_a", "estimators.design_c"),
    )
    EXTRA_TERMS = _Entry(
        "α and γ",
        "α = 0 and no γ",
        _has_extra_terms,
        ("estimators.forgetting", "estimators.gamma", "estimators.target"),
    )

    @property
    def id(self) -> str:
        return self.name.lower().replace("_", "-")

    def is_in(self, case: Case) -> bool:
        return bool(self.value.is_present(case))

    def obstacle(self, case: Case) -> Obstacle:
        needs = self.value.needs
        if self is Circumstance.JUMP and case.domain.jump is not None:
            needs += f", and there may be one at {place(case.domain, case.domain.jump)}"
        return Obstacle(self.id, f"The theorem needs {needs}.")


ANALYSED = {
    "plant": ("preset", "states", "inputs", "parameters", "box"),
    "controller": ("kind", "cost", "degree", "parameters"),
    "estimators": (
        *("process", "sensor", "covariance", "poles", "gain", "loop_gain", "design_point"),
        *("design_points", "lyapunov", "steady", "blend", "p", "q", "bias_bound"),
    ),
}
"""By table, the keys that only set numbers of the plant or the design, which checks read."""

INERT = {
    "": ("version", "title"),
    "plant": ("name", "description", "labels", "units", "ranges", "animation"),
    "page": ("controls", "map", "noise_scale"),
    # Theorems are about the equations. A run whose step is too coarse for them gets a note.
    "simulation": ("runs", "seed", "score_from", "lost_above", "step", "first_step", "method"),
    # No theorem covers the kinds that have the last three.
    "estimators": ("label", "colour", "spacing", "period", "particles"),
}
"""By table, the keys that change nothing of which a theorem speaks."""


@dataclass(frozen=True)
class Treatments:
    """What one check does about each circumstance."""

    voids: tuple[Circumstance, ...]
    """The check is then not applicable."""
    sets_aside: tuple[Circumstance, ...]
    """Its claims then begin with "Without"."""
    covers: tuple[Circumstance, ...]
    """The proof, or what it claims, takes these in."""
    unaffected: tuple[Circumstance, ...]

    def __post_init__(self) -> None:
        named = [*self.voids, *self.sets_aside, *self.covers, *self.unaffected]
        if unclear := [each.name for each in Circumstance if named.count(each) != 1]:
            raise TypeError(f"A check must treat each of these in one way: {', '.join(unclear)}")

    def obstacles(self, case: Case) -> tuple[Obstacle, ...]:
        return tuple(each.obstacle(case) for each in self.voids if each.is_in(case))

    def set_aside(self, case: Case) -> tuple[Circumstance, ...]:
        return tuple(each for each in self.sets_aside if each.is_in(case))
