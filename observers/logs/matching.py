"""Settles which column of a table is which: as the scenario names them, or else by a guess."""

from dataclasses import dataclass

from observers.logs.guessing import guess
from observers.logs.table import Table
from observers.scenario.scenario import Scenario
from observers.schema.sections import LogSection

READING_OPTIONS = {"decimal", "encoding", "sheet", "day_first"}
"""The keys of `[log]` that say how to read a file, and name no column."""


@dataclass(frozen=True, eq=False)
class MatchedTable:
    scenario: Scenario
    table: Table
    section: LogSection
    """The scenario's `[log]`, with guesses for what it leaves open."""
    simulated: bool = False
    """The example's guessed columns and its first row without a reading need no note."""

    @property
    def is_guessed(self) -> bool:
        return not (self.scenario.log and self.scenario.log.outputs)


def matched(scenario: Scenario, table: Table) -> MatchedTable:
    """A column that the scenario names and the table lacks is refused when it is read."""
    return MatchedTable(scenario, table, guess(scenario, table))


def matched_leniently(scenario: Scenario, table: Table, simulated: bool) -> MatchedTable:
    """If the scenario's columns belong to another file, they are forgotten and guessed anew."""
    log = scenario.log or LogSection()
    section = _in_own_spelling(log, table)
    if section is None:
        section = {} if simulated else log.model_dump(include=READING_OPTIONS, exclude_none=True)
    scenario = scenario.replace({"log": section})
    return MatchedTable(scenario, table, guess(scenario, table), simulated)


def _in_own_spelling(log: LogSection, table: Table) -> dict[str, object] | None:
    """With its columns under the table's own names. None if one is absent or ambiguous."""
    named = [
        log.time,
        *(log.outputs or ()),
        *(log.inputs or ()),
        *log.truth.values(),
        *log.scale,
        *log.offset,
    ]
    found = {name: table.matches(name) for name in filter(None, named)}
    if any(len(columns) != 1 for columns in found.values()):
        return None
    own = {name: table.names[columns[0]] for name, columns in found.items()} | {"": ""}
    section = log.model_dump(exclude_none=True)
    for key in section.keys() & {"outputs", "inputs"}:
        section[key] = [own[name] for name in section[key]]
    for key in ("scale", "offset"):
        section[key] = {own[name]: value for name, value in section[key].items()}
    section["time"] = own[log.time or ""]
    section["truth"] = {state: own[name] for state, name in log.truth.items()}
    return section
