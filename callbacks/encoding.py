"""Answers as lines of JSON, with arrays in Plotly's binary form."""

import base64
import json
from typing import Any, Literal

import numpy as np

from callbacks.protocol import Answer
from layouts.protocol import Figure, Numbers, Packed

_LARGEST = 1e30  # Within float32, with room for the browser's arithmetic.


def _packed(values: Numbers) -> Packed:
    dtype: Literal["f4", "u4", "u1"]
    if values.dtype.kind == "f":
        dtype = "f4"
        values = np.where(np.isinf(values), np.nan, values.clip(-_LARGEST, _LARGEST))
    else:
        dtype = "u1" if values.dtype == np.uint8 else "u4"
    data = values.astype(f"<{dtype}").tobytes()
    packed: Packed = {"dtype": dtype, "bdata": base64.b64encode(data).decode()}
    if values.ndim > 1:
        packed["shape"] = ",".join(map(str, values.shape))
    return packed


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _packed(value)
    return value.item() if isinstance(value, np.generic) else value.to_plotly_json()


def json_line(message: Answer | dict[str, Figure]) -> bytes:
    return (
        json.dumps(message, default=_plain, separators=(",", ":"), allow_nan=False).encode() + b"\n"
    )
