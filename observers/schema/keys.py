"""Reads and writes dotted keys in a scenario that is still plain data."""

from typing import Any

from observers.errors import quoted, refusal


def lookup(document: Any, key: str, default: Any = None) -> Any:
    for part in key.split("."):
        if isinstance(document, list) and part.isdecimal() and int(part) < len(document):
            document = document[int(part)]
        elif isinstance(document, dict) and part in document:
            document = document[part]
        else:
            return default
    return default if document is None else document


def assign(document: Any, key: str, value: Any) -> None:
    """Set a value, making missing tables on the way. None removes the key."""
    parts = key.split(".")
    for depth, part in enumerate(parts):
        parent, last = ".".join(parts[:depth]), depth == len(parts) - 1
        index: int | str = part
        if isinstance(document, list):
            if not part.isdecimal() or int(part) >= len(document):
                raise refusal(key, f"{parent} has {len(document)} entries, counted from 0")
            index = int(part)
        elif not isinstance(document, dict):
            raise refusal(key, f"{parent} is a single value and has no part {quoted(part)}")
        elif part not in document:
            if value is None:
                return
            if part.isdecimal():
                raise refusal(key, f"{parent} is not set; give it as a whole")
            document[part] = {}
        if not last:
            document = document[index]
        elif value is None:
            del document[index]
        else:
            document[index] = value
