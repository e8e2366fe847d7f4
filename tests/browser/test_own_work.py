"""A user's own plant and log, and what they take away."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import observers
from observers.logs.example import example_log

SPRING = observers.load("mass-spring").replace({"simulation.runs": 8})
MARKUP = "<img src=x onerror=alert(1)> $x^2$"


def edit_plant(lab, **fields):
    lab.click("Edit").click("Start from nothing")
    for name, text in fields.items():
        lab.element(f"field-{name}").fill(text)


def test_a_typed_plant_is_mended_runs_and_travels_in_the_link(lab):
    edit_plant(
        lab.open(),
        dynamics="θ' = ω\nω' = −lambda×θ − gamma*ω²*ω",
        outputs="y = θ",
        parameters="lambda = 4",
    )
    expect(lab.page.locator("#preview mark")).to_have_text("gamma")
    lab.page.keyboard.press("Escape")
    lab.click("Edit").click("Make gamma a parameter")
    expect(lab.page.locator("#preview")).to_contain_text("Jacobians")
    lab.click("Use this plant").open(lab.fragment)
    assert lab.scenario.plant.parameters == {"lambda": 4, "gamma": 1}
    expect(lab.element("slider-plant.parameters.gamma-0")).to_be_visible()
    assert {"cgekf", "norm-based"} <= lab.traces("state-0").keys()


def test_matrices_are_pasted_and_a_parameter_becomes_a_state(lab):
    edit_plant(lab.open(), A="[0 1; -4 -0.2]", C="np.array([[1, 0]])")
    assert len(lab.click("Use this plant").scenario.plant.states) == 2
    lab.open_scenario(SPRING)
    lab.box("world.parameters.m")
    assert lab.click("Estimate it", within="world.parameters.m").scenario.plant.states == [
        "x1",
        "x2",
        "m",
    ]


def test_a_log_is_opened_and_its_noise_fitted(lab, tmp_path):
    (tmp_path / "mine.csv").write_text(example_log(SPRING), encoding="utf-8")
    lab.open_scenario(SPRING.replace({"noise.sensor": 0.5}), "&view=data")
    expect(lab.page.locator("#view")).to_contain_text("Simulated example")
    lab.choose_file("Open a log…", tmp_path / "mine.csv")
    expect(lab.page.locator("#view")).to_contain_text("mine.csv")
    lab.settle().click("Fit to this log").click("Use these levels")
    noise = lab.scenario.to_dict()["noise"]
    assert noise["sensor"] == pytest.approx(SPRING.noise.sensor, rel=0.15)


def test_pasted_cells_stay_text_and_a_bad_one_is_named_by_its_row(lab):
    def paste(text):
        lab.page.locator("#paste").evaluate(
            """(box, text) => { const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true })); }""",
            text,
        )
        lab.settle()

    lab.open_scenario(SPRING, "&view=data")
    paste(f"time\t{MARKUP}\tu\n0\t1\t0\n0.1\t0.9\t0\n0.2\t0.8\t0\n")
    expect(lab.page.locator("#status")).to_have_text("3 rows")
    expect(lab.page.locator("#view")).to_contain_text(MARKUP)
    paste("time\ty1\tu\n0\t1\t0\n0.1\t1\t0\n0.2\toops\t0\n0.3\t1\t0\n")
    expect(lab.page.locator("#notices")).to_contain_text(re.compile("[Rr]ow 4"))


def test_what_is_saved_opens_again(lab, tmp_path):
    sampled = SPRING.replace({"noise.sample_period": 0.02})
    lab.open_scenario(sampled).click("Save and share")
    saved = [lab.download(name, tmp_path) for name in ("Save as TOML", "Save as JSON")]
    assert [observers.load(file) for file in saved] == [sampled, sampled]
    assert "lkf.x2" in pd.read_csv(lab.download("Paths as CSV", tmp_path))
    assert len(pd.read_csv(lab.download("Statistics as CSV", tmp_path))) == 2
    assert "lkf_step" in lab.download("lkf in C", tmp_path).read_text(encoding="utf-8")
    lab.open().click("Save and share").choose_file("Open a file…", saved[0])
    expect(lab.page.locator("#title")).to_have_text(SPRING.title)
    assert lab.settle().scenario == sampled


def test_the_report_opens_with_no_server(lab, tmp_path):
    lab.open_scenario(SPRING.replace({"title": f"</script>{MARKUP}"})).click("Save and share")
    report = lab.download("Report, one HTML file", tmp_path)
    lab.page.context.set_offline(True)
    lab.page.goto(report.as_uri())
    expect(lab.page.locator("h1")).to_have_text(f"</script>{MARKUP}")
    expect(lab.page.locator(".js-plotly-plot .trace").first).to_be_attached()
    expect(lab.page.locator(".equations mjx-container svg").first).to_be_visible()
    expect(lab.page.locator(".view").last).not_to_contain_text("click")
    for words in ("Positivity", "NEES", "[simulation]"):
        expect(lab.page.locator("body")).to_contain_text(words)
