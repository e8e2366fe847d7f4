"""The data that layouts build for the browser. `callbacks/protocol.py` puts it into answers.

The browser's types are generated from both: run `python -m tests.page.protocol` after a change.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, NotRequired, Required

from dash.development.base_component import Component
from numpy.typing import NDArray
from pydantic import GetPydanticSchema
from typing_extensions import TypedDict  # Pydantic reads that of `typing` only from Python 3.12.


def _sent_as(form: Any) -> GetPydanticSchema:
    """Marks a type to which `callbacks/encoding.py` gives another form."""
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(form))


class Packed(TypedDict):
    """An array in Plotly's binary form."""

    dtype: Literal["f4", "u4", "u1"]
    bdata: str
    shape: NotRequired[str]


class DashComponent(TypedDict):
    namespace: str
    type: str
    props: dict[str, Any]


Numbers = Annotated[NDArray[Any], _sent_as(Packed)]
_Part = Annotated[Component, _sent_as(DashComponent)] | str
Content = _Part | Sequence[_Part | None]
"""The children of an element."""
Changes = Mapping[str, Any]
"""New values for dotted keys of the scenario."""


# Figures: the part of Plotly's format that is in use.


class Font(TypedDict, total=False):
    family: str
    size: float
    color: str


class Line(TypedDict):
    color: str
    width: float
    dash: str


class Marker(TypedDict):
    color: str
    size: float
    symbol: str


class TraceMeta(TypedDict, total=False):
    owner: str
    """The label of the estimator that it belongs to."""
    follow: bool
    """Whether a dot rides the trace as the run plays."""
    radius: float
    """That of a dot which jumps from sample to sample."""
    lasting: bool
    """Whether it takes all runs. A sketch has only one, and keeps this trace as it was."""


class Trace(TypedDict, total=False):
    """A line or an area has `line`, dots have `marker`, and a heat map has `z` and its scale."""

    x: Required[Numbers]
    y: Required[Numbers]
    meta: TraceMeta
    mode: Literal["lines", "markers"]
    line: Line
    fill: Literal["toself", "none"]
    fillcolor: str | None
    marker: Marker
    type: Literal["heatmap"]
    z: Numbers
    zmin: float
    zmax: float
    colorscale: list[tuple[float, str]]
    showscale: bool
    name: str
    showlegend: bool
    text: list[str] | list[list[str]]
    hoverinfo: Literal["skip", "all"]
    hovertemplate: str
    customdata: Numbers
    """The run of each point, which a click replays."""


class AxisTitle(TypedDict):
    text: str
    standoff: float
    font: Font


class PlotAxis(TypedDict, total=False):
    title: Required[AxisTitle]
    type: Required[Literal["linear", "log"]]
    range: Required[list[float]]
    visible: bool
    fixedrange: bool
    automargin: bool
    exponentformat: str
    dtick: int | str | None
    tickformat: str
    tickvals: list[int]
    ticktext: list[str]
    tickangle: float
    showgrid: bool
    gridcolor: str
    zeroline: bool
    zerolinecolor: str


class Margin(TypedDict):
    l: float  # noqa: E741
    r: float
    t: float
    b: float
    autoexpand: bool


class EntryPick(TypedDict):
    """The place of a click becomes entry `index` of the list `whole`."""

    key: str
    whole: list[float]
    index: int


class CellPick(TypedDict):
    """A click between two edges takes that cell's value."""

    key: str
    edges: list[float]
    values: list[float]


class StartHandle(TypedDict):
    """The starting estimate in a chart, where it can be dragged."""

    at: list[float]
    picks: list[EntryPick]


class ChartMeta(TypedDict, total=False):
    start: StartHandle
    timed: Required[bool]
    """Whether the horizontal axis is time."""
    scored: tuple[float, float]
    """The scored time, whose start can be dragged."""
    windowed: bool
    """Whether zooming asks the server for that span."""
    overlay: str
    """The name of the overlay that belongs on this chart."""
    picks: Sequence[EntryPick | CellPick]
    """For each axis, the setting that a click changes."""
    wholes: Changes
    """What a click sets besides."""


class ShadeLabel(TypedDict):
    text: str
    textposition: str
    font: Font


class Shade(TypedDict):
    """A span of the horizontal axis, behind the traces."""

    type: Literal["rect"]
    layer: Literal["below"]
    yref: Literal["paper"]
    x0: float
    x1: float
    y0: float
    y1: float
    fillcolor: str
    line: dict[str, float]
    label: ShadeLabel


class HoverLabel(TypedDict):
    bgcolor: str
    font: Font


class ModeBar(TypedDict):
    bgcolor: str
    color: str
    activecolor: str


class Layout(TypedDict):
    xaxis: PlotAxis
    yaxis: PlotAxis
    margin: Margin
    font: Font
    paper_bgcolor: str
    plot_bgcolor: str
    showlegend: bool
    hovermode: str
    hoverlabel: HoverLabel
    modebar: ModeBar
    meta: ChartMeta
    shapes: NotRequired[list[Shade]]


class Figure(TypedDict):
    data: list[Trace]
    layout: Layout


class Overlay(TypedDict):
    """What a check certifies, laid over a chart."""

    traces: list[Trace]
    note: str


# What the player animates.

FilmKind = Literal["curve", "heat", "cloud", "path"]


class Film(TypedDict):
    """Pictures over a chart, one from each of `times` on. `frames` holds them end to end.

    A curve's picture is its heights over `x`, and a heat map's its opacities on `x` by `y`.
    That of a cloud or a path is pairs of coordinates.
    """

    kind: FilmKind
    times: Numbers
    frames: Numbers
    colour: str
    x: NotRequired[Numbers]
    y: NotRequired[Numbers]
    dashed: NotRequired[bool]


class Body(TypedDict):
    """The plant, or the ghost of an estimate."""

    label: str
    colour: str
    ghost: bool
    path: list[Numbers]
    """Each state over time."""


class StageColours(TypedDict):
    text: str
    muted: str
    grid: str
    surface: str


class SensorSignal(TypedDict):
    label: str
    values: Numbers
    """The latest reading at each of the scene's times."""
    span: list[float]
    state: int
    """The state that it reads directly, or −1."""


class Wire(TypedDict):
    label: str
    values: Numbers


class Wires(TypedDict):
    input: NotRequired[Wire]
    state: Wire
    reading: Wire
    residual: Wire
    gain: Wire
    estimate: Wire
    expected: Wire


class Diagram(TypedDict):
    """One estimator's loop beside the plant."""

    label: str
    colour: str
    source: str
    """What sets the input."""
    fedBack: bool
    wires: Wires


class Stage(TypedDict):
    start: list[float]
    """The starting estimate, which can be dragged."""
    sensors: list[SensorSignal]
    diagram: NotRequired[Diagram]
    """Drawn in place of the plant."""
    animation: str | None
    states: list[str]
    labels: list[str]
    parameters: dict[str, float]
    box: list[list[float]]
    inputs: list[Numbers]
    bodies: list[Body]
    theme: StageColours


class Scene(TypedDict):
    time: Numbers
    stage: NotRequired[Stage]
    opens_at: NotRequired[float]
    """The time that is shown first, if the start has nothing to show."""


# Controls.


class SliderScale(TypedDict):
    low: float
    high: float
    log: bool
    whole: bool


class ControlState(TypedDict):
    """What changes in a control without a redraw."""

    key: str
    value: Any
    optional: bool
    inherited: bool
    reset: Changes | None
    shapes: list[Changes]
    scales: list[SliderScale | None]
    """One for each input."""
