"""A setting is declared once, here; its control, shape check and reference docs follow from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError

from observers.errors import suggestion

Form = Literal[
    "number",
    "whole",
    "switch",
    "choice",
    "point",  # one number for each row
    "points",  # any number of points
    "per-row",  # one number for all rows, or one for each
    "matrix",
    "covariance",
    "poles",
    "signals",  # one expression in t for each row
    "functions",  # any number of expressions in the states
]
Axis = Literal["states", "outputs", "inputs", "noises"]


@dataclass(frozen=True)
class Option:
    """What users see of a setting. `span` is the slider's range, not a limit on the value."""

    title: str
    symbol: str
    help: str
    form: Form = "number"
    span: tuple[float, float] = (0.0, 1.0)
    log: bool = False
    rows: Axis = "states"
    columns: Axis | None = None
    unit: str = ""
    advanced: bool = False
    """Folded away in the page until it is asked for or has a value."""
    prominent: bool = False
    """Among the page's key controls, unless the scenario names its own."""
    unset: str = ""
    """What holds when the setting is left out, if its default value does not say."""
    instead_of: str = ""
    """A setting that cannot be given together with this one."""


class Section(BaseModel):
    """A table of a scenario: immutable, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                context = {"key": str(key)[:80], "advice": suggestion(key, cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key. {advice}", context)
        return data


def declared_options(section: type[Section]) -> Iterator[tuple[str, Option]]:
    for name, field in section.model_fields.items():
        yield from ((name, item) for item in field.metadata if isinstance(item, Option))
