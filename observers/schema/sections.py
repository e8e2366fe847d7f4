"""The tables of a scenario that describe the plant and the experiment."""

from typing import Annotated, Any, Literal, Protocol

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from observers.schema.options import Option, Section
from observers.schema.values import (
    Covariance,
    Formula,
    Formulas,
    Interval,
    Name,
    NotNegative,
    Number,
    Positive,
    Vector,
    Whole,
    between,
    read_list,
)

MAX_STATES = 12
MAX_RUNS = 10_000_000
MAX_STEPS = 5_000_000
SCORED_SHARE = 0.2

Caption = Annotated[str, Field(max_length=200)]
Paragraph = Annotated[str, Field(max_length=4000)]

PROCESS_SPAN = (1e-6, 1e2)
SENSOR_SPAN = (1e-8, 1e2)
COVARIANCE_SPAN = (1e-4, 1e2)


def sensor_names(count: int) -> list[str]:
    return [f"y{k + 1}" for k in range(count)]


class PlantSection(Section):
    preset: str | None = None
    states: Annotated[list[Name], Field(min_length=1, max_length=MAX_STATES)]
    inputs: Annotated[list[Name], Field(max_length=MAX_STATES)] = []
    dynamics: Formulas
    outputs: Annotated[Formulas, Field(min_length=1, max_length=MAX_STATES)]
    parameters: Annotated[dict[Name, Number], Field(max_length=300)] = {}
    noise_input: Annotated[list[Formulas], Field(max_length=MAX_STATES)] | None = None
    angles: list[str] = []
    box: dict[str, Interval] = {}
    name: Caption = ""
    description: Paragraph = ""
    labels: dict[str, Caption] = {}
    units: dict[str, Caption] = {}
    ranges: dict[str, Interval] = {}
    animation: Caption = ""


class NoiseSection(Section):
    process: Annotated[
        Covariance | None,
        Option(
            "Process noise",
            "Ξ",
            "Intensity of the random forces on the plant.",
            "covariance",
            PROCESS_SPAN,
            log=True,
            rows="noises",
            unset="no noise",
        ),
    ] = None
    sensor: Annotated[
        Covariance | None,
        Option(
            "Sensor noise",
            "Θ",
            "Intensity of the noise on the measurements.",
            "covariance",
            SENSOR_SPAN,
            log=True,
            rows="outputs",
            unset="no noise",
            instead_of="sensor_variance",
        ),
    ] = None
    sensor_variance: Annotated[
        Covariance | None,
        Option(
            "Variance of a sample",
            "Θ/Δ",
            "Noise of one reading of a sampled sensor.",
            "covariance",
            SENSOR_SPAN,
            log=True,
            rows="outputs",
            instead_of="sensor",
        ),
    ] = None
    sample_period: Annotated[
        NotNegative,
        Option(
            "Sample period",
            "Δ",
            "Time between readings; 0 is a continuous sensor.",
            span=(0, 0.5),
            unit="s",
        ),
    ] = 0


class StartSection(Section):
    state: Annotated[
        Vector | None, Option("True start", "x₀", "Where the plant starts.", "point", unset="zeros")
    ] = None
    estimate: Annotated[
        Vector | None,
        Option(
            "Estimated start",
            "x̂₀",
            "Where the estimators believe it starts.",
            "point",
            unset="the true start",
        ),
    ] = None
    covariance: Annotated[
        Covariance,
        Option(
            "Start covariance",
            "P₀",
            "How uncertain the start is.",
            "covariance",
            COVARIANCE_SPAN,
            log=True,
        ),
    ] = 1.0
    draw: Annotated[
        Literal["state", "estimate", "none"],
        Option("Drawn in each run", "", "Which start is scattered with covariance P₀.", "choice"),
    ] = "state"


class WorldSection(Section):
    noise_scale: Annotated[
        NotNegative,
        Option(
            "Noise scale",
            "ε",
            "Multiplies all true noise and the scatter of the start. Estimators are not told.",
            span=(1e-4, 1e2),
            log=True,
        ),
    ] = 1
    parameters: dict[str, Number] = {}
    sensor_bias: Annotated[
        Formulas | None,
        Option(
            "Sensor bias",
            "b(t)",
            "A fault added to the measurement.",
            "signals",
            rows="outputs",
            unset="0",
        ),
    ] = None
    outlier_rate: Annotated[
        Number,
        between(0, 1),
        Option(
            "Share of outliers",
            "",
            "The share of sampled readings whose noise is multiplied.",
            span=(0, 0.5),
        ),
    ] = 0
    outlier_size: Annotated[
        Positive,
        Option(
            "Size of outliers",
            "",
            "What their noise is multiplied by. An estimator's gate can skip them.",
            span=(1, 1000),
            log=True,
        ),
    ] = 10


