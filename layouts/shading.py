"""Shades the scored time and the faults in the charts over time."""

from layouts.protocol import Shade
from layouts.theme import Theme, translucent
from layouts.views.base import Picture, Subject
from observers.analysis.faults import Faults


def _shade(span: tuple[float, float], fill: str, text: str, place: str, theme: Theme) -> Shade:
    return {
        "type": "rect",
        "layer": "below",
        "yref": "paper",
        "x0": span[0],
        "x1": span[1],
        "y0": 0,
        "y1": 1,
        "fillcolor": fill,
        "line": {"width": 0},
        "label": {"text": text, "textposition": place, "font": {"size": 11, "color": theme.muted}},
    }


def add_shading(picture: Picture, subject: Subject, faults: Faults) -> None:
    theme, simulation = subject.theme, subject.experiment.scenario.simulation
    scored = simulation.scored_start, simulation.duration
    shades = [_shade(scored, translucent(theme.muted, 0.08), "scored", "bottom right", theme)]
    for index, span in enumerate(faults.spans):
        text = "" if index else "fault"
        shades.append(_shade(span, translucent(theme.bad, 0.08), text, "top center", theme))
    for figure in picture.figures.values():
        if figure["layout"]["meta"]["timed"]:
            figure["layout"]["shapes"] = shades
            figure["layout"]["meta"]["scored"] = scored
