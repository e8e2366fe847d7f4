"""Gzip for answers, also for those that come in parts, which Flask's extensions hold back."""

import gzip
import zlib
from collections.abc import Iterable, Iterator

from flask import Response, request

_KINDS = (
    "text/",
    "application/javascript",
    "application/json",
    "application/x-ndjson",
    "image/svg",
)
_LARGE = 100_000
_bundles: dict[tuple[int, int], bytes] = {}


def _in_parts(parts: Iterable[bytes]) -> Iterator[bytes]:
    packer = zlib.compressobj(1, wbits=31)
    for part in parts:
        yield packer.compress(part) + packer.flush(zlib.Z_SYNC_FLUSH)
    yield packer.flush()


def _whole(content: bytes) -> bytes:
    """Only the few bundles of scripts are large, and they are packed once."""
    if len(content) < _LARGE:
        return gzip.compress(content, 6)
    key = (len(content), zlib.crc32(content))
    if key not in _bundles:
        _bundles[key] = gzip.compress(content, 6)
    return _bundles[key]


def compress(response: Response) -> Response:
    response.vary.add("Accept-Encoding")
    wanted = request.accept_encodings["gzip"] and (response.mimetype or "").startswith(_KINDS)
    # On the same machine, packing a frame takes longer than sending it.
    local = request.host.partition(":")[0] in ("127.0.0.1", "localhost")
    if not wanted or response.status_code != 200 or (request.method == "POST" and local):
        return response
    response.direct_passthrough = False
    if request.method == "POST":
        response.response = _in_parts(response.iter_encoded())
        del response.headers["Content-Length"]
    else:
        response.set_data(_whole(response.get_data()))
    response.headers["Content-Encoding"] = "gzip"
    return response