class SimulationSection(Section):
    runs: Annotated[
        Whole,
        between(1, MAX_RUNS),
        Option("Runs", "N", "Repeats, each with its own noise.", "whole", (1, 2000), log=True),
    ] = 100
    duration: Annotated[
        Positive, Option("Duration", "T", "Length of a run.", span=(1, 100), log=True, unit="s")
    ] = 10
    score_from: Annotated[
        NotNegative | None,
        Option(
            "Score from",
            "",
            "Errors, lost runs and NEES are taken from this time to the end: the scored time.",
            unit="s",
            unset="the last fifth",
        ),
    ] = None
    step: Annotated[
        Positive,
        Option("Step", "h", "Time step of the integration.", span=(2e-4, 0.1), log=True, unit="s"),
    ] = 0.01
    first_step: Annotated[
        Positive | None,
        Option(
            "First step",
            "h₀",
            "Start with this finer step and grow to h, to resolve a filter's first transient.",
            span=(1e-5, 0.01),
            log=True,
            unit="s",
            advanced=True,
            unset="the step",
        ),
    ] = None
    seed: Annotated[
        Whole,
        between(0, 2**53 - 1),
        Option("Seed", "", "The same seed gives the same noise.", "whole", (0, 100)),
    ] = 0
    method: Annotated[
        Literal["rk4", "euler"],
        Option("Method", "", "Euler steps pump energy into oscillators.", "choice"),
    ] = "rk4"
    input: Annotated[
        Formulas | None,
        Option("Input", "u(t)", "What drives the plant.", "signals", rows="inputs", unset="0"),
    ] = None
    lost_above: dict[str, Positive] = {}

    @property
    def scored_start(self) -> float:
        return (1 - SCORED_SHARE) * self.duration if self.score_from is None else self.score_from

    def lasting(self, duration: float) -> dict[str, float]:
        """The changes to a scenario for another duration, of which the same share is scored."""
        changes = {"simulation.duration": duration}
        if self.score_from and duration != self.duration:
            changes["simulation.score_from"] = self.score_from / self.duration * duration
        return changes


class ControllerSection(Section):
    kind: Literal["lqr", "sdre", "series"] = "lqr"
    controls: list[str] | None = None
    disturbances: list[str] = []
    cost: Formula | None = None
    degree: Annotated[
        Whole,
        between(1, 7),
        Option(
            "Degree",
            "d",
            "Of the series feedback. Its value function has one more.",
            "whole",
            (1, 7),
        ),
    ] = 3
    feedback: Caption = "state"
    parameters: Annotated[list[str], Field(max_length=4)] = []


def _without_blanks(table: Any) -> Any:
    return {k: v for k, v in table.items() if v != ""} if isinstance(table, dict) else table


def _column_name(value: Any) -> Any:
    return f"column {value}" if type(value) is int else value


Column = Annotated[Caption, BeforeValidator(_column_name)]
Columns = Annotated[list[Column], Field(max_length=MAX_STATES), BeforeValidator(read_list)]
ByColumn = Annotated[dict[Caption, Number], BeforeValidator(_without_blanks)]


class LogSection(Section):
    time: Column | None = None
    period: Positive | None = None
    outputs: Columns | None = None
    inputs: Columns | None = None
    truth: Annotated[dict[str, Column], BeforeValidator(_without_blanks)] = {}
    scale: ByColumn = {}
    offset: ByColumn = {}
    decimal: Literal[".", ","] | None = None
    day_first: StrictBool | None = None
    encoding: Caption | None = None
    sheet: Caption | None = None

    @model_validator(mode="before")
    @classmethod
    def _blank_is_unset(cls, data: Any) -> Any:
        return _without_blanks(data)


class PageSection(Section):
    """What the page shows and offers first. It changes no result."""

    controls: Annotated[list[Caption], Field(max_length=100)] | None = None
    map: Annotated[list[Caption], Field(max_length=2)] = []
    noise_scale: Positive = 1

    @property
    def lists(self) -> dict[str, list[str]]:
        """Each list of keys that is given, by its own key."""
        both = {"page.controls": self.controls, "page.map": self.map}
        return {name: keys for name, keys in both.items() if keys}


class Tables(Protocol):
    """A scenario as the layers below it see it: every table but the estimators."""

    @property
    def plant(self) -> PlantSection: ...
    @property
    def noise(self) -> NoiseSection: ...
    @property
    def start(self) -> StartSection: ...
    @property
    def world(self) -> WorldSection: ...
    @property
    def simulation(self) -> SimulationSection: ...
    @property
    def controller(self) -> ControllerSection | None: ...
    @property
    def log(self) -> LogSection | None: ...
