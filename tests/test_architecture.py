import ast
import graphlib

import pytest

import observers
from tests.serving import ROOT

# From the bottom up. A part imports only from itself and from earlier lines.
LAYERS = [
    {"observers.errors", "observers.arrays"},
    {"observers.formatting"},
    {"observers.numerics", "observers.engine", "observers.presets"},
    {"observers.schema"},
    {"observers.model"},
    {"observers.proofs"},
    {"observers.estimators", "observers.controllers"},
    {"observers.scenario"},
    {"observers.simulation", "observers.filtering"},
    {"observers.exports", "observers.logs", "observers.checks"},
    {"observers.analysis"},
    {"observers.commands", "observers.lessons"},
    {"observers"},
    {"layouts"},
    {"callbacks"},
    {"app"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
PACKAGES = ("observers", "layouts", "callbacks")
MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in [ROOT / "app.py", *(f for name in PACKAGES for f in (ROOT / name).rglob("*.py"))]
}


def part_of(module):
    names = module.split(".")
    return ".".join(names[:2]) if names[0] == "observers" else names[0]


def imports_of(module):
    """All of them, also those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module


def test_every_import_goes_down():
    upward = [
        f"{module} imports {imported}"
        for module in MODULES
        for imported in imports_of(module)
        if imported in MODULES
        and part_of(imported) != part_of(module)
        and HEIGHT[part_of(imported)] >= HEIGHT[part_of(module)]
    ]
    assert not upward


def test_no_import_goes_round_in_a_circle():
    graph = {module: set(imports_of(module)) & MODULES.keys() for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_the_library_knows_no_web_framework():
    for module in MODULES:
        if module.startswith("observers"):
            used = {imported.partition(".")[0] for imported in imports_of(module)}
            assert not used & {"dash", "plotly", "flask", "waitress"}, module


def nodes(package):
    for file in (ROOT / package).rglob("*.py"):
        yield from ((file, node) for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))


@pytest.mark.parametrize("package", PACKAGES)
def test_no_text_is_ever_executed(package):
    for file, node in nodes(package):
        name = getattr(node, "id", None) or getattr(node, "attr", None)
        assert name not in ("eval", "exec", "sympify", "parse_expr", "lambdify"), file


def test_the_public_names_are_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert all(f"`{name}" in page for name in observers.__all__)
