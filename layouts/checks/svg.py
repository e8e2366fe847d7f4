"""Small plots as SVG images, which cost the browser a fraction of what a Plotly chart does."""

import base64
import html as markup
import json
import struct
import zlib

import numpy as np
from dash import html
from dash.development.base_component import Component
from numpy.typing import ArrayLike, NDArray

from layouts.elements import attributes
from layouts.figures import Range
from layouts.formats import figure_of
from layouts.theme import Theme
from observers.arrays import Array

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 272, 40, 6, 5, 17
_LETTER = 7.2
"""The width of a character, in the widest of the usual fallback fonts."""


def _data_url(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _png(pixels: NDArray[np.uint8]) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    head = struct.pack(">IIBBBBB", pixels.shape[1], len(pixels), 8, 6, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


class Plot:
    """The axes are marked at their ends. With `log`, the vertical one is logarithmic."""

    def __init__(
        self, theme: Theme, x: Range, y: Range, height: int = 104, log: bool = False
    ) -> None:
        self._theme, self._x, self._y, self._height, self._log = theme, x, y, height, log
        self._left = max(_LEFT, *(round(6 + _LETTER * len(figure_of(end, 2))) for end in y))
        self._size = _WIDTH - self._left - _RIGHT, height - _TOP - _BOTTOM
        self._parts: list[str] = []

    @classmethod
    def square(cls, theme: Theme, x: Range, height: int) -> "Plot":
        """With equal units on both axes, and zero in the middle of the vertical one."""
        reach = (x[1] - x[0]) * (height - _TOP - _BOTTOM) / (_WIDTH - _LEFT - _RIGHT) / 2
        return cls(theme, x, (-reach, reach), height)

    def _place(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        up, (low, high) = np.asarray(y, float), self._y
        if self._log:
            up, (low, high) = np.log(np.maximum(up, 1e-300)), np.log(self._y)
        across = (np.asarray(x, float) - self._x[0]) / (self._x[1] - self._x[0]) * self._size[0]
        return across.clip(-9e3, 9e3), ((high - up) / (high - low) * self._size[1]).clip(-9e3, 9e3)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        width: float = 1.6,
        dashed: bool = False,
        fill: str = "none",
    ) -> None:
        across, up = self._place(x, y)
        known = np.isfinite(across + up)
        joined = np.append(False, known[:-1])[known]
        points = zip(joined.tolist(), across[known].tolist(), up[known].tolist(), strict=True)
        path = "".join(f"{'L' if on else 'M'}{a:.1f} {b:.1f}" for on, a, b in points)
        dashes = ' stroke-dasharray="4 3"' * dashed
        self._parts.append(
            f'<path d="{path}" fill="{fill}" stroke="{colour}" stroke-width="{width}"{dashes}/>'
        )

    def zero_lines(self) -> None:
        self.line(self._x, [0, 0], self._theme.muted, 0.6)
        self.line([0, 0], self._y, self._theme.muted, 0.6)

    def marks(self, x: ArrayLike, y: ArrayLike, colour: str, cross: bool = True) -> None:
        shape = "m-4-4l8 8m0-8l-8 8" if cross else "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"
        across, up = self._place(np.ravel(x), np.ravel(y))
        inside = zip(across.clip(4, self._size[0] - 4), up.clip(4, self._size[1] - 4), strict=True)
        path = "".join(f"M{a:.1f} {b:.1f}{shape}" for a, b in inside)
        self._parts.append(
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{1.2 + 0.8 * cross}"/>'
        )

    def note(self, text: str, x: float, y: float, colour: str, anchor: str = "start") -> None:
        across, up = self._place(x, y)
        inset = {"start": 3, "end": -3}.get(anchor, 0)
        self._parts.append(
            _text(text, float(across) + inset, max(float(up) - 3, 10), colour, anchor)
        )

    def image(self, pixels: NDArray[np.uint8]) -> None:
        """Red, green, blue and opacity, from the bottom row up."""
        size = f'width="{self._size[0]}" height="{self._size[1]}" preserveAspectRatio="none"'
        self._parts.append(f'<image {size} href="{_data_url("png", _png(pixels[::-1]))}"/>')

    def over_the_axes(self, handles: list[Component], **more: object) -> Component:
        """A layer that covers the axes exactly, in a parent of the image's size."""
        sides = (_TOP / self._height, _RIGHT / _WIDTH, _BOTTOM / self._height, self._left / _WIDTH)
        style = {"inset": " ".join(f"{side:.2%}" for side in sides)}
        ranges = json.dumps([self._x, self._y])
        return html.Div(
            handles, className="handles", style=style, **attributes(data_ranges=ranges, **more)
        )

    def position(self, x: float, y: float) -> dict[str, str]:
        """The style that puts a handle at this point of that layer."""
        across, down = self._place(x, y)
        return {"left": f"{across / self._size[0]:.2%}", "top": f"{down / self._size[1]:.2%}"}

    def _name_upright(self, name: str) -> str:
        muted, height = self._theme.muted, self._size[1]
        if _LETTER * len(name) < self._left - 6:
            return _text(name, -4, height / 2 + 4, muted, "end")
        label = _text(_shortened(name, height - 20), -height / 2, -6, muted, "middle")
        return f'<g transform="rotate(-90)">{label}</g>'

    def finish(self, across: str, up: str, description: str) -> Component:
        muted, (width, height) = self._theme.muted, self._size
        labels = [
            _text(figure_of(self._x[0], 2), 0, height + 13, muted, "start"),
            _text(_shortened(across, width - 110), width / 2, height + 13, muted, "middle"),
            _text(figure_of(self._x[1], 2), width, height + 13, muted, "end"),
            _text(figure_of(self._y[1], 2), -4, 8, muted, "end"),
            self._name_upright(up),
            _text(figure_of(self._y[0], 2), -4, height, muted, "end"),
        ]
        size = f'width="{width}" height="{height}"'
        source = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-self._left} {-_TOP} {_WIDTH} '
            f'{self._height}" '
            'font-size="10.5" font-family="Inter, system-ui, sans-serif"><svg '
            f"{size}>{''.join(self._parts)}"
            f'</svg><rect {size} fill="none" stroke="{self._theme.grid}"/>{"".join(labels)}</svg>'
        )
        style = {"aspectRatio": f"{_WIDTH} / {self._height}"}
        return html.Img(src=_data_url("svg+xml", source.encode()), alt=description, style=style)


def _shortened(name: str, room: float) -> str:
    most = int(room / _LETTER)
    return name if len(name) <= most else f"{name[: most - 1]}…"


def _text(text: str, x: float, y: float, colour: str, anchor: str) -> str:
    where = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {where} fill="{colour}">{markup.escape(text)}</text>'
