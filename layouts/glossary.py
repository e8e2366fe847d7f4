"""Symbols and terms that explain themselves. `glossary.toml` has the words."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from dash import html
from dash.development.base_component import Component

from layouts.elements import attributes

_SUPERSCRIPTS = "ᵀ⁻¹²"
_ACCENT = "[\u0300-\u036f]"
_LETTER = rf"(?:[^\W{_SUPERSCRIPTS}]|{_ACCENT})"


@dataclass(frozen=True)
class Entry:
    name: str
    meaning: str
    spelled: Sequence[str] = ()
    checks: Sequence[str] = ()


GLOSSARY = {
    key: Entry(**fields)
    for key, fields in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items()
}


def term(key: str, text: object, repeated: bool = False) -> Component:
    """Explains itself on hover, focus or tap. Tab passes over one that is `repeated`."""
    entry = GLOSSARY[key]
    return explained(text, entry.name, entry.meaning, repeated)


def explained(text: object, name: str, meaning: str, repeated: bool = False) -> Component:
    """A term whose words are declared elsewhere, such as an option's."""
    return html.Span(
        text,  # type: ignore[arg-type]
        className="term",
        tabIndex=-1 if repeated else 0,
        **attributes(data_name=name, data_meaning=meaning),
    )


@cache
def _spellings(check: str) -> dict[str, str]:
    """The key of each spelling, on the card of this check."""
    general = [key for key, entry in GLOSSARY.items() if not entry.checks]
    own = [key for key, entry in GLOSSARY.items() if check in entry.checks]
    return {spelling: key for key in general + own for spelling in GLOSSARY[key].spelled}


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))


class Explainer:
    """Finds the terms in the texts of one card. Only the first of each is a tab stop."""

    def __init__(self, check: str = "", users_words: Iterable[str] = ()) -> None:
        """`users_words` are labels and names, which stay plain even if they look like a term."""
        self._keys, self._users_words = _spellings(check), set(users_words)
        self._seen: set[str] = set()

    def term(self, key: str, text: object) -> Component:
        repeated = key in self._seen
        self._seen.add(key)
        return term(key, text, repeated)

    def formula(self, text: str) -> list[str | Component]:
        """Where letters side by side are a product. It must hold nothing that a user wrote."""
        # Words, units and exponents are passed over whole.
        plain = r"[a-z]{3,}|(?<=\d)e−?\d+"
        words = _any_of(spelling for spelling in self._keys if len(spelling) > 1)
        letters = _any_of(spelling for spelling in self._keys if len(spelling) == 1)
        return self._split(f"({words}|{plain}|(?:{letters})(?!{_ACCENT}))", text, set())

    def prose(self, text: str) -> list[str | Component]:
        """Where only whole words count."""
        # The article is no matrix, and notation is explained in the formula.
        words = (set(self._keys) - {"A", "ᵀ", "‖"}) | self._users_words
        pattern = f"(?<!{_LETTER})({_any_of(words)})(?!{_LETTER})"
        return self._split(pattern, text, self._users_words)

    def _split(self, pattern: str, text: str, plain: set[str]) -> list[str | Component]:
        parts: list[str | Component] = []
        for index, piece in enumerate(re.split(pattern, text)):
            if index % 2 and piece in self._keys and piece not in plain:
                parts.append(self.term(self._keys[piece], piece))
            elif parts and isinstance(parts[-1], str):
                parts[-1] += piece
            elif piece:
                parts.append(piece)
        return parts
