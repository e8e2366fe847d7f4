"""Answers as lines of JSON, with arrays in Plotly's binary form."""

import base64
import json
from typing import Any

import numpy as np

_LARGEST = 1e30  # Within float32, with room for the browser's arithmetic.


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f":
            packed = np.where(np.isinf(value), np.nan, value.clip(-_LARGEST, _LARGEST)).astype(
                "<f4"
            )
        else:
            packed = value if value.dtype == np.uint8 else value.astype("<u4")
        data = {"dtype": packed.dtype.str[1:], "bdata": base64.b64encode(packed.tobytes()).decode()}
        return data | ({"shape": ",".join(map(str, value.shape))} if value.ndim > 1 else {})
    return value.item() if isinstance(value, np.generic) else value.to_plotly_json()


def json_line(message: dict[str, Any]) -> bytes:
    return (
        json.dumps(message, default=_plain, separators=(",", ":"), allow_nan=False).encode() + b"\n"
    )
