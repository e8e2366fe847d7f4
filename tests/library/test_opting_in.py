"""An estimator says what it can do and which theorems cover it. Nothing else knows its kind."""

import ast
import inspect
from pathlib import Path

import pytest

import observers
from observers.checks import run_checks
from observers.estimators import KINDS, base, luenberger, parts
from observers.estimators.constant_gain import ConstantGain
from observers.estimators.design import Design
from observers.scenario.experiment import Experiment
from tests.estimator_cases import scenario_of
from tests.serving import ROOT


def descendants(kind):
    for child in kind.__subclasses__():
        if (
            child.__module__.startswith("observers.estimators")
            and child.__module__ != parts.__name__
        ):
            yield child
        yield from descendants(child)


CONCRETE = set(descendants(base.Estimator))
SOURCES = [
    file for top in ("observers", "layouts", "callbacks") for file in (ROOT / top).rglob("*.py")
]


def test_a_subclass_inherits_no_theorem(monkeypatch):
    class Signed(ConstantGain):
        def respond(self, z, model, increment):
            return {"x": -self.s.H @ increment}

    class Options(luenberger.Options):
        def design(self, assumed):
            return Design(Signed(super().design(assumed).loop))

    monkeypatch.setitem(KINDS, "signed", Options)
    both = [{"kind": "luenberger"}, {"kind": "signed"}]
    scenario = scenario_of(["-x1"], ["x1"], both, start__estimate=[1.0], world__noise_scale=0)
    checks = run_checks(Experiment.of(scenario))
    assert {check.estimator for check in checks} == {None, "luenberger"}
    assert set(observers.run(scenario).estimators) == {"luenberger", "signed"}


def test_nothing_tests_an_estimators_class():
    names = {kind.__name__ for kind in CONCRETE} | {"Options", "EnergyOptions"}
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.MatchClass):
                tested = node.cls
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "isinstance",
                "issubclass",
            ):
                tested = node.args[1]
            else:
                continue
            used = {getattr(n, "id", None) or getattr(n, "attr", None) for n in ast.walk(tested)}
            assert not used & names, f"{file}:{node.lineno}"


def test_nothing_compares_with_an_estimators_kind():
    names = set(KINDS) - {"sdre"}  # That is also a kind of controller.
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Compare | ast.MatchValue):
                texts = {n.value for n in ast.walk(node) if isinstance(n, ast.Constant)}
                assert not texts & names, f"{file}:{node.lineno}"


@pytest.mark.parametrize("kind", sorted(CONCRETE, key=lambda kind: kind.__name__))
def test_each_equation_is_documented(kind):
    interface = {
        name
        for part in (base.Estimator, *base.Estimator.__subclasses__())
        if part.__module__ in (base.__name__, parts.__name__)
        for name, member in vars(part).items()
        if inspect.isfunction(member) and name != "__init__"
    }
    bare = [name for name, member in vars(kind).items() if name in interface and not member.__doc__]
    assert not bare, Path(inspect.getfile(kind)).name
