import numpy as np
from playwright.sync_api import expect

import observers

SKETCH = "() => document.querySelector('[data-chart=chart-state-0] .sketch').toDataURL()"


def test_the_page_draws_the_library_s_numbers(lab):
    lab.open_preset("pendulum")
    result = observers.run("pendulum", samples=801)
    drawn = lab.traces("state-1")
    assert list(drawn) == ["sdre", "lkf", "ekf", "true"]
    np.testing.assert_allclose(drawn["ekf"], result.estimators["ekf"].estimate[0, :, 1], rtol=1e-6)
    assert f"{100 * result.estimators['ekf'].lost:.0f}% lost" in lab.chips
    assert "Loop margins" in lab.page.locator("#checks").inner_text()


def test_a_slider_repaints_while_it_is_held_and_leaves_a_real_chart(lab):
    lab.open_preset("pendulum")
    history = lab.page.evaluate("history.length")
    drag = lab.grab("noise.sensor")
    for share in (0.6, 0.7, 0.9):
        before = lab.page.evaluate(SKETCH)
        drag(share)
        lab.page.wait_for_function(f"(before) => ({SKETCH})() !== before", arg=before)
    lab.release()

    assert lab.scenario.noise.sensor == float(lab.box("noise.sensor").input_value()) > 5
    expected = observers.run(lab.scenario, samples=801).estimators["sdre"].estimate[0, :, 0]
    np.testing.assert_allclose(lab.traces("state-0")["sdre"], expected, rtol=1e-6)
    expect(lab.page.locator(".sketching:visible").first).not_to_be_in_viewport(ratio=0.2)
    assert lab.page.evaluate("history.length") == history


def test_a_drag_keeps_one_request_in_flight_and_sends_the_latest_value(lab):
    lab.open_preset("pendulum")
    held = []
    lab.page.route("**/_lab/frames", held.append)
    drag = lab.grab("noise.process")
    for share in np.linspace(0.5, 0.2, 15):
        drag(share)
    assert len(held) == 1
    assert "working" in lab.page.locator("#checks").get_attribute("class")
    held[0].continue_()
    while len(held) < 2:
        lab.page.wait_for_timeout(10)
    (edit,) = held[1].request.post_data_json["edits"]
    assert edit["value"] == {"noise.process": float(lab.box("noise.process").input_value())}
    held[1].continue_()
    lab.page.unroute("**/_lab/frames")
    assert lab.release().scenario.noise.process == edit["value"]["noise.process"]


def test_the_keyboard_moves_a_slider_and_reset_brings_it_back(lab):
    lab.open_preset("pendulum")
    lab.element("slider-plant.parameters.g-0").press("End")
    assert lab.settle().scenario.plant.parameters["g"] > 24
    lab.element("reset-plant.parameters.g").press("Enter")
    assert lab.settle().scenario.plant.parameters["g"] == 9.81
    expect(lab.box("plant.parameters.g")).to_have_value("9.81")


def test_bad_input_is_explained_beside_its_field_and_costs_nothing_else(lab):
    lab.open_preset("pendulum").type("plant.parameters.L", "0.5")
    good = lab.traces("state-0")
    lab.type("noise.process", "-1")
    assert "cannot be negative" in lab.message("noise.process")
    np.testing.assert_equal(lab.traces("state-0"), good)

    lab.type("simulation.seed", "7").select("add", "cgekf")
    assert (lab.scenario.simulation.seed, lab.scenario.plant.parameters["L"]) == (7, 0.5)
    expect(lab.box("noise.process")).to_have_value("-1")
    assert "cannot be negative" in lab.message("noise.process")

    lab.type("noise.process", "1/10")
    assert not lab.message("noise.process")
    assert lab.scenario.noise.process == 0.1


def test_a_matrix_of_the_wrong_shape_is_refused_and_a_right_one_taken(lab):
    lab.open_preset("pendulum").click("Matrix", within="noise.process")
    lab.type("noise.process", "1 0 0; 0 1 0; 0 0 1")
    assert "2×2" in lab.message("noise.process")
    lab.type("noise.process", "[0.1 0.01; 0.01 0.2]")
    assert lab.scenario.noise.process == [[0.1, 0.01], [0.01, 0.2]]


