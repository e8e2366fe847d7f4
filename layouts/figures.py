"""Plotly figures as plain data, within what `assets/modules/sketch.mjs` can also paint.

Margins and ranges are always explicit, so the sketch lands exactly on Plotly's axes.
"""

import html
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from layouts.protocol import Figure, Marker, PlotAxis, Trace
from layouts.theme import Theme, translucent
from observers.arrays import Array

Range = tuple[float, float]

TIME = "time (s)"
_FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "DejaVu Sans", sans-serif'


def plain(text: str) -> str:
    """Text in which Plotly finds no markup."""
    return html.escape(text, quote=False)


def _series(values: ArrayLike) -> Array:
    return np.asarray(values, float)


def line(
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    name: str = "",
    width: float = 1.8,
    dash: str = "solid",
    follow: bool = False,
) -> Trace:
    """A line without a name has no hover. With `follow`, a dot rides it as the run plays."""
    trace: Trace = {
        "x": _series(x),
        "y": _series(y),
        "mode": "lines",
        "line": {"color": colour, "width": width, "dash": dash},
        "meta": {"follow": follow},
    }
    return _named(trace, name)


def rider(x: ArrayLike, y: ArrayLike, colour: str, radius: float) -> Trace:
    """Only the dot, which jumps from sample to sample."""
    return line(x, y, colour, width=0) | {"meta": {"follow": True, "radius": radius}}


def cell_edges(centres: Array) -> Array:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return np.append(centres - half, centres[-1] + half)


def cells(x: Array, y: Array, values: Array, colours: Sequence[str], span: Range) -> Trace:
    """A heat map between these edges. Its colours are spread evenly over the span."""
    stops = [(index / (len(colours) - 1), colour) for index, colour in enumerate(colours)]
    trace: Trace = {"type": "heatmap", "x": x, "y": y, "z": values, "hoverinfo": "skip"}
    return trace | {"colorscale": stops, "zmin": span[0], "zmax": span[1], "showscale": False}


def dots(
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    name: str = "",
    size: float = 6,
    symbol: str = "circle",
) -> Trace:
    """The symbol is `circle`, `circle-open` or `x`."""
    marker: Marker = {"color": colour, "size": size, "symbol": symbol}
    return _named({"x": _series(x), "y": _series(y), "mode": "markers", "marker": marker}, name)


def _named(trace: Trace, name: str) -> Trace:
    if not name:
        return trace | {"hoverinfo": "skip", "showlegend": False}
    return trace | {"name": plain(name), "hovertemplate": "%{x:.4g}, %{y:.4g}"}


def area(x: ArrayLike, y: ArrayLike, colour: str, opacity: float) -> Trace:
    outline = line(x, y, colour, width=0)
    return outline | {"fill": "toself", "fillcolor": translucent(colour, opacity)}


def band(x: Array, low: Array, high: Array, colour: str, opacity: float = 0.14) -> Trace:
    known = np.isfinite(low) & np.isfinite(high)
    x, low, high = x[known], low[known], high[known]
    return area(np.append(x, x[::-1]), np.append(low, high[::-1]), colour, opacity)


def level(x: Range, y: float, colour: str) -> Trace:
    return line(x, [y, y], colour, width=1.2, dash="dash")


def owned(label: str, *traces: Trace) -> list[Trace]:
    """These traces, marked as one estimator's."""
    return [trace | {"meta": trace.get("meta", {}) | {"owner": label}} for trace in traces]


def of_runs(trace: Trace, runs: ArrayLike) -> Trace:
    """Give each point its run, which a click then replays."""
    hover = "run %{customdata}: %{y:.3g}<br>click to replay<extra></extra>"
    numbers = np.asarray(runs, np.uint32) + 1
    return trace | {"customdata": numbers, "hovertemplate": hover, "hoverinfo": "all"}


def extent(*values: ArrayLike) -> Range:
    """The finite values with some room around them."""
    joined = np.concatenate([np.ravel(part) for part in values])
    finite = joined[np.abs(joined) < 1e30]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    room = 0.07 * (high - low) if high - low > 1e-6 * abs(high) else 0.1 * abs(high) or 1.0
    return low - room, high + room


def extent_around(core: ArrayLike, others: Iterable[ArrayLike], reach: float = 0.75) -> Range:
    """All of `core`, and as much of the others as leaves it legible."""
    low, high = extent(core)
    limits = low - reach * (high - low), high + reach * (high - low)
    return extent(core, *(np.clip(values, *limits) for values in others))


def log_extent(*values: ArrayLike, decades: float = 8) -> Range:
    """A range for a logarithmic axis, in which outliers may fall off either end."""
    joined = np.concatenate([np.ravel(part) for part in values])
    logs = np.log10(joined[(joined > 1e-30) & (joined < 1e30)])
    if not logs.size:
        return 0.1, 10.0
    middle = np.median(logs)
    low, high = max(logs.min(), middle - decades / 2), min(logs.max(), middle + decades / 2)
    room = max(0.06 * (high - low), 0.15)
    return float(10 ** (low - room)), float(10 ** (high + room))


def axis(title: str, span: Range, log: bool = False, ticks: Sequence[str] = ()) -> PlotAxis:
    """With `ticks`, the positions 0, 1, 2... carry those names."""
    result: PlotAxis = {
        "title": {"text": plain(title), "standoff": 4, "font": {"size": 13}},
        "type": "log" if log else "linear",
        "range": [float(np.log10(end) if log else end) for end in span],
        "exponentformat": "e",
    }
    if log and span[1] > 300 * span[0]:
        result |= {
            "dtick": int(np.ceil(np.log10(span[1] / span[0]) / 5)),
            "exponentformat": "power",
        }
    elif log:
        result |= {"tickformat": ".3~g", "dtick": "D2" if span[1] > 5 * span[0] else None}
    if ticks:
        names = [plain(name if len(name) <= 16 else name[:15] + "…") for name in ticks]
        result |= {"tickvals": list(range(len(ticks))), "ticktext": names, "tickangle": 0}
        result |= {"showgrid": False, "zeroline": False, "fixedrange": True}
    return result


def _styled(theme: Theme, plain_axis: PlotAxis) -> PlotAxis:
    zero = translucent(theme.muted, 0.4)
    return plain_axis | {"gridcolor": theme.grid, "zerolinecolor": zero, "automargin": False}


def figure(
    theme: Theme, traces: Iterable[Trace], x: PlotAxis, y: PlotAxis, left: int = 56
) -> Figure:
    return {
        "data": list(traces),
        "layout": {
            "xaxis": _styled(theme, x),
            "yaxis": _styled(theme, y),
            "margin": {"l": left, "r": 12, "t": 8, "b": 38, "autoexpand": False},
            "font": {"family": _FONT, "size": 12, "color": theme.muted},
            "paper_bgcolor": theme.surface,
            "plot_bgcolor": theme.surface,
            "showlegend": False,
            "hovermode": "closest",
            "hoverlabel": {"bgcolor": theme.surface, "font": {"color": theme.text}},
            "modebar": {"bgcolor": theme.surface, "color": theme.muted, "activecolor": theme.text},
            "meta": {"timed": x["title"]["text"] == TIME},
        },
    }


def over_time(theme: Theme, time: Array, traces: Iterable[Trace], y: PlotAxis) -> Figure:
    return figure(theme, traces, axis(TIME, (time[0], time[-1])), y)
