"""Which controls a scenario has, in which folds."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from layouts.controls import bias
from layouts.controls.controller import controller_group
from layouts.controls.estimators import estimator_group
from layouts.controls.forms import Form
from layouts.controls.model import Control, Entry, Group, Scale, Shape, estimating
from layouts.controls.scales import around, covering
from layouts.naming import Names, symbol
from observers.formatting import significant
from observers.scenario.experiment import Experiment
from observers.schema.keys import lookup
from observers.schema.sections import ControllerSection


class _Column:
    def __init__(self, experiment: Experiment, baseline: Any) -> None:
        self.experiment, self.baseline = experiment, baseline
        self.scenario, self.setup = experiment.scenario, experiment.setup
        self.names = Names.of(self.scenario.plant)

    def form(self, section: str, **defaults: Any) -> Form:
        table, opened = getattr(self.scenario, section), lookup(self.baseline, section, {})
        return Form(section, table, opened, self.setup, self.names, defaults)

    def reset(self, key: str, given: Any) -> dict[str, Any] | None:
        opened = lookup(self.baseline, key)
        return None if given == opened else {key: opened}

    def parameter(self, section: str, name: str) -> Control:
        key, nominal = f"{section}.parameters.{name}", self.scenario.plant.parameters[name]
        given = getattr(self.scenario, section).parameters.get(name)
        value = nominal if given is None else given
        opened = lookup(self.baseline, f"plant.parameters.{name}", nominal)
        span = self.names.plant.ranges.get(name)
        scale = (
            around(opened) if span is None else Scale(span[0], span[1], span[1] > 50 * span[0] > 0)
        )
        title = self.names.label(name) or "parameter"
        return Control(
            key,
            title[0].upper() + title[1:] if section == "plant" else f"True {title}",
            symbol(name),
            "",
            (Entry("number", scale=covering(scale, value)),),
            value,
            unit=self.names.unit(name),
            optional=section == "world",
            inherited=given is None,
            reset=self.reset(key, given),
            shapes=(estimating("parameter", name),) if section == "world" else (),
        )

    def plant(self) -> Group:
        plant = self.names.plant
        controls = [self.parameter("plant", name) for name in plant.parameters]
        if plant.inputs:
            controls.append(self.form("simulation").control("input"))
        return Group(
            "plant",
            "Constants and inputs" if plant.inputs else "Constants",
            tuple(controls),
            kind="plant",
            text=plant.description,
            subtitle=plant.name or "Your own plant",
            preset=self.names.preset,
            open=True,
        )

    def estimators(self) -> Group:
        count = len(self.scenario.estimators)
        cards = (
            estimator_group(self.experiment, i, self.baseline, self.names) for i in range(count)
        )
        return Group("estimators", "Estimators", groups=tuple(cards), kind="estimators", open=True)

    def controller(self) -> list[Group]:
        section, opened = (
            self.scenario.controller or ControllerSection(),
            lookup(self.baseline, "controller", {}),
        )
        form = Form("controller", section, opened, self.setup, self.names, {})
        return [controller_group(form, self.scenario)] if self.scenario.plant.inputs else []

    def noise(self) -> Group:
        form, period = self.form("noise"), self.setup.sensors.period
        per_sample = form.given("sensor_variance") is not None
        name, other = ("sensor_variance", "sensor") if per_sample else ("sensor", "sensor_variance")
        sensor = form.control(name)
        if period and form.given(name) is not None:
            converted = significant(
                np.multiply(form.given(name), period if per_sample else 1 / period)
            )
            switch = {form.key(name): None, form.key(other): converted}
            shape = Shape("Per sample", per_sample, switch)
            sensor = replace(sensor, shapes=(*sensor.shapes, shape))
        scale = self.form("world").control("noise_scale")
        if scale.symbol in map(symbol, self.scenario.plant.parameters):
            scale = replace(scale, symbol="")  # The plant's own symbol comes first.
        controls = (form.control("process"), sensor, scale, form.control("sample_period"))
        return Group("noise", "True noise", controls, open=True)

    def start(self) -> Group:
        form = self.form("start", estimate=self.setup.state.tolist())
        return Group("start", "Start", tuple(map(form.control, form.options)))

    def faults(self) -> Group:
        mismatch = (self.parameter("world", name) for name in self.scenario.plant.parameters)
        form = self.form("world")
        spiky = self.setup.sensors.sampled or self.scenario.world.outlier_rate
        outliers = map(form.control, ("outlier_rate", "outlier_size") if spiky else ())
        controls = (*bias.controls(form), *outliers, *mismatch)
        return Group(
            "world",
            "Faults and unknowns",
            controls,
            text="The estimators are not told of these, but can estimate them as states.",
        )

    def region(self) -> Iterator[Control]:
        scenario, box = self.scenario, self.setup.box.tolist()
        for name, (low, high) in zip(scenario.plant.states, box, strict=True):
            key = f"plant.box.{name}"
            size = max(map(abs, lookup(self.baseline, key, (low, high))))
            scale = covering(covering(around(size, signed=True), low), high)
            yield Control(
                key,
                self.names.label(name).capitalize() or "State",
                symbol(name),
                "",
                (
                    Entry("number", (0,), "low", scale=scale),
                    Entry("number", (1,), "high", scale=scale),
                ),
                [low, high],
                unit=self.names.unit(name),
                inherited=name not in scenario.plant.box,
                reset=self.reset(key, scenario.plant.box.get(name)),
            )

    def thresholds(self) -> Iterator[Control]:
        given = self.scenario.simulation.lost_above
        for index, name in enumerate(self.scenario.plant.states):
            key = f"simulation.lost_above.{name}"
            width = float(np.ptp(self.setup.box[index]))
            scale = covering(Scale(width / 1000, width, log=True), given.get(name))
            yield Control(
                key,
                "Lost above",
                symbol(name),
                "A run is lost if this RMS error, over the scored time, is larger.",
                (Entry("number", placeholder="never" if given else "auto", scale=scale),),
                given.get(name),
                unit=self.names.unit(name),
                optional=True,
                inherited=name not in given,
                reset=self.reset(key, given.get(name)),
            )

    def simulation(self) -> Group:
        section = self.scenario.simulation
        form = self.form("simulation", score_from=float(f"{section.scored_start:.12g}"))
        main = [n for n, option in form.options.items() if not option.advanced and n != "input"]
        more = [form.control(name) for name, option in form.options.items() if option.advanced]
        fold = Group("simulation.more", "More", (*more, *self.thresholds()), kind="more")
        controls = {name: form.control(name) for name in main}
        within_the_run = Entry("number", scale=Scale(0, 0.99 * section.duration))
        controls["score_from"] = replace(controls["score_from"], entries=(within_the_run,))
        return Group("simulation", "Simulation", tuple(controls.values()), (fold,))


def groups(experiment: Experiment, baseline: Any) -> tuple[Group, ...]:
    """`baseline` is the scenario's data as it was opened."""
    column = _Column(experiment, baseline)
    box = Group(
        "plant.box", "Box", tuple(column.region()), text="The states that the checks cover."
    )
    return (
        column.estimators(),
        *column.controller(),
        column.plant(),
        column.noise(),
        column.start(),
        column.faults(),
        box,
        column.simulation(),
    )
