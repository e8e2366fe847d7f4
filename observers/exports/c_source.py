"""One estimator as dependency-free C99, from the equations that the engine itself runs."""

import copy
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from string import Template
from types import SimpleNamespace

import casadi as ca
import numpy as np

from observers.engine.algebra import column
from observers.engine.tape import SYMBOLIC_LOCK
from observers.errors import ScenarioError, quoted, refusal, suggestion
from observers.estimators import KINDS
from observers.estimators.base import Reading
from observers.estimators.screening import sensor_notes
from observers.estimators.stepping import (
    Joint,
    Wired,
    advanced,
    alarms_of,
    corrected,
    first_values,
    held_inputs,
    keyed,
    variables_of,
)
from observers.estimators.wiring import delay_of
from observers.exports.c_statements import array, literal, statements
from observers.model.plant import Model
from observers.model.sensors import Timing
from observers.scenario.experiment import Experiment, Member
from observers.scenario.scenario import Scenario


def identifier(label: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")
    return name if name[:1].isalpha() else f"observer_{name}".rstrip("_")


def _comment(texts: Iterable[str]) -> str:
    """Text that can neither end its comment nor form a trigraph."""
    text = unicodedata.normalize("NFKC", ", ".join(texts)) or "none"
    text = "".join(c if c.isprintable() else " " for c in text)
    return re.sub(r"(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])", " ", text).replace("\\", " ")


def _member(scenario: Scenario, label: str | None, period: float | None) -> Member:
    labels = scenario.labels
    label = labels[0] if label is None and len(labels) == 1 else label
    if label not in labels:
        lead = "is needed" if label is None else f"there is no {quoted(label)}"
        raise refusal("--estimator", f"{lead}. {suggestion(label, labels)}")
    key = f"estimators.{labels.index(label)}"
    options = scenario.estimators[labels.index(label)]
    if not options.exports_to_c:
        others = ", ".join(name for name, kind in KINDS.items() if kind.exports_to_c)
        raise refusal(f"{key}.kind", f"{options.kind} has no C export. These have: {others}")
    period = period or (scenario.log and scenario.log.period) or scenario.noise.sample_period
    timing = replace(Timing.every(period or 1.0, len(scenario.plant.outputs)), known=bool(period))
    experiment = Experiment.for_readings(scenario, timing)
    if label in experiment.refused:
        raise ScenarioError(experiment.refused[label])
    member = next(member for member in experiment.members if member.label == label)
    if delay_of(member.estimator):
        raise refusal(f"{key}.loop_delay", "must be 0 for the C export")
    if member.design.tied_to_period and not period:
        raise refusal(
            "noise.sample_period",
            "is needed, since this gain depends on it. Set the sample period, or give --period",
        )
    return member


def _sections(member: Member) -> dict[str, object]:
    setup, estimator = member.assumed.setup, copy.copy(member.estimator)
    plant = setup.plant
    estimator.s = SimpleNamespace(**{k: ca.SX(ca.DM(v)) for k, v in estimator.numbers.items()})
    first = first_values(estimator, ca.SX(setup.estimate))
    edges = np.cumsum([0, *(value.numel() for value in first.values())]).tolist()
    parts = zip(first.items(), ca.vertsplit(array("f->z", edges[-1]), edges), strict=True)
    z = {name: ca.reshape(part, value.shape) for (name, value), part in parts}
    z |= {name: ca.tril2symm(ca.tril(z[name])) for name in estimator.symmetric}
    part = Wired("f", estimator, z)
    before = variables_of([part])

    def assigned(values: Joint) -> str:
        return statements({"f->z": ca.vertcat(*(ca.vec(values[key]) for key in before))})

    parameters, held = ca.SX(ca.DM(setup.parameters)), array("f->held", plant.m)
    now = Model(plant, parameters, held, ca.SX.sym("f->time"))
    t, step = ca.SX.sym("t"), ca.SX.sym("h")
    moved = advanced([part], before, held_inputs(now), setup.simulation.method, t, step)
    period = ca.SX.sym("f->period")
    if member.assumed.sensor_is_per_reading:
        period = ca.SX(setup.sensors.period)
    reading = Reading(
        array("y", plant.p), array("present", plant.p), period, array("interval", plant.p)
    )
    covariance = part.covariance(now)
    std = ca.SX.nan(plant.n) if covariance is None else ca.sqrt(ca.fmax(ca.diag(covariance), 0))
    counts = column([part.counters()[name] for name in alarms_of(estimator)])
    return {
        "size": edges[-1],
        "start": assigned(keyed(part.name, first)),
        "predict": assigned(moved),
        "correct": assigned(corrected([part], before, now, reading)),
        "report": statements(
            {"f->estimate": estimator.estimate(z), "f->std": std, "f->count": counts}
        ),
        "alarms": counts.numel(),
    }


def _notes(member: Member) -> str:
    """What a log's notes would say, as lines of the opening comment."""
    notes = [*sensor_notes(member.assumed.setup), *member.design.notes]
    texts = [f"Note: {note}" for note in notes]
    for k, alarm in enumerate(alarms_of(member.estimator).values()):
        texts.append(f"filter.count[{k}] rises each time that {alarm.happened}. {alarm.advice}")
    lines = [line for text in texts for line in ("", *textwrap.wrap(_comment([text]), 92))]
    return "".join(f"\n * {line}".rstrip() for line in lines)


def c_source(scenario: Scenario, label: str | None, period: float | None = None) -> str:
    member, plant = _member(scenario, label, period), scenario.plant
    with SYMBOLIC_LOCK:
        sections = _sections(member)
    return Template(
        Path(__file__).with_name("estimator.c.template").read_text(encoding="utf-8")
    ).substitute(
        sections,
        name=identifier(member.label),
        title=_comment([scenario.title or "A state estimator"]),
        label=_comment([member.label]),
        notes=_notes(member),
        kind=member.assumed.options.kind,
        states=_comment(plant.states),
        sensors=_comment(plant.outputs),
        inputs=_comment(plant.inputs),
        n=len(plant.states),
        p=len(plant.outputs),
        m=len(plant.inputs),
        step=literal(scenario.simulation.step),
    )
