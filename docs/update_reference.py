"""Rewrites the tables of options in these pages from the library's declarations.

Run `python -m docs.update_reference` after changing an option. A test fails until you do.
"""

import json
import re
from pathlib import Path

from observers.estimators import KINDS
from observers.scenario.scenario import Scenario
from observers.schema.options import Option, Section, declared_options

PAGES = sorted(Path(__file__).parent.glob("*.md"))

_BLOCK = re.compile(r"(<!-- options: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
_ASSUMED = ("process", "sensor", "covariance", "gate")
_FORMS = {
    "whole": "whole number",
    "switch": "true or false",
    "point": "list, one per state",
    "points": "list of states",
    "per-row": "number or list",
    "poles": "list",
    "signals": "expressions in `t`",
    "functions": "expressions",
}


def _row(section: type[Section], name: str, option: Option) -> str:
    field = section.model_fields[name]
    default = option.unset or ("" if field.default is None else f"`{json.dumps(field.default)}`")
    form = _FORMS.get(option.form, option.form)
    if option.form == "choice":
        form = ", ".join(f'`"{choice}"`' for choice in field.annotation.__args__)
    other = f" Instead of `{option.instead_of}`." if option.instead_of else ""
    return f"| `{name}` | {option.symbol} | {form} | {default} | {option.help}{other} |\n"


def _table(section: type[Section], skipped: tuple[str, ...] = ()) -> str:
    rows = [_row(section, *item) for item in declared_options(section) if item[0] not in skipped]
    head = "| Key | Symbol | Value | Default | Meaning |\n|---|---|---|---|---|\n"
    return head + "".join(rows) if rows else ""


def _content(name: str) -> str:
    if name not in KINDS:
        return _table(Scenario.model_fields[name].annotation)
    kind = KINDS[name]
    assumed = ", ".join(f"`{key}`" for key in kind.assumes)
    lead = f"{kind.summary} It assumes {assumed}." if assumed else kind.summary
    return f"{lead}\n\n{_table(kind, _ASSUMED)}".rstrip() + "\n"


def updated(text: str) -> str:
    return _BLOCK.sub(lambda match: match[1] + _content(match[2]) + match[3], text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
