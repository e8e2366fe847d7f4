"""Runs estimators on recorded readings, at the times they were taken."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.arrays import Array
from observers.engine.algebra import is_indefinite
from observers.engine.cache import cached_tape
from observers.engine.schedule import HANDOVER, OBSERVE, PREPARE, SAMPLE, STEP, Schedule, time_feed
from observers.engine.tape import Assembler, Tape
from observers.errors import refusal
from observers.estimators.base import Estimator, Reading
from observers.estimators.stepping import (
    Joint,
    advanced,
    corrected,
    held_inputs,
    keyed,
    owned,
)
from observers.estimators.wiring import Bank, constants_of, lanes_for, structures_of
from observers.model.plant import Model
from observers.model.sensors import Rows, Timing
from observers.model.setup import Setup
from observers.schema.sections import MAX_STEPS


@dataclass(frozen=True, eq=False)
class Readings:
    times: Array
    outputs: Array
    """Shape (rows, sensors); NaN where a sensor was not read."""
    inputs: Array
    """Shape (rows, inputs); each is held until the next row."""

    @cached_property
    def timing(self) -> Timing:
        period = _usual_gap(self.times)
        own_times = (self.times[~np.isnan(values)] for values in self.outputs.T)
        own = tuple(_usual_gap(times) if len(times) > 1 else period for times in own_times)
        return Timing(period, own, Rows(self.times, _intervals(self, own), self.inputs))


@dataclass(frozen=True, eq=False)
class Log:
    readings: Readings
    truth: dict[str, Array]
    rows: Array
    """Where each reading stands in the file."""
    notes: list[str]


def _usual_gap(times: Array) -> float:
    gaps = np.diff(times)
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0


def stands_for(since_last: Array, own_period: Array | float) -> Array:
    """The time that a reading stands for: one period if it is the first, and at most two."""
    return np.where(np.isnan(since_last), own_period, np.minimum(since_last, 2 * own_period))


def _intervals(readings: Readings, own_periods: Sequence[float]) -> Array:
    intervals = np.zeros_like(readings.outputs)
    for channel, values in enumerate(readings.outputs.T):
        present = ~np.isnan(values)
        times = readings.times[present]
        usual = own_periods[channel]
        intervals[present, channel] = stands_for(np.diff(times, prepend=np.nan), usual)
    return intervals


def step_counts(readings: Readings, longest_step: float) -> Array:
    """The steps that lead up to each row."""
    gaps = np.diff(readings.times, prepend=readings.times[0])
    return np.asarray(np.maximum(np.ceil(gaps / longest_step - 1e-6), 1))


def replay_schedule(
    readings: Readings, longest_step: float, intervals: Array | None = None
) -> Schedule:
    """The first iteration takes no step and only uses the first row."""
    gaps = np.diff(readings.times, prepend=readings.times[0])
    if (total := (counts := step_counts(readings, longest_step)).sum()) > max(MAX_STEPS, len(gaps)):
        raise refusal(
            "simulation.step",
            f"makes {total:.3g} steps over the log's {gaps.sum():.3g} s, and the limit is "
            f"{MAX_STEPS:,}. Use a longer step, or scale the time column to seconds",
        )
    steps = counts.astype(int)
    row = np.repeat(np.arange(len(gaps)), steps)
    arrivals = np.cumsum(steps) - 1
    remaining = (arrivals[row] - np.arange(len(row))) / steps[row]
    times = np.append(readings.times[0], readings.times[row] - remaining * gaps[row])

    flags = np.where(np.diff(times, append=times[-1]) > 0, PREPARE | STEP, PREPARE).astype(np.int32)
    # Until time has passed or a sensor is read, the start holds, as it does in a simulation.
    begun = np.logical_or.accumulate((gaps > 0) | ~np.isnan(readings.outputs).all(axis=1))
    flags[arrivals[begun]] |= SAMPLE
    flags[arrivals + 1] |= OBSERVE
    slots = np.full(len(times), -1, np.int32)
    slots[arrivals + 1] = np.arange(len(gaps))
    row = np.append(row, row[-1])
    present = ~np.isnan(readings.outputs)
    held = readings.inputs[np.maximum(row - 1, 0)]
    held[-1] = readings.inputs[-1]
    if intervals is None:
        intervals = _intervals(readings, readings.timing.own_periods)
    columns = (readings.inputs, np.nan_to_num(readings.outputs), present, intervals)
    feed = np.column_stack([time_feed(times), held, *(values[row] for values in columns)])
    return Schedule(times, flags, slots, feed)


def _assemble(setup: Setup, bank: Bank, tape: Assembler, s: SimpleNamespace) -> None:
    plant, parts = setup.plant, bank.parts
    sizes = np.cumsum([0, 1, 1, 1, plant.m, plant.m, plant.p, plant.p, plant.p]).tolist()
    t, h, _, held, u, y, present, interval = ca.vertsplit(tape.variable("feed", sizes[-1]), sizes)
    before, after = Model(plant, s.parameters, held, t), Model(plant, s.parameters, u, t + h)
    reading = Reading(y, present, s.sample_period, interval)
    surprises: Joint = {}
    for part in parts:
        surprises |= keyed(part.name, part.surprise(after, reading))
    last = {key: tape.variable_like(value) for key, value in surprises.items()}

    with tape.when(PREPARE):
        bank.prepare(before)
    with tape.when(OBSERVE):
        for part in parts:
            seen = part.observations(before) | owned(last, part.name)
            if "covariance" in seen:
                seen["variance"] = ca.diag(seen["covariance"])
                seen["indefinite"] = is_indefinite(seen["covariance"])
            bank.store(part, seen)
    with tape.when(STEP):
        bank.recall(h)
        world = held_inputs(before)
        moved = advanced(parts, bank.variables, world, setup.simulation.method, t, h)
        tape.assign(bank.assignments(moved))
    with tape.when(SAMPLE):
        bank.prepare(after)
        changes = bank.assignments(corrected(parts, bank.variables, after, reading))
        tape.assign([*changes, *((last[key], surprises[key]) for key in last)])
        tape.accumulate(
            {f"{owner}.total_misfit": v for (owner, name), v in last.items() if name == "misfit"}
        )
    with tape.when(HANDOVER):
        bank.hand_over(after)


def replay_tape(setup: Setup, estimators: Sequence[Estimator]) -> tuple[Tape, dict[str, Array]]:
    own = {"parameters": setup.parameters, "sample_period": np.array(setup.sensors.period)}
    constants = constants_of(own, estimators)

    def build(tape: Assembler, symbols: SimpleNamespace) -> None:
        first = tape.variable("first_estimate", setup.plant.n)
        _assemble(setup, Bank(estimators, tape, symbols, first), tape, symbols)

    structure = ("replay", setup.plant, setup.simulation.method)
    return cached_tape((structure, structures_of(estimators)), constants, build), constants


def replay(
    setup: Setup,
    estimators: Sequence[Estimator],
    readings: Readings,
    wanted: Collection[str] = ("estimate", "gain", "covariance"),
    carry_on: Callable[[float], bool] = lambda _: True,
) -> list[dict[str, Array]]:
    """Per estimator, those wanted signals that it has, just after each row is used.

    Wanting "alarm" gives every "alarm.NAME".
    """
    tape, constants = replay_tape(setup, estimators)
    schedule = replay_schedule(readings, setup.simulation.step)
    lanes = lanes_for(estimators, tape, constants, range(1), schedule)
    lanes["first_estimate"] = setup.estimate
    names = [
        {
            row.removeprefix(f"{index}."): row
            for row in tape.rows
            if row.startswith(f"{index}.") and row.split(".")[1] in wanted
        }
        for index in range(len(estimators))
    ]
    lanes.record([row for own in names for row in own.values()], range(1))
    lanes.run(None, carry_on)
    paths = lanes.paths()
    return [{name: paths[row][0] for name, row in own.items()} for own in names]
