import numpy as np
import pytest
from playwright.sync_api import expect

import observers

STAGE = "() => document.getElementById('stage').toDataURL()"


def test_play_pause_step_and_scrub_need_no_server(lab):
    page, requests = lab.open_preset("pendulum").page, []
    page.on("request", lambda request: "_lab" in request.url and requests.append(request))
    clock, still = page.locator("#clock"), page.evaluate(STAGE)
    lab.click("Play")
    page.wait_for_function("parseFloat(document.getElementById('clock').textContent) > 0.2")
    lab.click("Pause")
    paused = clock.inner_text()
    assert page.evaluate(STAGE) != still
    page.wait_for_timeout(100)
    assert clock.inner_text() == paused
    lab.click("Step forward")
    assert float(clock.inner_text()[:-2]) > float(paused[:-2])
    page.locator("#scrub").fill("750")
    expect(clock).to_have_text("7.50 s")
    assert not requests


def test_every_plant_can_be_chosen(lab):
    lab.open()
    for name in reversed(observers.preset_names()):
        preset = observers.load(name)
        assert lab.select("plant", name).scenario == preset
        assert list(lab.traces("state-0")) == [*preset.labels, "true"]
        assert lab.page.locator("#notices, #alert").all_inner_texts() == ["", ""]


def test_a_click_on_a_run_replays_it(lab):
    lab.open_preset("pendulum").click("Monte Carlo")
    errors = observers.run("pendulum").estimators["ekf"].run_rmse[:, 0]
    worst = int(errors.argmax())
    dot = lab.page.locator("#chart-runs .trace:has(.point)").last.locator(".point").nth(worst)
    box = dot.bounding_box()
    lab.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(lab.page.locator("#chart-runs .hovertext")).to_contain_text(f"run {worst + 1}")
    lab.page.mouse.down()
    lab.page.mouse.up()
    expect(lab.page.locator("#slot-run")).to_contain_text(f"run {worst + 1}")
    expect(lab.page.locator("#slot-remarks")).to_contain_text("ekf")
    expect(lab.page.locator("#play")).to_have_accessible_name("Pause")
    truth = observers.run("pendulum", samples=801).state[worst, :, 1]
    np.testing.assert_allclose(lab.settle().traces("state-1")["true"], truth, rtol=1e-6)


def test_zooming_keeps_the_traces(lab):
    box = lab.open_preset("pendulum").page.locator("#chart-state-0 .nsewdrag").bounding_box()
    lab.page.mouse.move(box["x"] + 100, box["y"] + 20)
    lab.page.mouse.down()
    lab.page.mouse.move(box["x"] + 300, box["y"] + 80, steps=4)
    lab.release()
    assert np.ptp(lab.plot("state-0", "plot.layout.xaxis.range")) < 5
    assert len(lab.traces("state-0")) == 4


def test_inside_typesets_the_equations_with_the_current_numbers(lab):
    lab.open_preset("pendulum").click("Inside")
    expect(lab.page.locator("mjx-container")).to_have_count(4, timeout=60_000)
    assert lab.page.locator("[data-mjx-error]").count() == 0
    expect(lab.page.locator("#slot-numbers-1")).to_contain_text("−0.1605")
    lab.type("noise.sensor", "5")
    expect(lab.page.locator("#slot-numbers-1")).not_to_contain_text("−0.1605")


def test_heavy_work_shows_its_first_run_and_gives_way_to_a_change(lab):
    lab.open_preset("pendulum").box("simulation.runs").fill("100000")
    expect(lab.page.locator("#status")).to_contain_text("of 100,000 runs")
    expect(lab.page.locator("#progress")).to_be_visible()
    lab.type("simulation.runs", "10")
    expect(lab.page.locator("#status")).to_have_text("10 runs")


@pytest.mark.parametrize("view", ["live", "monte-carlo", "inside"])
def test_a_phone_needs_no_sideways_scrolling(lab, view):
    lab.page.set_viewport_size({"width": 390, "height": 844})
    lab.open(f"#view={view}")
    assert lab.page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_theme_follows_the_system_until_it_is_switched(lab):
    lab.page.emulate_media(color_scheme="dark")
    dark = lab.open().plot("state-0", "plot.layout.paper_bgcolor")
    lab.click("Switch between light and dark")
    assert lab.plot("state-0", "plot.layout.paper_bgcolor") == "#ffffff" != dark
    assert lab.open().plot("state-0", "plot.layout.paper_bgcolor") == "#ffffff"
