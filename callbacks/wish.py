"""What the browser asks for. It holds all that the answer depends on, so any worker will do."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from layouts.theme import DARK, LIGHT, Theme


class Edit(BaseModel):
    """`callbacks/protocol.py` declares the value that each operation takes."""

    op: Literal[
        "set",
        "add",
        "remove",
        "preset",
        "link",
        "file",
        "scenario",
        "restore",
        "step",
        "estimate-parameter",
        "estimate-bias",
    ]
    value: Any = None
    control: str = ""


class Upload(BaseModel):
    digest: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
    name: Annotated[str, Field(max_length=300)]


class Wish(BaseModel):
    scenario: dict[str, Any] | None = None
    """The last valid scenario; None on arrival."""
    baseline: dict[str, Any] | None = None
    """The scenario as it was opened, to which a reset returns."""
    edits: Annotated[list[Edit], Field(max_length=200)] = []
    choices: dict[str, Annotated[str, Field(max_length=4000)]] = {}
    """What is looked at: the view, the run, the state."""
    theme: Literal["light", "dark"] = "light"
    controls: str = ""
    """The digest of the controls that the browser has."""
    has_plots: bool = False
    """Whether the browser shows this view already, and can keep it if nothing runs."""

    log: Upload | None = None
    pinned: str | None = None
    """A scenario to compare with, packed as in a link."""
    form: dict[str, Annotated[str, Field(max_length=60_000)]] = {}
    """The fields of a dialog."""
    in_sight: Annotated[list[str], Field(max_length=200)] | None = None
    """Asks for a sketch during a drag: these charts alone, and no controls or text."""

    @property
    def colours(self) -> Theme:
        return DARK if self.theme == "dark" else LIGHT
