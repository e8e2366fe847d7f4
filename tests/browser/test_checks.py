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
    lab.open_scenario(PENDULUM).click("Search for a design…")
    expect(lab.page.locator("[data-check=positivity]")).to_contain_text("RMS error of x1")
    assert lab.scenario == PENDULUM
    assert lab.click("Apply this design").scenario.estimators[0].design_a


def test_the_rows_explain_themselves_and_keep_their_folds(lab):
    page = lab.page
    page.set_viewport_size({"width": 1366, "height": 768})
    lab.open_scenario(observers.load("opening"))
    for check in ("positivity", "loop-margins"):
        expect(page.locator(f"[data-check={check}] .condition")).to_be_in_viewport(ratio=1)
    page.locator("[data-check=positivity] .condition").get_by_text("J", exact=True).focus()
    expect(page.get_by_role("tooltip")).to_contain_text("Jacobian")
    expect(page.get_by_role("tooltip")).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(page.get_by_role("tooltip")).to_have_count(0)

    page.click("#check-loop-margins-0 .question")
    drag = lab.grab("estimators.0.loop_gain")
    for step in range(400):
        drag(0.1 + 0.02 * (step % 2))
        if "violated at" in verdict(lab, "positivity").inner_text():
            break
    expect(verdict(lab, "positivity")).to_contain_text("violated at")
    expect(page.locator(".limit", has_text="positivity").first).to_be_visible()
    lab.release()
    expect(verdict(lab, "positivity")).to_have_text("violated")
    expect(page.locator("#check-loop-margins-0 .condition")).to_be_hidden()


def test_poles_move_by_hand_and_by_key_and_stay_conjugate(lab):
    page = lab.page
    lab.open_scenario(PENDULUM.replace({"estimators": [{"kind": "luenberger", "poles": [-4, -6]}]}))
    page.click("#check-poles-0 .question")
    page.locator(".pole").first.hover()
    box = page.locator(".pole").first.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 12, box["y"] + 27)
    [[real, imaginary]] = lab.release().scenario.estimators[0].poles
    assert real == pytest.approx(-4, abs=0.2) and imaginary > 1
    page.keyboard.press("ArrowDown")
    [[_, further]] = lab.settle().scenario.estimators[0].poles
    assert further > imaginary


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
