"""`layouts/` draws what it is handed, and `callbacks/` asks the library for it."""

import ast
import dataclasses
import importlib
import inspect
import re
import types

import pytest

from tests.test_architecture import MODULES, imports_of, nodes, part_of

LAYOUTS = [module for module in MODULES if module.startswith("layouts")]
MACHINERY = (
    "scipy",
    "casadi",
    "numba",
    "observers.engine",
    "observers.proofs",
    "observers.simulation.simulate",
    "observers.simulation.summary",
    "observers.simulation.program",
    "observers.simulation.parallel",
)
COMPUTING = {
    f"observers.{part}"
    for part in ("analysis", "checks", "filtering", "logs", "numerics", "simulation")
}
# These only choose the points to draw, and where.
PLACING = {"thinned", "on_the_circle"}
COMPUTATIONS = re.compile(
    r"np\.(linalg|fft|random|polyfit|convolve|cov|std|var)|(Experiment|Setup)\.\w+"
    r"|observers\.(run|filter_log|tune)|(.*\.)?setup\.at"
)


@pytest.mark.parametrize("module", LAYOUTS)
def test_a_layout_imports_no_machinery(module):
    assert not [name for name in imports_of(module) if name.startswith(MACHINERY)]


def is_work(thing):
    """A function, a whole module, or a class that is more than a record."""
    if isinstance(thing, type):
        return not dataclasses.is_dataclass(thing)
    return isinstance(thing, types.ModuleType) or inspect.isroutine(thing)


def test_layouts_take_only_records_and_constants_from_what_computes():
    taken = [
        f"{file.name}: {alias.name}"
        for file, node in nodes("layouts")
        if isinstance(node, ast.ImportFrom)
        and (part_of(node.module) in COMPUTING or node.module == "observers.lessons.measures")
        for alias in node.names
        if is_work(getattr(importlib.import_module(node.module), alias.name))
    ]
    assert not [entry for entry in taken if entry.split()[-1] not in PLACING]


def attributes(package):
    return [(file, node) for file, node in nodes(package) if isinstance(node, ast.Attribute)]


def test_layouts_neither_design_nor_do_linear_algebra():
    used = [(file.name, ast.unparse(node)) for file, node in attributes("layouts")]
    assert not [(name, text) for name, text in used if COMPUTATIONS.fullmatch(text)]


def test_callbacks_hold_no_mathematics():
    used = {node.attr for _, node in attributes("callbacks") if ast.unparse(node.value) == "np"}
    assert not used & {"linalg", "mean", "median", "quantile", "sqrt", "log", "exp", "polyfit"}
    for module in MODULES:
        if module.startswith("callbacks"):
            forbidden = ("scipy", "casadi", "observers.numerics")
            assert not [name for name in imports_of(module) if name.startswith(forbidden)], module


@pytest.mark.parametrize("package", ["layouts", "callbacks"])
def test_no_private_field_of_another_object_is_read(package):
    read = [
        f"{file.name}:{node.lineno} {ast.unparse(node)}"
        for file, node in attributes(package)
        if re.match(r"_[^_]", node.attr) and ast.unparse(node.value) not in ("self", "cls", "os")
    ]
    assert not read
