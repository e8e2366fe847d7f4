"""No key of a scenario, and no circumstance, can be overlooked by a check."""

import typing
from dataclasses import replace

import pytest

import observers
from observers.checks import CHECKERS
from observers.checks.case import Case
from observers.checks.circumstances import ANALYSED, INERT, Circumstance
from observers.estimators import KINDS
from observers.proofs.domain import Domain
from observers.scenario.experiment import Experiment
from observers.schema.options import Section
from tests.estimator_cases import scenario_of


def every_key():
    yield from (f"estimators.{name}" for kind in KINDS.values() for name in kind.model_fields)
    for table, field in observers.Scenario.model_fields.items():
        options = (field.annotation, *typing.get_args(field.annotation))
        sections = [t for t in options if isinstance(t, type) and issubclass(t, Section)]
        if sections and table != "estimators":
            yield from (f"{table}.{name}" for name in sections[0].model_fields)
        elif table != "estimators":
            yield table


def test_every_key_of_a_scenario_is_accounted_for():
    tables = (*ANALYSED.items(), *INERT.items())
    harmless = [f"{table}.{name}".lstrip(".") for table, names in tables for name in names]
    voiding = {key for circumstance in Circumstance for key in circumstance.value.keys}
    assert len({*harmless}) == len(harmless) and not voiding & {*harmless}
    # Whatever a log's keys say, its readings are samples and its inputs are recorded.
    keys = {"log" if key.startswith("log.") else key for key in every_key()}
    assert keys == voiding | {*harmless}


@pytest.mark.parametrize("checker", CHECKERS, ids=lambda checker: checker.id)
def test_a_check_must_treat_each_circumstance_once(checker):
    treatments = checker.treatments
    with pytest.raises(TypeError, match=treatments.unaffected[0].name):
        replace(treatments, unaffected=treatments.unaffected[1:])
    with pytest.raises(TypeError, match=treatments.covers[0].name):
        replace(treatments, voids=(*treatments.voids, treatments.covers[0]))


PLAIN = scenario_of(
    ["-a*x1 + u + d"],
    ["x1"],
    {"kind": "cgekf", "process": 1, "sensor": 1},
    inputs=["u", "d"],
    parameters={"a": 1},
    noise={},
    start__draw="none",
)
HIDDEN = {"controller": {"disturbances": ["d"]}, "simulation.input": ["0", "1"]}
ENERGY = {"kind": "minimum-energy", "process": 1, "sensor": 1, "forgetting": 1}
BRINGS_ABOUT = {
    "SAMPLING": ({"noise.sample_period": 0.1}, ()),
    "WRONG_MODEL": ({"world.parameters.a": 2}, ()),
    "LINEARISED": ({"estimators.0.kind": "lkf", "plant.outputs": ["sin(x1)"]}, ["NONLINEAR"]),
    "NOISE": ({"noise.process": 1}, ()),
    "VARYING_NOISE": ({"plant.noise_input": [["1 + x1"]]}, ()),
    "SENSOR_BIAS": ({"world.sensor_bias": ["t"]}, ()),
    "DISTURBANCE": (HIDDEN, ["FEEDBACK"]),
    "INPUT": ({"simulation.input": ["1", "0"]}, ()),
    "FEEDBACK": ({"controller": {"kind": "lqr"}}, ()),
    "TIME": ({"plant.outputs": ["x1 + t"]}, ()),
    "NONLINEAR": ({"plant.outputs": ["sin(x1)"]}, ()),
    "JUMP": ({"plant.outputs": ["x1 + step(x1 - 1)"]}, ["NONLINEAR"]),
    "ANGLE_SENSOR": ({"plant.angles": ["x1"]}, ()),
    "WRONG_START": ({"start.estimate": [1]}, ()),
    "DRAWN_STATE": ({"start.draw": "state"}, ["WRONG_START"]),
    "DELAY": ({"estimators.0.loop_delay": 0.1}, ()),
    "TYPED_MODEL": ({"estimators.0.design_a": -3}, ()),
    "EXTRA_TERMS": ({"estimators.0": ENERGY}, ()),
}


def present(scenario):
    experiment = Experiment.of(scenario)
    case = Case(experiment, Domain(experiment.setup), experiment.members[0])
    return {each.name for each in Circumstance if each.is_in(case)}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("circumstance", Circumstance, ids=lambda each: each.id)
def test_a_circumstance_is_found_where_it_is_and_nowhere_else(circumstance):
    changes, implied = BRINGS_ABOUT[circumstance.name]
    assert not present(PLAIN)
    assert present(PLAIN.replace(changes)) == {circumstance.name, *implied}
