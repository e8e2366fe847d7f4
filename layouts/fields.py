"""What the page calls the keys of a scenario, which the library's messages spell with dots."""

import re

from layouts.naming import symbol
from observers.errors import Problem
from observers.scenario.scenario import Scenario
from observers.schema.options import Section, declared_options

_KEY = re.compile(
    r"\b(?:plant|noise|start|world|simulation|estimators|controller|log|page)(?:\.\w+)+"
)
_UNDECLARED = {
    "plant.parameters": "Parameter",
    "world.parameters": "True parameter",
    "controller.feedback": "The controller's source",
    "controller.cost": "Running cost",
}


def field_name(key: str, scenario: Scenario) -> str:
    """`estimators.2.poles` as "Poles of norm-based"."""
    table, *rest = key.split(".")
    section, owner = getattr(scenario, table, None), ""
    if table == "estimators" and rest and rest[0].isdecimal():
        index = int(rest.pop(0))
        known = index < len(scenario.estimators)
        section = scenario.estimators[index] if known else None
        owner = scenario.labels[index] if known else f"estimator {index + 1}"
    if not rest:
        return owner or table.capitalize()
    name, *parts = rest
    options = dict(declared_options(type(section))) if isinstance(section, Section) else {}
    plain = name.replace("_", " ")
    title = plain.capitalize() if owner else f"{table.capitalize()} {plain}"
    title = options[name].title if name in options else _UNDECLARED.get(f"{table}.{name}", title)
    words = [title, *(str(int(part) + 1) if part.isdecimal() else symbol(part) for part in parts)]
    return " ".join([*words, "of", owner] if owner else words)


def without_keys(message: str, scenario: Scenario) -> str:
    """Only what is a key of this scenario is reworded, so that a file such as log.csv stays."""

    def named(match: re.Match[str]) -> str:
        table, name, *_ = match[0].split(".")
        fields = getattr(type(getattr(scenario, table)), "model_fields", ())
        is_key = name in fields or (table == "estimators" and name.isdecimal())
        return f"“{field_name(match[0], scenario)}”" if is_key else match[0]

    return _KEY.sub(named, message)


def in_words(problem: Problem, scenario: Scenario) -> str:
    message = without_keys(problem.message, scenario)
    return f"{field_name(problem.field, scenario)}: {message}" if problem.field else message
