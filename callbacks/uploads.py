"""Uploaded logs, kept by their digest where every worker finds them.

It is only a cache: the browser keeps the file, and sends it again if it is gone.
"""

import contextlib
import hashlib
import os
import tempfile
import threading
from functools import cache
from pathlib import Path

from callbacks.serving import SCRATCH_VARIABLE

_CAPACITY = 500_000_000


class NotUploadedError(Exception):
    pass


@cache
def _own_folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="observer-lab-")


def _folder() -> Path:
    folder = Path(os.environ.get(SCRATCH_VARIABLE) or _own_folder().name)
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


def keep(content: bytes) -> str:
    digest, folder = hashlib.sha256(content).hexdigest(), _folder()
    partial = folder / f"{os.getpid()}-{threading.get_ident()}"
    partial.write_bytes(content)
    partial.replace(folder / digest)
    with contextlib.suppress(OSError):  # Another worker may be clearing up too.
        total = 0
        for file in sorted(folder.iterdir(), key=lambda file: -file.stat().st_mtime):
            total += max(file.stat().st_size, 100_000)
            if total > _CAPACITY and file.name != digest:
                file.unlink()
    return digest


def content_of(digest: str) -> bytes:
    try:
        return (_folder() / digest).read_bytes()
    except FileNotFoundError:
        raise NotUploadedError from None
