import pytest
from playwright.sync_api import expect

import observers

PENDULUM = observers.load("pendulum").replace({"estimators": [{"kind": "cgekf"}]})
MARKS = "(id) => document.querySelector(`[data-chart=chart-${id}] .marks`).toDataURL()"


def verdict(lab, check):
    return lab.page.locator(f"[data-check={check}] .verdict:visible").first


def test_no_old_verdict_is_shown_for_new_settings(lab):
    lab.open_scenario(observers.load("unstable-first-order"))
    expect(verdict(lab, "loop-margins")).to_have_text("proved")
    held = []
    lab.page.route("**/_lab/checks", held.append)
    lab.box("estimators.0.loop_gain").fill("0.3")
    while not held:
        lab.page.wait_for_timeout(20)
    lab.page.wait_for_selector("#lab[data-state=ready]")
    expect(verdict(lab, "loop-margins")).to_have_text("checking…")
    held[0].continue_()
    expect(verdict(lab, "loop-margins")).to_have_text("violated")


def test_a_searched_design_is_priced_before_it_is_applied(lab):
    lab.open_scenario(PENDULUM).click("Search for a design")
    expect(lab.page.locator("[data-check=positivity]")).to_contain_text("RMS error of x1")
    assert lab.scenario == PENDULUM
    assert lab.click("Apply this design").scenario.estimators[0].design_a


def test_a_click_among_the_starts_sets_the_estimate(lab):
    lab.open_scenario(PENDULUM, "&view=monte-carlo")
    chart = lab.page.locator("[data-chart=chart-starts-of-0]")
    chart.scroll_into_view_if_needed()
    low, high = lab.plot("starts-of-0", "plot.layout.xaxis.range")
    chart.click(position={"x": 56 + 0.75 * (chart.bounding_box()["width"] - 68), "y": 40})
    assert lab.settle().scenario.start.estimate[0] == pytest.approx(
        low + 0.75 * (high - low), abs=0.05
    )


@pytest.mark.parametrize(
    ("preset", "kind", "chart"),
    [
        ("double-well", "hybrid", "landscape-0"),
        ("pendulum", "grid", "landscape-0"),
        ("pendulum", "particle", "cloud-0"),
    ],
)
def test_a_method_s_picture_moves_with_time(lab, preset, kind, chart):
    lab.open_scenario(
        observers.load(preset).replace({"estimators": [{"kind": kind}], "simulation.runs": 1})
    )
    before = lab.page.evaluate(MARKS, chart)
    lab.page.locator("#scrub").fill("600")
    assert lab.page.evaluate(MARKS, chart) != before


def test_a_button_certifies_q(lab):
    lab.open_scenario(observers.load("flexible-joint"))
    lab.box("estimators.1.q")
    assert lab.click("Set to the certified value").scenario.estimators[1].q == 0.269
    expect(verdict(lab, "peak-gain")).to_have_text("proved")
