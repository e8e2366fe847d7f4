"""Scenario files: TOML or JSON, in the encodings that editors save."""

import codecs
import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from observers import presets
from observers.errors import quoted, refusal, suggestion
from observers.scenario import links
from observers.scenario.links import MAX_SCENARIO_BYTES
from observers.scenario.scenario import Scenario

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(content: bytes, western_only: bool = False) -> str:
    """Text in UTF-8, 16 or 32, or failing those in the Western code page of Windows."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    head = content[:400]
    if encoding == "utf-8-sig" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Western words seldom have three accented letters in a row, and other scripts do.
        if western_only and re.search(rb"[\x80-\xff]{3}", content):
            raise refusal("", "The file's code page is unknown. Save it as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_document(content: bytes) -> dict[str, Any]:
    """The data in a scenario file, not yet validated."""
    if len(content) > MAX_SCENARIO_BYTES:
        raise refusal("", "The file is larger than the 1 MB that a scenario may have.")
    text = decode_text(content, western_only=True)
    is_json = text.lstrip().startswith("{")
    try:
        return dict(json.loads(text) if is_json else tomllib.loads(text))
    except RecursionError:
        raise refusal("", "The file is nested too deeply to be a scenario.") from None
    except ValueError as error:
        hint = ' Replace curly quotes by straight ones (").' if set("“”‘’") & set(text) else ""
        language = "JSON" if is_json else "TOML"
        raise refusal("", f"The file is not valid {language}: {error}.{hint}") from None


def write_document(document: Mapping[str, Any], suffix: str) -> str:
    if suffix.lower() == ".json":
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    return tomli_w.dumps(document)


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario from a TOML or JSON file, a share link, or the name of a preset."""
    text = os.fspath(source)
    if not os.path.exists(text):  # noqa: PTH110  # Unlike Path.exists, it takes any length.
        if "#s=" in text or text.startswith(("#", "http://", "https://")):
            return Scenario.from_dict(links.decode(text))
        if text in presets.names():
            return Scenario.from_dict(presets.document(text))
        advice = (
            "" if Path(text).suffix else f" Nor is it a preset. {suggestion(text, presets.names())}"
        )
        raise refusal("", f"There is no file {quoted(Path(text).name)} at that path.{advice}")
    try:
        with Path(text).open("rb") as file:
            return Scenario.from_dict(read_document(file.read(MAX_SCENARIO_BYTES + 1)))
    except OSError as error:
        raise refusal("", f"Cannot read {text}: {error.strerror}.") from None


def save(scenario: Scenario, path: str | os.PathLike[str]) -> None:
    """Write a scenario as JSON if the name ends in .json, and else as TOML."""
    file = Path(path)
    file.write_text(write_document(scenario.to_dict(), file.suffix), encoding="utf-8")


def link(scenario: Scenario) -> str:
    """The URL fragment (`#...`) that opens the scenario in the page."""
    return links.encode(scenario.to_dict())
