"""Lessons, maps, links for a class, pinning and undo."""

import html
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import observers
from observers.lessons import every_lesson

SPRING = observers.load("mass-spring").replace({"simulation.runs": 8})


def test_every_lesson_can_be_walked_through(lab):
    lab.open().click("Lessons").page.get_by_text("1. What an observer does").click()
    steps = [step for lesson in every_lesson().values() for step in lesson.steps]
    for step in steps:
        expect(lab.settle().page.locator("#lesson h2")).to_have_text(step.title)
        expect(lab.page.locator("#alert")).to_be_empty()
        if step.question:
            lab.click(step.question.options[step.question.answer])
            expect(lab.page.locator("#lesson .outcome")).to_contain_text("Right.")
        if step.challenge:
            expect(lab.page.locator("#lesson .goals .violated").first).to_be_visible()
        if step is not steps[-1]:
            lab.page.click("#onward")


def test_a_challenge_is_met_with_its_own_controls(lab):
    lab.open("#lesson=observer&step=3")
    expect(lab.page.locator('[id="box-noise.sensor-0"]')).to_have_count(0)
    lab.type("estimators.0.poles", "-7").type("estimators.0.poles", "-7", 1)
    expect(lab.page.locator("#lesson")).to_contain_text("Challenge met")


def test_a_click_on_the_map_loads_its_cell(lab):
    lab.open_scenario(
        SPRING, "&view=map&side=0&x=noise.sensor&x0=0.001&x1=1&y=plant.parameters.k&y0=1&y1=10"
    )
    expect(lab.page.locator("#status")).to_have_text("100 points of 8 runs")
    area = lab.page.locator("#chart-map .nsewdrag").bounding_box()
    lab.page.mouse.click(area["x"] + 0.97 * area["width"], area["y"] + 0.03 * area["height"])
    scenario = lab.settle().scenario
    assert (scenario.noise.sensor, scenario.plant.parameters["k"]) == (1, 10)


def test_a_map_can_be_stopped(lab):
    lab.open_preset("pendulum").page.evaluate("location.hash += '&view=map&side=2'")
    expect(lab.page.locator("#status")).to_contain_text("of 1,600 points", timeout=60_000)
    expect(lab.click("Stop").page.locator("#status")).to_have_text("Stopped")
    expect(lab.page.locator("#chart-map .js-plotly-plot")).to_be_visible()


def test_a_pinned_result_stays_and_undo_goes_back(lab):
    lab.open_scenario(SPRING)
    before = lab.plot("state-0", "plot._fullData.length")
    lab.page.click("#pin")
    lab.settle().type("noise.sensor", "0.5")
    assert "→ 0.5" in lab.chips and lab.plot("state-0", "plot._fullData.length") > before
    fragment, chips = lab.fragment, lab.chips
    assert lab.click("Undo").scenario == SPRING
    assert lab.open(fragment).chips == chips


def test_a_link_for_a_class_has_its_note_as_text_and_hides_controls(lab):
    note = "<b>Try</b> [this](javascript:alert(1)) & see"
    lab.open_scenario(SPRING).click("Save and share").element("field-note").fill(note)
    lab.element("field-hide").fill("noise.sensor")
    expect(lab.element("class-link")).to_have_value(re.compile("noise.sensor"))
    link, embed = (lab.element(f"class-{name}").input_value() for name in ("link", "embed"))
    lab.open(link.removeprefix(lab.url))
    expect(lab.page.locator("#note")).to_have_text(note)
    expect(lab.page.locator('[id="box-noise.sensor-0"]')).to_have_count(0)
    assert lab.scenario == SPRING

    lab.open(html.unescape(embed.split('"')[1]).removeprefix(lab.url))
    expect(lab.page.get_by_role("button", name="Lessons")).to_be_hidden()
    assert "lkf" in lab.traces("state-0")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_no_serious_fault(lab, scheme):
    def faults():
        found = Axe().run(lab.page).response["violations"]
        serious = [v for v in found if v["impact"] in ("serious", "critical")]
        return {v["id"]: [node["html"][:150] for node in v["nodes"][:3]] for v in serious}

    lab.page.emulate_media(color_scheme=scheme, reduced_motion="reduce")
    loop = observers.load("inverted-pendulum").replace({"simulation.runs": 8})
    for view in ("live", "monte-carlo", "inside", "control", "map&side=0", "data"):
        lab.open_scenario(loop, f"&view={view}")
        assert not faults(), view
    for step in ("2&guess=0", "3"):
        lab.open(f"#lesson=observer&step={step}")
        assert not faults(), step
    lab.open()
    for dialog in ("Edit", "Lessons", "Save and share", "Help"):
        expect(lab.click(dialog).page.locator("#dialog")).to_be_visible()
        assert not faults(), dialog
        lab.page.keyboard.press("Escape")
    lab.click("Present")
    assert not faults(), "presenting"
    lab.page.goto(f"{lab.url}manual/page.md")
    assert not faults(), "the manual"
