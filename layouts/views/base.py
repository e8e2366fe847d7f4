"""What a view is given, and what it returns."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from layouts.elements import attributes, icon_button, segments
from layouts.naming import Names, symbol
from layouts.protocol import Content, Figure, Film, Scene
from layouts.theme import Theme
from observers.scenario.experiment import Experiment, Member
from observers.schema.values import read_number
from observers.simulation.result import EstimatorResult, Result
from observers.simulation.study import KeptPaths

_KEPT_RUNS, _KEPT_NUMBERS = 256, 3_000_000
_GRAPH_CONFIG = {
    "displaylogo": False,
    "showSendToCloud": False,
    "doubleClick": "reset",
    "modeBarButtons": [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
    "toImageButtonOptions": {"filename": "observer-lab", "scale": 3},
}


def chosen(choices: Mapping[str, str], name: str, count: int, default: int = 0) -> int:
    """A choice among `count` things. A link may hold any text, or one for another plant."""
    text = choices.get(name, "")
    return int(text) if text.isdecimal() and int(text) < count else min(default, count - 1)


@dataclass(frozen=True, eq=False)
class Subject:
    """An experiment, and how the user looks at it."""

    experiment: Experiment
    theme: Theme
    choices: Mapping[str, str]
    in_sight: Collection[str] | None = None
    """For a sketch, the only charts that are wanted."""

    def samples(self, count: int) -> int:
        return count if self.in_sight is None else count // 2

    def wants(self, *prefixes: str) -> bool:
        """Whether any chart whose name starts so is wanted."""
        names = tuple(f"chart-{prefix}" for prefix in prefixes)
        return self.in_sight is None or any(name.startswith(names) for name in self.in_sight)

    @cached_property
    def names(self) -> Names:
        return Names.of(self.experiment.scenario.plant)

    def choice(self, name: str, count: int, default: int = 0) -> int:
        return chosen(self.choices, name, count, default)

    def number(self, name: str, default: float) -> float:
        try:
            return read_number(self.choices.get(name, ""))
        except ValueError:
            return default

    @property
    def run(self) -> int:
        """The run that is replayed. Users count runs from 1."""
        return max(self.choice("run", self.experiment.scenario.simulation.runs + 1) - 1, 0)

    def outcomes(self, result: Result) -> Iterator[tuple[Member, EstimatorResult, str]]:
        """Each estimator that ran, with its result and its colour."""
        for member in self.experiment.members:
            yield member, result.estimators[member.label], self.theme.colour(member.colour)


@dataclass
class Picture:
    """A view's content. The browser rebuilds `layout` only when it differs from the last.

    So whatever follows a slider goes into a chart or a slot.
    """

    layout: list[Component] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    slots: dict[str, Content] = field(default_factory=dict)
    scene: Scene | None = None
    """What the player animates."""
    films: dict[str, list[Film]] = field(default_factory=dict)
    """By chart, what it plays there."""

    def chart(self, name: str, label: str, figure: Figure, kind: str = "") -> Component:
        self.figures[f"chart-{name}"] = figure
        graph = dcc.Graph(id=f"chart-{name}", config=_GRAPH_CONFIG, responsive=True)  # type: ignore[arg-type]
        canvases = [html.Canvas(className="sketch"), html.Canvas(className="marks")]
        enlarge = icon_button(
            "enlarge",
            f"Fill the view: {label}",
            "enlarge",
            data_command="enlarge",
            data_name=f"chart-{name}",
        )
        return html.Div(
            [graph, *canvases, enlarge],
            className=f"chart {kind}".strip(),
            role="group",
            **attributes(aria_label=label, data_chart=f"chart-{name}"),
        )

    def slot(self, name: str, content: Content, kind: str = "") -> Component:
        """A slot of the kind `typeset` is too slow to follow a drag, and waits for its end."""
        self.slots[f"slot-{name}"] = content
        return html.Div(id=f"slot-{name}", className=kind)


def runs_that_fit(subject: Subject, samples: int, width: int) -> int:
    """Of how many runs a view may keep `width` numbers for each estimator and sample."""
    numbers = samples * width * max(len(subject.experiment.members), 1)
    return min(_KEPT_RUNS, _KEPT_NUMBERS // numbers)


@dataclass(frozen=True)
class View:
    """`callbacks/findings.py` hands each its findings to draw."""

    title: str
    kept_paths: Callable[[Subject], KeptPaths]


def card(title: Any, *content: Any, tools: Any = None, kind: str = "") -> Component:
    head = html.Div([html.H2(title), tools], className="card-head")
    return html.Section([head, *content], className=f"card {kind}".strip())


def state_chooser(subject: Subject) -> Component | None:
    states = subject.names.plant.states
    if len(states) == 1:
        return None
    chosen_state = subject.choice("state", len(states))
    return segments("State", "state", dict(enumerate(map(symbol, states))), chosen_state)


def subtitle(text: str, invitation: str) -> Component:
    """The invitation to click is left out of the report, where a click does nothing."""
    return html.Small([text, html.Span(f"; {invitation}", className="interactive")])


def grid(children: list[Component], kind: str = "") -> Component:
    return html.Div(children, className=f"grid {kind}".strip())
