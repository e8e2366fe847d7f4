"""What the page's routes answer, and the edits that a wish may hold.

The browser's types are generated from this module, `callbacks/wish.py` and `layouts/protocol.py`:
run `python -m tests.page.protocol` after a change.
"""

from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from layouts.protocol import Changes, Content, ControlState, Figure, Film, Overlay, Scene

Document = dict[str, Any]
"""A scenario as plain data."""


class SetEdit(TypedDict):
    op: Literal["set"]
    value: Changes
    control: NotRequired[str]
    """The control that made the edit, beside which a refusal is shown."""
    sliding: NotRequired[bool]
    """The browser's own mark on a slider's edit."""


class TextEdit(TypedDict):
    """The value is a name, a link, or a file's bytes in hexadecimal."""

    op: Literal["add", "preset", "estimate-parameter", "link", "file"]
    value: str


class IndexEdit(TypedDict):
    op: Literal["remove", "estimate-bias"]
    value: int


class ScenarioEdit(TypedDict):
    op: Literal["scenario", "restore"]
    value: Document


class LessonStep(TypedDict):
    lesson: str
    step: NotRequired[int | str]


class StepEdit(TypedDict):
    op: Literal["step"]
    value: LessonStep


WellFormedEdit = SetEdit | TextEdit | IndexEdit | ScenarioEdit | StepEdit
"""What the browser sends. `Edit` admits any value, so that a bad one is refused on its own."""


class Controls(TypedDict):
    digest: str
    layout: Content | None
    """None if the browser has the layout with this digest."""
    states: dict[str, ControlState]
    messages: dict[str, str]
    """By the control or fold beside which each stands."""
    idle: dict[str, str]
    """Why a control has no effect, for each that has none."""


class Settings(TypedDict):
    scenario: Document
    baseline: Document
    link: str
    refused: list[SetEdit]
    """The browser sends these again, until the user mends them."""
    alert: str
    controls: Controls


class Frame(TypedDict, total=False):
    """One line of the answer to a wish. What it leaves out stays as it is."""

    settings: Settings
    lesson: Content
    view: Content
    figures: dict[str, Figure]
    """By chart. Without `view` they are a sketch of the charts in sight."""
    scene: Scene | None
    films: dict[str, list[Film]]
    slots: dict[str, Content]
    """By the element's id."""
    status: str
    progress: float
    """The share of the work that is done. More frames follow."""
    halted: bool
    """Nothing could run, and `slots` say why."""
    alert: str
    busy: str
    """The server has no room, so the browser asks again later."""
    upload: bool
    """The server lacks the log, so the browser sends it and asks again."""


class Alert(TypedDict):
    """Any route's refusal."""

    alert: str


class CheckRow(TypedDict):
    id: str
    rank: int
    """Rows stand in rising order of it."""
    content: Content


class Limit(TypedDict):
    """The certified values of a control. An end that is left out is open."""

    low: NotRequired[float]
    high: NotRequired[float]
    label: str


class ChecksAnswer(TypedDict, total=False):
    """One line. Each row comes as soon as it is decided, and the rest after the last row."""

    row: CheckRow
    verdict: str
    """Of an estimator's positivity alone, which follows a drag."""
    overlays: dict[str, Overlay]
    limits: dict[str, Limit]
    """By the control's id."""


class LogAnswer(TypedDict):
    digest: str


class DialogAnswer(TypedDict):
    content: Content


class Answers(TypedDict):
    """A line of the answer, by the route under `/_lab/`. An export that succeeds is a file."""

    frames: Frame
    checks: ChecksAnswer | Alert
    log: LogAnswer | Alert
    dialog: DialogAnswer | Alert
    export: Alert


Answer = Frame | ChecksAnswer | LogAnswer | DialogAnswer | Alert
