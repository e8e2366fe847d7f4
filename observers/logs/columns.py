"""A table's columns as the readings, inputs and true states of a plant."""

import numpy as np
import pandas as pd

from observers.arrays import Array
from observers.errors import quoted, refusal
from observers.filtering.replay import Log, Readings
from observers.logs.guessing import is_in_degrees, seconds_per_unit
from observers.logs.matching import MatchedTable, matched
from observers.logs.table import Table
from observers.logs.times import is_calendar, read_times
from observers.model.plant import signal_values
from observers.model.setup import Setup
from observers.scenario.scenario import Scenario


class _Columns:
    def __init__(self, found: MatchedTable) -> None:
        table, section = found.table, found.section
        self.simulated = found.simulated
        self.table, self.section, self.notes = table, section, list(table.notes)
        self.scales = {table.find(name, "log.scale"): v for name, v in section.scale.items()}
        self.offsets = {table.find(name, "log.offset"): v for name, v in section.offset.items()}

    def values(self, name: str, key: str) -> Array:
        column = self.table.find(name, key)
        values, title = self.table.numbers(column), quoted(self.table.names[column])
        if np.isnan(values).all():
            raise refusal(key, f"the column {title} is empty")
        if is_in_degrees(self.table.names[column]) and column not in self.scales:
            self.notes.append(f"{title} is used in degrees. For radians, scale it by pi/180.")
        if key != "log.truth" and not self.simulated and (empty := np.isnan(values)).any():
            effect = "the input is held" if key == "log.inputs" else "that sensor is not used"
            self.notes.append(
                f"{title} has empty cells, where {effect}: {empty.sum():,}, first in row "
                f"{self.table.frame.index[empty.argmax()]}."
            )
        return values * self.scales.get(column, 1.0) + self.offsets.get(column, 0.0)

    def times(self) -> Array:
        table, section = self.table, self.section
        if section.period:
            return section.period * np.arange(len(table.frame), dtype=float)
        if not section.time:
            raise refusal(
                "log.time",
                "no time column was found. Name it, or give the time between rows as log.period",
            )
        column = table.find(section.time, "log.time")
        unit = 1.0 if is_calendar(table, column) else seconds_per_unit(table.names[column])
        if unit != 1 and column not in self.scales:
            self.notes.append(
                f"Going by its name, {quoted(table.names[column])} was scaled by {unit:g} to "
                "seconds."
            )
        if (scale := self.scales.get(column, unit)) <= 0:
            raise refusal("log.scale", "must be above zero for the time")
        return read_times(table, column, section.day_first, self.notes) * scale + self.offsets.get(
            column, 0.0
        )


def _inputs(setup: Setup, columns: _Columns, times: Array) -> Array:
    """An input without a column follows `simulation.input`."""
    plant, names = setup.plant, columns.section.inputs or [""] * setup.plant.m
    inputs = np.empty((len(times), 0))
    if plant.m:
        inputs = signal_values(plant, setup.inputs)(t=times[:, None], parameters=setup.parameters)[
            "values"
        ][..., 0]
    for k, (name, column) in enumerate(zip(plant.inputs, names, strict=True)):
        if column:
            inputs[:, k] = pd.Series(columns.values(column, "log.inputs")).ffill().bfill()
        elif name in setup.disturbances:
            inputs[:, k] = 0
        else:
            columns.notes.append(f"The input {name} has no column, and follows simulation.input.")
    return inputs


def read_log(scenario: Scenario, table: Table) -> Log:
    return read_columns(matched(scenario, table))


def read_columns(found: MatchedTable) -> Log:
    scenario, table, section = found.scenario, found.table, found.section
    columns, outputs = _Columns(found), section.outputs or []
    if not any(outputs):
        raise refusal(
            "log.outputs",
            f"needs a column for a sensor. The file has {', '.join(map(quoted, table.names[:20]))}",
        )
    if found.is_guessed and not found.simulated:
        scaled = "".join(
            f" {quoted(name)} is scaled by {v:.6g}." for name, v in section.scale.items()
        )
        roles = {
            "time": [section.time or ""],
            "sensors": outputs,
            "inputs": section.inputs or [],
            "truth": [*section.truth.values()],
        }
        chosen = "; ".join(
            f"{role} {', '.join(map(quoted, names))}" for role, names in roles.items() if any(names)
        )
        columns.notes.append(f"The columns were guessed: {chosen}.{scaled}")
    times = columns.times()
    sensed = [
        columns.values(name, "log.outputs") if name else np.full(len(times), np.nan)
        for name in outputs
    ]
    readings = Readings(times, np.column_stack(sensed), _inputs(Setup.of(scenario), columns, times))
    truth = {state: columns.values(name, "log.truth") for state, name in section.truth.items()}
    return Log(readings, truth, table.frame.index.to_numpy(), columns.notes)
