"""Arriving, the history, the keyboard, presenting, and the page on a phone."""

import pytest
from playwright.sync_api import expect

import observers
from tests.browser.lab import SIZES

SPRING = observers.load("mass-spring").replace({"simulation.runs": 8})
ON_TOP = """(element) => {
  const { x, y, width, height } = element.getBoundingClientRect();
  return element.contains(document.elementFromPoint(x + width / 2, y + height / 2));
}"""


def press(lab, key):
    lab.page.keyboard.press(key)
    return lab.settle()


def travel(lab, entries):
    arrival = "new Promise((done) => addEventListener('popstate', done, { once: true }))"
    lab.page.evaluate(f"async () => {{ history.go({entries}); await {arrival}; }}")
    return lab.settle()


def view_of(lab):
    return lab.page.locator(".tabs [aria-current=true]").inner_text()


def test_the_plant_moves_on_arrival_and_loops(lab):
    short = SPRING.replace({"simulation.duration": 0.5})
    play = lab.open_scenario(short).page.locator("#play")
    expect(play).to_have_accessible_name("Play")
    lab.page.emulate_media(reduced_motion="no-preference")
    lab.open_scenario(short)
    for moment in ("> 0.3", "< 0.2"):
        lab.page.wait_for_function(f"parseFloat(clock.textContent) {moment}")
    expect(lab.click("Monte Carlo").click("Live").page.locator("#play")).to_have_accessible_name(
        "Pause"
    )
    lab.click("Pause").click("Monte Carlo").click("Live")
    expect(play).to_have_accessible_name("Play")


def test_back_and_forward_skip_changes_and_keep_them(lab):
    lab.open_scenario(SPRING).type("simulation.seed", "4").click("Monte Carlo")
    lab.type("simulation.seed", "5").type("simulation.runs", "many")
    lab.select("plant", "lorenz").type("simulation.runs", "3")
    lab.click("Lessons").page.get_by_text("1. What an observer does").click()
    lab.settle().click("Next")

    assert "step=1" in travel(lab, -1).fragment
    assert travel(lab, -1).scenario == observers.load("lorenz").replace({"simulation.runs": 3})
    expect(lab.page.locator("#lesson")).to_be_hidden()
    for view in ("Monte Carlo", "Live"):
        assert travel(lab, -1).scenario == SPRING.replace({"simulation.seed": 5})
        assert view_of(lab) == view
        expect(lab.box("simulation.runs")).to_have_value("many")
    assert travel(lab, 2).scenario.simulation.runs == 3
    lab.page.reload()
    assert travel(lab.settle(), -1).scenario.simulation.seed == 5
    assert "step=2" in travel(lab, 3).fragment


def test_the_link_of_a_step_brings_its_view_and_its_run(lab):
    expect(lab.open("#lesson=lost-pendulum&step=1").page.locator("#slot-run")).to_contain_text(
        "run 10"
    )
    lab.page.goto(f"{lab.url}#lesson=limit&step=1")
    expect(lab.page.locator("#chart-map")).to_be_visible(timeout=60_000)
    assert "x=world.noise_scale" in lab.fragment


def test_the_keys(lab):
    play = lab.open_scenario(SPRING).page.locator("#play")
    press(press(lab, "Tab"), "Enter")
    expect(play).to_be_focused()
    press(lab.click("Monte Carlo").click("Live"), "Space")
    expect(play).to_have_accessible_name("Pause")
    press(lab, "Space")
    expect(play).to_have_accessible_name("Play")

    lab.box("simulation.seed").clear()
    lab.box("simulation.seed").press_sequentially("23")
    lab.box("simulation.seed").blur()
    assert view_of(lab.settle()) == "Live"
    assert press(lab, "Control+z").scenario == SPRING
    assert press(lab, "Control+Shift+z").scenario.simulation.seed == 23
    assert view_of(press(lab, "2")) == "Monte Carlo"

    centre = lab.page.locator("#centre")
    press(press(lab, "["), "]")
    assert centre.bounding_box()["width"] == SIZES["laptop"][0]

    press(lab, "?")
    with lab.page.expect_popup() as opened:
        lab.page.get_by_role("link", name="The page").click()
    expect(opened.value.get_by_role("heading", name="The page")).to_be_visible()


def test_a_presentation_is_large_and_fits_a_projector(lab):
    press(lab.open().resize(1280, 720), "p").fit()
    charts = lab.page.locator(".chart:visible")
    assert 1 <= lab.page.locator("#view .card:visible").count() <= 2
    assert charts.first.evaluate("(e) => e.querySelector('.js-plotly-plot').layout.font.size") >= 18
    for part in ("#play", ".chart", "#controls [type=range]", "#checks .verdict"):
        for element in lab.page.locator(f"{part}:visible").all():
            expect(element).to_be_in_viewport(ratio=0.99)
    assert lab.text_faults() == []
    assert "present" in lab.click("Monte Carlo").fragment
    assert "present" not in press(lab, "Escape").fragment


def test_a_chart_fills_the_view(lab):
    charts = lab.open_scenario(SPRING, "&view=monte-carlo").page.locator(".chart:visible")
    count = charts.count()
    charts.nth(1).get_by_role("button", name="Fill the view").click()
    expect(charts).to_have_count(1)
    box = lab.fit().type("simulation.seed", "4").page.locator(".chart:visible").bounding_box()
    assert box["width"] > 650 and box["height"] > 450
    press(lab, "Escape").fit()
    expect(charts).to_have_count(count)


def test_a_phone_keeps_play_and_the_goals_in_sight(lab):
    width, height = SIZES["phone"]
    lab.open("#lesson=observer&step=3").resize(width, height)
    assert lab.page.locator("#play").evaluate(ON_TOP)
    slider = lab.element("slider-estimators.0.poles-1")
    slider.scroll_into_view_if_needed()
    assert all(e.evaluate(ON_TOP) for e in [slider, *lab.page.locator(".goals li").all()])

    sheet = lab.page.locator("#side-controls")
    lab.page.click("#handle")
    assert sheet.bounding_box()["height"] < 40
    lab.page.mouse.move(width / 2, height - 14)
    lab.page.mouse.down()
    lab.page.mouse.move(width / 2, 344, steps=3)
    assert lab.release().page.locator("#side-controls").bounding_box()["height"] == pytest.approx(
        514
    )


def test_copying_works_without_tls(lab):
    lab.page.context.grant_permissions(["clipboard-read"])
    lab.open_scenario(SPRING).page.evaluate(
        "window.board = navigator.clipboard; delete Navigator.prototype.clipboard"
    )
    lab.click("Copy link")
    assert lab.page.evaluate("board.readText()") == lab.page.url
    lab.click("Save and share").click("Copy: Embed for a course page")
    assert lab.page.evaluate("board.readText()").startswith("<iframe")
