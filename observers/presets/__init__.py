"""The built-in plants. Each is a scenario file in this folder."""

import copy
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from observers.errors import quoted, refusal, suggestion

OPENING = "opening"
"""The experiment on which the page opens."""

_PLACES = {"pendulum": -1, OPENING: 1}
"""The order of `names` is public, so a new preset goes last. The others are alphabetical."""
_INHERITED = ("plant", "noise", "start", "simulation")
_MERGED_BY_NAME = ("parameters", "box", "labels", "units", "ranges")
_SENSOR_KEYS = {"sensor", "sensor_variance"}


@cache
def _documents() -> dict[str, dict[str, Any]]:
    found = Path(__file__).parent.glob("*.toml")
    files = sorted(found, key=lambda file: (_PLACES.get(file.stem, 0), file.stem))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}


def names() -> list[str]:
    return list(_documents())


def document(name: object) -> dict[str, Any]:
    """The whole experiment of a preset, with its estimators."""
    if not isinstance(name, str) or name not in _documents():
        raise refusal("plant.preset", f"unknown preset {quoted(name)}. {suggestion(name, names())}")
    return copy.deepcopy(_documents()[name])


def expand(data: Mapping[str, Any]) -> dict[str, Any]:
    """Write out `plant.preset`, so that a saved scenario never depends on a later preset."""
    expanded = dict(data)
    if not isinstance(data.get("plant"), Mapping) or data["plant"].get("preset") is None:
        return expanded
    preset = document(data["plant"]["preset"])
    for section in _INHERITED:
        base, given = preset.get(section, {}), data.get(section, {})
        if not isinstance(given, Mapping):
            continue
        base.pop("score_from", None)  # It follows the fault, which is not inherited.
        if _SENSOR_KEYS & set(given):
            base = {key: value for key, value in base.items() if key not in _SENSOR_KEYS}
        expanded[section] = base | dict(given)
        for key in _MERGED_BY_NAME:
            if key in base and isinstance(given.get(key), Mapping):
                expanded[section][key] = base[key] | dict(given[key])
    del expanded["plant"]["preset"]
    if "estimators" not in expanded:
        expanded = {
            key: preset[key] for key in ("estimators", "controller", "page") if key in preset
        } | expanded
    return expanded
