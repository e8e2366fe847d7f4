"""The fold of each estimator."""

from dataclasses import replace
from typing import Any

import numpy as np

from layouts.controls.forms import Form
from layouts.controls.model import Control, Entry, Group, Shape
from layouts.naming import Names
from observers.estimators.design import Design, EstimatorOptions
from observers.formatting import significant
from observers.scenario.experiment import Experiment
from observers.schema.keys import lookup

_ASSUMED = ("process", "sensor", "covariance")


def _as_opened(baseline: Any, options: EstimatorOptions, index: int) -> Any:
    """Estimators come and go, but each keeps its colour."""
    colour = index if options.colour is None else options.colour
    for place, entry in enumerate(lookup(baseline, "estimators", [])):
        if (entry.get("kind"), entry.get("colour", place)) == (options.kind, colour):
            return entry
    return {}


def _defaults(experiment: Experiment, design: Design | None) -> dict[str, Any]:
    noise, setup = experiment.scenario.noise, experiment.setup
    defaults = {
        "process": noise.process,
        "sensor": noise.sensor,
        "covariance": experiment.scenario.start.covariance,
        "lyapunov": 1.0,
    }
    if noise.sensor_variance is not None:
        defaults["sensor"] = significant(np.multiply(noise.sensor_variance, setup.sensors.period))
    chosen = design.chosen if design else {}
    return defaults | {name: significant(value) for name, value in chosen.items()}


def _gain_or_poles(form: Form) -> Control:
    plant, typed = form.setup.plant, form.given("gain") is not None
    poles = form.shown("poles") or [-1.0 - k for k in range(plant.n)]
    paired = any(isinstance(pole, list) for pole in poles)
    real = [
        x for p in poles for x in ([p[0], significant(1.5 * p[0])] if isinstance(p, list) else [p])
    ]
    pairs = [[x, abs(x)] for x in real[: plant.n - 1 : 2]] + real[plant.n - plant.n % 2 :]
    gain = form.shown("gain") or np.ones((plant.n, plant.p)).tolist()

    def shape(name: str, active: bool, poles: Any, gain: Any) -> Shape:
        return Shape(name, active, {form.key("poles"): poles, form.key("gain"): gain})

    shapes = [shape("Real poles", not typed and not paired, real, None)]
    if plant.n > 1:
        shapes.append(shape("Complex", paired, poles if paired else pairs, None))
    shapes.append(shape("Gain", typed, None, gain))
    return replace(form.control("gain" if typed else "poles"), shapes=tuple(shapes))


def estimator_group(experiment: Experiment, index: int, baseline: Any, names: Names) -> Group:
    options, label = experiment.scenario.estimators[index], experiment.scenario.labels[index]
    design = next((m.design for m in experiment.members if m.index == index), None)
    form = Form(
        f"estimators.{index}",
        options,
        _as_opened(baseline, options, index),
        experiment.setup,
        names,
        _defaults(experiment, design),
    )
    own = [name for name in form.options if name not in (*_ASSUMED, "gain", "gate")]
    gate = ["gate"] if "sensor" in options.assumes or options.gate else []
    offers = design.offers() if design else {}
    main: list[Control] = []
    more: list[Control] = []
    for name in (*own, *options.assumes, *gate):
        control = _gain_or_poles(form) if name == "poles" else form.control(name)
        if name in offers:
            text, value = offers[name].text, offers[name].value
            control = replace(
                control, shapes=(Shape(text, False, {control.key: value}, offer=True),)
            )
        (more if form.options[name].advanced else main).append(control)
    rename = Entry("text", placeholder=options.kind)
    help_text = "What the plots and tables call it."
    name_control = Control(form.key("label"), "Name", "", help_text, (rename,), options.label)
    more.append(replace(name_control, optional=True, reset=form.reset("label")))
    in_use = any(not control.inherited for control in more[:-1])
    return Group(
        form.prefix,
        label,
        tuple(main),
        (Group(f"{form.prefix}.more", "More", tuple(more), kind="more", open=in_use),),
        kind="estimator",
        text=options.summary,
        subtitle=options.title,
        colour=index if options.colour is None else options.colour,
        open=len(experiment.scenario.estimators) == 1,
    )
