"""The picture on a check's card, for each kind of evidence."""

import json
from typing import NamedTuple

import numpy as np
from dash import html
from dash.development.base_component import Component

from layouts import figures
from layouts.checks.svg import Plot
from layouts.elements import attributes
from layouts.formats import figure_of
from layouts.glossary import Explainer
from layouts.naming import Names, symbol
from layouts.theme import Theme, translucent
from observers.checks.evidence import Curves, Evidence, Field, Nyquist, Outline, Spectrum


class _Picture(NamedTuple):
    images: list[Component]
    caption: str
    hint: str = ""
    """How to use it, which a report leaves out."""


def _field(field: Field, names: Names, theme: Theme, ink: str) -> _Picture:
    states = [names.plant.states[k] for k in field.axes]
    x, *y = ((names.plant.box[name][0], names.plant.box[name][1]) for name in states)
    finite = field.values[np.isfinite(field.values)]
    low, high = (finite.min(), finite.max()) if finite.size else (np.nan, np.nan)
    caption = f"{field.name.capitalize()}: {figure_of(low, 2)} to {figure_of(high, 2)}."
    if high - low <= 1e-9 * abs(high):
        return _Picture([], f"{field.name.capitalize()}: {figure_of(low, 2)} all over the box.")
    if y:
        plot, values = Plot(theme, x, y[0]), np.nan_to_num(field.values)
        strength = np.sqrt(np.abs(values) / np.where(values > 0, high, -low or 1))
        good, bad = (list(bytes.fromhex(colour[1:])) for colour in (theme.good, theme.bad))
        opacity = np.where(np.isfinite(field.values), 18 + 120 * np.nan_to_num(strength), 0)
        plot.image(
            np.dstack([np.where(values[..., None] > 0, good, bad), opacity]).astype(np.uint8)
        )
        if low < 0:
            caption += " Red is negative."
    else:
        y = [figures.extent(0.0, field.values)]
        plot = Plot(theme, x, y[0])
        plot.line(x, [0, 0], theme.bad, 0.8)
        plot.line(np.linspace(*x, field.values.size), field.values.ravel(), ink)
    if field.scale and 1e-6 < field.scale < 1:
        across, up = (
            np.mean(s) + np.ptp(s) / 2 * field.scale * np.array([-1, 1]) for s in (x, y[0])
        )
        up = up if len(states) > 1 else np.array(y[0])
        plot.line(across[[0, 1, 1, 0, 0]], up[[0, 0, 1, 1, 0]], theme.text, 1.2, dashed=True)
        caption += " Dashed: proved."
    if field.witness is not None:
        at = [*field.witness[list(field.axes)], 0.0]
        plot.marks(at[0], at[1], theme.text)
    if len(field.through) > 2:
        others = (k for k in range(len(field.through)) if k not in field.axes)
        fixed = (
            f"{symbol(names.plant.states[k])} = {figure_of(field.through[k], 2)}" for k in others
        )
        caption += f" Slice at {', '.join(fixed)}."
    image = plot.finish(
        symbol(states[0]),
        symbol(states[1]) if len(states) > 1 else "",
        f"The {field.name} over the box",
    )
    return _Picture([image], caption)


def _handle(plot: Plot, index: int, pole: complex, ink: str) -> Component:
    where = f"real part {figure_of(pole.real)}, imaginary part {figure_of(pole.imag)}"
    return html.Button(
        type="button",
        className="pole",
        style=plot.position(pole.real, pole.imag) | {"color": ink},
        **attributes(
            data_pole=json.dumps([pole.real, pole.imag]),
            data_part=f"pole-{index}",
            aria_label=f"Pole with {where}. The arrow keys move it.",
        ),
    )


def _spectrum(spectrum: Spectrum, theme: Theme, ink: str) -> _Picture:
    placement = spectrum.placement
    placed = placement.poles if placement else np.empty(0)
    # Poles that can be dragged get room to go further.
    both = np.concatenate([spectrum.poles, spectrum.open_loop, 1.6 * placed])
    left, right = figures.extent(0.0, both.real)
    reach = max(1.25 * np.abs(both.imag).max(), np.abs(placed).max(initial=0)) or 1.0
    right = max(right, -0.2 * left)
    plot = Plot(theme, (left, right), (-reach, reach), 130 if placement else 84)
    plot.line(
        [0, right, right, 0],
        [-reach, -reach, reach, reach],
        "none",
        fill=translucent(theme.bad, 0.1),
    )
    plot.zero_lines()
    plot.marks(spectrum.open_loop.real, spectrum.open_loop.imag, theme.muted, cross=False)
    plot.marks(spectrum.poles.real, spectrum.poles.imag, ink)
    caption = "Rings: the plant. Crosses: the loop." if len(spectrum.poles) else "Rings: the plant."
    image = plot.finish("Re", "Im", "Poles in the complex plane")
    if placement is None:
        return _Picture([image], caption)
    handles = [_handle(plot, k, complex(pole), ink) for k, pole in enumerate(placed)]
    plane = html.Div(
        [image, plot.over_the_axes(handles, data_key=placement.key)], className="plane"
    )
    return _Picture([plane], caption, " Drag a dot to place a pole, at a loop gain of 1.")


