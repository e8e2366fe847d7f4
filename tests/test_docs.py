"""The docs' tables, links and examples."""

import re
import shlex
import subprocess
import sys

import pytest

import observers
from docs.update_reference import PAGES, updated
from observers.estimators import KINDS
from tests.serving import ROOT

TEXTS = {page: page.read_text(encoding="utf-8") for page in (ROOT / "README.md", *PAGES)}


def examples(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(code, id=f"{page.stem}-{index}")
        for page, text in TEXTS.items()
        for index, code in enumerate(pattern.findall(text))
    ]


def test_the_tables_of_options_are_current_and_complete():
    for page, text in TEXTS.items():
        assert updated(text) == text, f"run python -m docs.update_reference for {page.name}"
    for kind in KINDS:
        assert f"<!-- options: {kind} -->" in "".join(TEXTS.values())


def test_links_lead_somewhere():
    for page, text in TEXTS.items():
        for target in re.findall(r"\]\(([\w./-]+\.(?:md|png))", text):
            assert (page.parent / target).exists(), (page.name, target)


@pytest.mark.parametrize("code", [e for e in examples("toml") if "[plant]" in e.values[0]])
def test_scenarios_load(code, tmp_path):
    (tmp_path / "example.toml").write_text(code, encoding="utf-8")
    assert observers.load(tmp_path / "example.toml").estimators


def test_the_commands_beside_the_papers_results_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"\| `(.+)` \|$", TEXTS[ROOT / "docs" / "papers.md"], re.MULTILINE)
    assert {command(*line.split()).status for line in lines} == {0}


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_run(code, tmp_path):
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("code", [e for e in examples("sh") if "observer-lab " in e.values[0]])
def test_commands_run(code, tmp_path):
    [text] = [text for text in TEXTS.values() if code in text]
    for scenario in re.findall(r"```toml\n(.*?)```", text, re.DOTALL)[:1]:
        (tmp_path / "scenario.toml").write_text(scenario, encoding="utf-8")
    for line in code.splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["observer-lab"] and words[1] != "serve":
            command = [sys.executable, ROOT / "app.py", *words[1:]]
            assert subprocess.run(command, cwd=tmp_path).returncode == 0, line
