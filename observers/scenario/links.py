"""Share links: a scenario as compressed JSON in a URL fragment, `#s=...`.

The page adds its own `&key=value` pairs, such as the open view, after the scenario.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qs

from observers.errors import refusal

MAX_SCENARIO_BYTES = 1_000_000


def encode(document: Mapping[str, Any]) -> str:
    packed = zlib.compress(json.dumps(document, separators=(",", ":")).encode(), 9)
    return "#s=" + base64.urlsafe_b64encode(packed).decode().rstrip("=")


def decode(link: str) -> dict[str, Any]:
    """The data in a link or its fragment. The checksum of zlib shows any damage."""
    payload = parse_qs(link.strip().rpartition("#")[2]).get("s", [""])[0]
    unpacker = zlib.decompressobj()
    try:
        text = unpacker.decompress(base64.urlsafe_b64decode(payload + "=="), MAX_SCENARIO_BYTES)
        document = json.loads(text) if unpacker.eof else None
    except (ValueError, zlib.error, RecursionError):
        document = None
    if unpacker.unconsumed_tail and not unpacker.eof and len(payload) * 1100 > MAX_SCENARIO_BYTES:
        raise refusal("link", "The link is damaged, or holds more than the limit of 1 MB.")
    if not isinstance(document, dict):
        raise refusal("link", "The link is damaged or cut short. Copy the whole of it again.")
    return document