def _nyquist(nyquist: Nyquist, theme: Theme, ink: str) -> _Picture:
    images, circle = [], np.exp(1j * np.linspace(0, 2 * np.pi, 60)) - 1
    for index, response in enumerate(nyquist.channels):
        plot = Plot.square(theme, (-4, 3), 108)
        plot.line(circle.real, circle.imag, "none", fill=translucent(theme.bad, 0.14))
        plot.zero_lines()
        # A pole on the axis throws the curve to the other side, which is no path to draw.
        thrown = (np.abs(np.diff(response, prepend=response[0])) > 30) | (np.abs(response) > 200)
        real = np.where(thrown, np.nan, response.real)
        plot.line(real, -response.imag, translucent(ink, 0.45), 1, dashed=True)
        plot.line(real, response.imag, ink)
        plot.marks(-1, 0, theme.bad)
        name = f"Re L of {symbol(f'y{index + 1}')}"
        images.append(plot.finish(name, "Im", f"Nyquist plot of sensor {index + 1}"))
    return _Picture(images, "")


def _curves(curves: Curves, theme: Theme, ink: str) -> _Picture:
    levels = {name: level for name, level in curves.levels.items() if np.isfinite(level)}
    values, x = (
        [*curves.lines.values(), np.array(list(levels.values()))],
        (curves.x[0], curves.x[-1]),
    )
    y = (
        figures.log_extent(*values, decades=12)
        if curves.log
        else (0.0, 1.12 * figures.extent(0.0, *values)[1])
    )
    plot = Plot(theme, x, y, 88, curves.log)
    for name, level in levels.items():
        plot.line(x, [level, level], theme.bad, 1.2, dashed=True)
        plot.note(name, x[1], level, theme.bad, "end")
    for index, line in enumerate(curves.lines.values()):
        plot.line(curves.x, line, theme.muted if index else ink, dashed=index > 0)
    first, *others = curves.lines
    caption = ". ".join([first, *(f"Dashed: {name}" for name in others)]) + "."
    return _Picture([plot.finish(curves.across, "", first)], caption)


def _outline(outline: Outline, names: Names, theme: Theme, ink: str) -> _Picture:
    states, points = names.plant.states, outline.points
    across, up = (np.array(names.plant.box[name]) for name in states[:2])
    plot = Plot(theme, figures.extent(points[:, 0], across), figures.extent(points[:, 1], up))
    if len(states) == 2:
        ring = np.vstack([points, points[:1]])
        plot.line(ring[:, 0], ring[:, 1], ink, fill=translucent(ink, 0.15))
    else:
        plot.marks(points[:, 0], points[:, 1], ink, cross=False)
    plot.line(across[[0, 1, 1, 0, 0]], up[[0, 0, 1, 1, 0]], theme.muted, 1, dashed=True)
    return _Picture(
        [plot.finish(symbol(states[0]), symbol(states[1]), "The region")], "Dashed: the box."
    )


def _drawn(evidence: Evidence, names: Names, theme: Theme, ink: str) -> _Picture:
    match evidence:
        case Field():
            return _field(evidence, names, theme, ink)
        case Spectrum():
            return _spectrum(evidence, theme, ink)
        case Outline():
            return _outline(evidence, names, theme, ink)
        case Nyquist():
            return _nyquist(evidence, theme, ink)
    return _curves(evidence, theme, ink)


def picture(
    evidence: Evidence, names: Names, theme: Theme, ink: str, terms: Explainer
) -> Component:
    """`names.plant.box` must hold every state."""
    images, caption, hint = _drawn(evidence, names, theme, ink)
    if not caption:
        return html.Figure(images)
    words = [*terms.prose(caption), html.Span(hint, className="hint")]
    return html.Figure([*images, html.Figcaption(words)])