def test_an_impossible_design_keeps_the_last_good_plots(lab):
    good = lab.open_preset("pendulum").traces("state-0")
    lab.type("noise.sensor", "0")
    assert "singular" in lab.message("noise.sensor").lower()
    np.testing.assert_equal(lab.traces("state-0"), good)
    lab.type("noise.sensor", "2")
    assert "not run" not in lab.chips


def test_estimators_come_and_go_and_keep_their_colours(lab):
    colours = "Object.fromEntries(plot.data.map((trace) => [trace.name, trace.line.color]))"
    before = lab.open_preset("pendulum").plot("state-0", colours)
    lab.click("Remove sdre").select("add", "ekf")
    after = lab.plot("state-0", colours)
    assert lab.scenario.labels == ["lkf", "ekf", "ekf-2"]
    assert (after["lkf"], after["ekf"]) == (before["lkf"], before["ekf"])
    assert after["ekf-2"] not in (after["lkf"], after["ekf"])
    expect(lab.page.locator('[id="box-estimators.2.process-0"]')).to_be_visible()


def test_poles_turn_into_the_gain_that_places_them(lab):
    lab.open_preset("pendulum").select("add", "luenberger").type(
        "estimators.3.poles", "-4", entry=1
    )
    placed = lab.traces("state-0")["luenberger"]
    lab.click("Gain", within="estimators.3.poles")
    assert lab.scenario.estimators[3].poles is None
    np.testing.assert_allclose(lab.traces("state-0")["luenberger"][:50], placed[:50], atol=1e-3)


def test_a_bias_pulse_has_sliders(lab):
    lab.open_preset("pendulum").element("shape-world.sensor_bias.0-2").click()
    lab.settle().type("world.sensor_bias.0", "3").type("world.sensor_bias.0", "7", entry=2)
    assert lab.scenario.world.sensor_bias == ["3*step(t - 4)*step(7 - t)"]


def test_a_step_that_is_too_coarse_is_mended_with_one_click(lab):
    lab.open_preset("pendulum").type("simulation.step", "0.2")
    lab.page.locator("#notices").get_by_role("button").first.click()
    assert lab.settle().scenario.simulation.step < 0.1


def test_a_label_stays_text(lab):
    label = "<b>x</b><img src=x> $y$ %{x}"
    lab.open_preset("pendulum").type("estimators.0.label", label)
    for view in ("Monte Carlo", "Inside", "Live"):
        assert label in lab.click(view).chips
        assert lab.page.locator("img[src=x]").count() == 0
    ticks = lab.click("Monte Carlo").page.locator("#chart-lost .ytick").first
    assert ticks.text_content().startswith("<b>x</b>")


def test_key_controls_are_in_sight_follow_their_originals_and_are_chosen_by_a_star(lab):
    lab.open()
    sliders = lab.page.locator(".fold-key input[type=range]")
    expect(sliders).to_have_count(5)
    expect(sliders.last).to_be_in_viewport(ratio=1)
    sliders.last.press("Home")
    expect(lab.settle().box("estimators.1.p")).to_have_value("0")
    expect(lab.element("idle-key-estimators.1.q")).to_contain_text("p = 0")

    lab.element("star-plant.parameters.c").click()
    lab.settle().element("star-key-noise.sensor").click()
    expect(lab.settle().box("key-plant.parameters.c")).to_have_value("1")
    assert "noise.sensor" not in lab.scenario.page.controls

    box = lab.type("key-plant.parameters.c", "-1.31625e-17").box("plant.parameters.c")
    assert box.evaluate("box => box.value.length > 9 && box.scrollWidth <= box.clientWidth")


def test_arrow_keys_choose_an_estimator_and_enter_adds_it(lab):
    add = lab.open().element("add")
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp"):
        add.press(key)
    kind = add.input_value()
    assert len(lab.settle().scenario.estimators) == 2
    add.press("Enter")
    assert [options.kind for options in lab.settle().scenario.estimators][2:] == [kind]
