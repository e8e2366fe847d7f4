"""From an estimator's options, and what it is told of the plant, to its design."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, TypeVar

import numpy as np
from pydantic import Field

from observers.arrays import Array
from observers.errors import ScenarioError, refusal
from observers.estimators.base import Estimator
from observers.estimators.notes import Note
from observers.estimators.parts import Uncertain
from observers.estimators.portraits import Portrait
from observers.estimators.screening import Screen
from observers.estimators.theorems import LinearLoop, Theorem
from observers.model.plant import Plant
from observers.model.setup import Setup, covariance_matrix
from observers.numerics.linear import is_definite, solve_definite
from observers.proofs.rounding import rounding_noise
from observers.schema.options import Option, Section
from observers.schema.sections import COVARIANCE_SPAN, PROCESS_SPAN, SENSOR_SPAN
from observers.schema.values import Covariance, Positive, Vector, Whole, between

COLOURS = 12


DesignPoint = Annotated[
    Vector | None,
    Option(
        "Design point",
        "x̄",
        "The state at which the plant is linearised for the design.",
        "point",
        advanced=True,
        unset="the origin",
    ),
]


@dataclass(frozen=True)
class Remedy:
    """Why an estimator may lose its runs, and the options that take that cause away."""

    reason: str
    offer: str
    options: dict[str, Any]


class EstimatorOptions(Section):
    """One `[[estimators]]` table."""

    title: ClassVar[str]
    summary: ClassVar[str]
    equations: ClassVar[tuple[str, ...]]
    """In LaTeX, for the Inside view."""
    assumes: ClassVar[tuple[str, ...]] = ("process", "sensor")
    """Which of the assumed noise settings have an effect."""

    is_random: ClassVar[bool] = False
    """Whether it draws random numbers of its own."""
    exports_to_c: ClassVar[bool] = False
    has_kernel: ClassVar[bool] = False
    """Whether it brings compiled code of its own, which is loaded before a run is timed."""

    kind: str
    label: Annotated[str, Field(max_length=60, pattern=r"^[^\x00-\x1f]*$")] | None = None
    colour: Annotated[Whole, between(0, COLOURS - 1)] | None = None
    process: Annotated[
        Covariance | None,
        Option(
            "Assumed process noise",
            "Ξ",
            "More makes the estimator trust its model less.",
            "covariance",
            PROCESS_SPAN,
            log=True,
            rows="noises",
            unset="noise.process",
        ),
    ] = None
    sensor: Annotated[
        Covariance | None,
        Option(
            "Assumed sensor noise",
            "Θ",
            "More makes the estimator trust the sensor less.",
            "covariance",
            SENSOR_SPAN,
            log=True,
            rows="outputs",
            unset="noise.sensor",
        ),
    ] = None
    covariance: Annotated[
        Covariance | None,
        Option(
            "Assumed start covariance",
            "P₀",
            "More makes the first corrections bolder.",
            "covariance",
            COVARIANCE_SPAN,
            log=True,
            unset="start.covariance",
        ),
    ] = None

    gate: Annotated[
        Positive | None,
        Option(
            "Gate",
            "g",
            "Skips a sampled reading whose innovation exceeds this many standard deviations.",
            span=(1, 20),
            log=True,
            advanced=True,
            unset="none",
        ),
    ] = None

    @abstractmethod
    def design(self, assumed: "Assumptions") -> "Design":
        """Do the numerical design. Raises `ScenarioError` or `DesignError` if there is none."""

    def latex(self) -> tuple[str, ...]:
        """The equations that hold for these options."""
        return self.equations

    def idle(self) -> dict[str, str]:
        """The options that the others leave without effect on the estimate, each with why."""
        return {}

    def remedy(self) -> Remedy | None:
        """What to say and offer if it loses many runs with these options."""
        return None


@dataclass(frozen=True, eq=False)
class Linearisation:
    point: Array
    A: Array
    C: Array
    D: Array


@dataclass(frozen=True, eq=False)
class Assumptions:
    setup: Setup
    options: EstimatorOptions
    index: int

    @property
    def plant(self) -> Plant:
        return self.setup.plant

    def key(self, option: str = "") -> str:
        return f"estimators.{self.index}.{option}".rstrip(".")

    def refusal(self, option: str, message: str) -> ScenarioError:
        return refusal(self.key(option), message)

    @property
    def process(self) -> Array:
        """W, the intensity of the noise that enters through D."""
        if self.options.process is not None:
            return covariance_matrix(self.options.process, self.plant.noises)
        if self.setup.process is None:
            return np.zeros((self.plant.noises, self.plant.noises))
        return self.setup.process

    @property
    def sensor(self) -> Array:
        """Θ, which is definite."""
        key, sensor = "noise.sensor", self.setup.sensors.noise
        if self.options.sensor is not None:
            key, sensor = self.key("sensor"), covariance_matrix(self.options.sensor, self.plant.p)
        elif self.setup.noise.sensor_variance is not None:
            key = "noise.sensor_variance"
            if sensor is None:
                raise refusal(
                    key,
                    "is the variance of one sample, so it needs a log or a "
                    "noise.sample_period above zero",
                )
        if sensor is None:
            raise refusal(key, "is missing, and this estimator needs it")
        if not is_definite(sensor):
            raise refusal(
                key,
                "is singular, but this estimator divides by it. Give every sensor some noise; "
                "for a run without noise, set world.noise_scale to 0 instead",
            )
        return sensor

    @property
    def sensor_is_per_reading(self) -> bool:
        """Whether Θ comes from the variance of one reading, and so depends on the period."""
        return self.options.sensor is None and self.setup.noise.sensor_variance is not None

    @property
    def sensor_inverse(self) -> Array:
        return solve_definite(self.sensor, np.eye(self.plant.p))

    @property
    def covariance(self) -> Array:
        if self.options.covariance is None:
            return self.setup.covariance
        return covariance_matrix(self.options.covariance, self.plant.n)

    def _exists(self, matrix: str, point: Array) -> bool:
        """Where the chain rule leaves a slope undefined, those nearby must tend to one value."""
        value = self.setup.at(point)[matrix]
        undefined = ~np.isfinite(self.setup.at(point, strict=True)[matrix])
        if not undefined.any() or not np.isfinite(value).all():
            return not undefined.any()
        steps = self.setup.scattered(8) - self.setup.box.mean(axis=1)
        near, far = (
            np.fmax.reduce(
                np.abs(self.setup.at(point + size * np.vstack([steps, -steps]))[matrix] - value)
            )
            for size in (1e-10, 0.1)
        )
        return bool(np.all(near[undefined] <= 1e-3 * far[undefined]))

    def linearise(self, design_point: list[float] | None, needed: str = "JCD") -> Linearisation:
        """The Jacobians at a point, with no input. Those in `needed` must exist there."""
        point = np.array(design_point or [0.0] * self.plant.n)
        values = self.setup.at(point)
        if not all(self._exists(name, point) for name in needed):
            where = ", ".join(f"{value:g}" for value in point)
            message = f"the plant has no derivative at ({where}); design at another point"
            raise self.refusal("design_point", message)
        noise, n = rounding_noise(self.setup, point), self.plant.n
        A, C = np.where(noise[:n], 0.0, values["J"]), np.where(noise[n:], 0.0, values["C"])
        return Linearisation(point, A, C, values["D"])


SomeTheorem = TypeVar("SomeTheorem", bound=Theorem)


@dataclass(frozen=True)
class Offer:
    """A value for an option that is worth a button."""

    text: str
    value: Any


@dataclass(frozen=True, eq=False)
class Design:
    """An estimator, and all that its kind declares about it."""

    estimator: Estimator
    theorems: tuple[Theorem, ...] = ()
    loop: LinearLoop | None = None
    """If it has one constant gain."""
    portrait: Portrait | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    """The values that the design gave to options left unset."""
    offers: Callable[[], Mapping[str, Offer]] = dict
    """By option. They may be costly, so they are found only when asked for."""
    tied_to_period: bool = False
    """Whether its numbers hold only for the period at which it was designed."""
    smoothable: bool = False
    """Whether the smoother continues it backward, and so should assume what it assumes."""
    notes: tuple[Note, ...] = ()
    """What is known to be amiss before it runs. The estimator's label is filled in later."""

    def theorem(self, kind: type[SomeTheorem]) -> SomeTheorem | None:
        return next((theorem for theorem in self.theorems if isinstance(theorem, kind)), None)


def screened(estimator: Estimator, assumed: Assumptions) -> list[Note]:
    """Put the gate and the watch on angles before any estimator. Returns what to say of that."""
    gate, sampled = assumed.options.gate, assumed.setup.sensors.sampled
    if gate and not isinstance(estimator, Uncertain):
        raise assumed.refusal("gate", "needs a covariance, and this estimator has none")
    estimator.screen = Screen.of(assumed.setup, gated=bool(gate) and sampled)
    if estimator.screen.gated:
        estimator.numbers["gate"] = np.array(gate)
    elif gate:
        return [Note("The gate skips single readings, so it does nothing to continuous sensors.")]
    return []


def design_of(assumed: Assumptions) -> Design:
    """The kind's own design, with what all kinds share."""
    design = assumed.options.design(assumed)
    return replace(design, notes=(*design.notes, *screened(design.estimator, assumed)))
