import ast

import pytest

import observers
from tests.serving import ROOT

FORBIDDEN = {
    "observers": {"app", "callbacks", "layouts", "dash", "plotly", "flask"},
    "layouts": {"app", "callbacks"},
    "callbacks": {"app"},
}


def nodes(package):
    for file in (ROOT / package).rglob("*.py"):
        yield from ((file, node) for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))))


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_go_one_way(package):
    for file, node in nodes(package):
        if isinstance(node, ast.Import | ast.ImportFrom):
            modules = (
                [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
            )
            assert not {module.partition(".")[0] for module in modules} & FORBIDDEN[package], file


@pytest.mark.parametrize("package", FORBIDDEN)
def test_no_text_is_ever_executed(package):
    for file, node in nodes(package):
        name = getattr(node, "id", None) or getattr(node, "attr", None)
        assert name not in ("eval", "exec", "sympify", "parse_expr", "lambdify"), file


def test_the_public_names_are_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert all(f"`{name}" in page for name in observers.__all__)
