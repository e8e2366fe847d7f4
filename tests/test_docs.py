"""The docs' tables, links and examples."""

import re
import runpy
import shlex

import numpy as np
import pandas as pd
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


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples_print_their_study(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    names = runpy.run_path("example.py")
    printed = capsys.readouterr().out
    assert str(observers.run(names["scenario"]).table()) in printed
    for fragment in re.findall(r"#s=\S+", printed):
        assert observers.load(fragment) == names["scenario"]


def after(flag, words):
    return words[words.index(flag) + 1]


def assert_row(outcome, label, expected):
    """The printed row of an estimator starts with these numbers."""
    [row] = [line.split() for line in outcome.out.splitlines() if line.startswith(f"{label} ")]
    assert list(map(float, row[1 : 1 + len(expected)])) == pytest.approx(expected, rel=1e-3)


def ran(words, outcome, scenario):
    result = observers.run(scenario, keep=1, samples=None)
    if "--json" in words:
        assert outcome.json["estimators"] == result.to_dict()["estimators"]
    else:
        for label, estimator in result.estimators.items():
            assert_row(outcome, label, estimator.rmse)
    if "--csv" in words:
        pd.testing.assert_frame_equal(
            pd.read_csv(after("--csv", words)), result.path(), check_dtype=False
        )


def checked(words, outcome, scenario):
    verdicts = re.findall(r"^(\S+) +([\w-]+)(?: \((.+)\))?$", outcome.out, re.MULTILINE)
    assert {("proved", "observability", ""), ("proved", "positivity", "cgekf")} <= set(verdicts)
    assert {label for *_, label in verdicts} == {"", *scenario.labels}


def swept(words, outcome, scenario):
    key, span = after("--vary", words).split("=")
    low, high, count, *log = span.split(":")
    values = (np.geomspace if log else np.linspace)(float(low), float(high), int(count))
    rows = pd.read_csv(after("--csv", words))
    np.testing.assert_allclose(rows[key], np.repeat(values, len(scenario.labels)), rtol=1e-5)
    last = observers.run(scenario.replace({key: values[-1]})).table()
    np.testing.assert_allclose(rows[-len(last) :][last.columns], last)


def filtered(words, outcome, scenario):
    result = observers.filter_log(scenario, words[2], smooth="--smooth" in words)
    for label, estimator in result.estimators.items():
        assert_row(outcome, label, [*estimator.estimate[-1], *estimator.rmse.values()])
    pd.testing.assert_frame_equal(
        pd.read_csv(after("--csv", words)), result.table(), check_dtype=False
    )


def exported(words, outcome, scenario):
    """`test_exports.py` compiles and runs such code."""
    label = after("--estimator", words)
    assert all(f"{label}_{name}" in outcome.out for name in ("filter", "init(", "step("))


def linked(words, outcome, scenario):
    assert observers.load(outcome.out.strip()) == scenario


EFFECTS = {
    "run": ran,
    "check": checked,
    "sweep": swept,
    "filter": filtered,
    "export": exported,
    "link": linked,
}


@pytest.mark.parametrize("code", [e for e in examples("sh") if "observer-lab " in e.values[0]])
def test_commands_print_and_write_what_the_library_gives(code, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [text] = [text for text in TEXTS.values() if code in text]
    for scenario in re.findall(r"```toml\n(.*?)```", text, re.DOTALL)[:1]:
        (tmp_path / "scenario.toml").write_text(scenario, encoding="utf-8")
    for line in code.splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "observer-lab" and words[0] != "serve":
            outcome = command(*words)
            assert outcome.status == 0, line
            EFFECTS[words[0]](words, outcome, observers.load(words[1]))


def values_of(outcome, check):
    return next(found["values"] for found in outcome.json["checks"] if found["id"] == check)


def cubic_margin(outcome):
    positivity = values_of(outcome, "positivity")
    assert positivity["scale"] is None
    return f"proved on all of ℝ² with margin {positivity['margin']:.3g}"


def least_loop_gain(outcome):
    return f"stable above a loop gain of {values_of(outcome, 'loop-margins')['gain_low']:.3g}"


def lost_pendulums(outcome):
    sdre, lkf, ekf = (row["lost"] for row in outcome.json["rows"])
    return f"about {sdre:.0%} of runs, the linear filter {lkf:.0%} and the EKF {ekf:.0%}"


def sdre_level(outcome):
    return f"Level {values_of(outcome, 'sdre-region')['level']:.0f}"


def riccati_bounds(outcome):
    bounds = values_of(outcome, "riccati-bounds")
    return "q = {q:.3g}, p = {p:.3g}, radius {radius:.3g}".format(**bounds)


def joint_poles(outcome):
    upper = [pole for pole in values_of(outcome, "poles")["poles"] if pole[1] > 0]
    return " and ".join(f"{real:.3f} ± {imag:.3f}i" for real, imag in sorted(upper, reverse=True))


def joint_peak(_):
    paths = pd.read_csv("paths.csv")
    return f"{(paths['q1'] - paths['norm-based.q1']).abs().max():.4f} at p = 0.5"


def escape_from_the_well(_):
    paths = pd.read_csv("paths.csv")
    switch = paths["time"][paths["hybrid.x"] < 0].iloc[0]
    return f"switches after {switch:.1f} s; the EKF stays at {paths['ekf.x'].iloc[-1]:+.2f}"


def value_function(outcome):
    V = {tuple(exponents): c for exponents, c in outcome.json["controller"]["value"]}
    return f"V = {V[2, 0]:.4f}x₁² + {V[1, 1]:.4f}x₁x₂ + {V[0, 2]:.4f}x₂² - {-V[4, 0]:.4f}x₁⁴"


PAPERS = {
    "check cubic-oscillator": cubic_margin,
    "check unstable-first-order": least_loop_gain,
    "sweep pendulum": lost_pendulums,
    "check pendulum": sdre_level,
    "check damped-pendulum": riccati_bounds,
    "check flexible-joint": joint_poles,
    "run flexible-joint": joint_peak,
    "run double-well": escape_from_the_well,
    "run inverted-pendulum": value_function,
}
CLAIMS = re.findall(r"\| ([^|]+) \| `(.+)` \|$", TEXTS[ROOT / "docs" / "papers.md"], re.MULTILINE)


@pytest.mark.parametrize("start", PAPERS)
def test_each_command_gives_the_result_printed_beside_it(start, command, tmp_path, monkeypatch):
    assert len(CLAIMS) == len(PAPERS)
    monkeypatch.chdir(tmp_path)
    [(claim, line)] = [(claim, line) for claim, line in CLAIMS if line.startswith(start)]
    assert PAPERS[start](command(*line.split(), "--json")) in claim.replace("−", "-")
