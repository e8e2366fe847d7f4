import numpy as np
from playwright.sync_api import expect

import observers


def test_a_link_restores_everything(lab):
    lab.open().select("plant", "van-der-pol").select("add", "luenberger")
    lab.type("simulation.seed", "41").type("noise.sample_period", "0.05").click("Next run")
    fragment, chips, drawn = lab.fragment, lab.chips, lab.traces("state-0")
    lab.open(fragment)
    assert (lab.fragment, lab.chips) == (fragment, chips)
    np.testing.assert_equal(lab.traces("state-0"), drawn)
    expect(lab.box("simulation.seed")).to_have_value("41")
    expect(lab.page.locator("#plant")).to_have_value("van-der-pol")


def test_the_button_copies_the_link(lab):
    lab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    lab.open_preset("pendulum").click("Monte Carlo").click("Copy link")
    copied = lab.page.evaluate("navigator.clipboard.readText()")
    assert copied.endswith("&view=monte-carlo")
    assert observers.load(copied) == observers.load("pendulum")


def test_a_link_pasted_into_an_open_page_is_opened(lab):
    plant = {"states": ["θ"], "dynamics": ["-k*θ"], "outputs": ["θ"], "parameters": {"k": 2}}
    scenario = observers.Scenario.from_dict(
        {"plant": plant, "estimators": [{"kind": "luenberger"}]}
    )
    lab.open().page.evaluate("(link) => { location.hash = link; }", observers.link(scenario))
    expect(lab.box("plant.parameters.k")).to_have_value("2")
    assert list(lab.settle().traces("state-0")) == ["luenberger", "true"]


def test_a_damaged_link_is_explained_and_the_settings_stay(lab):
    damaged = observers.link(observers.load("lorenz"))[:-9]
    lab.open(damaged)
    expect(lab.page.locator("#alert")).to_contain_text("damaged")
    assert lab.fragment == damaged

    lab.type("simulation.seed", "5").page.evaluate("(link) => { location.hash = link; }", damaged)
    expect(lab.page.locator("#alert")).to_contain_text("damaged")
    expect(lab.settle().box("simulation.seed")).to_have_value("5")


def test_edits_survive_a_server_that_does_not_answer(lab):
    lab.open_preset("pendulum").page.route("**/_lab/frames", lambda route: route.abort())
    lab.box("simulation.seed").fill("9")
    expect(lab.page.locator("#alert")).to_contain_text("settings are kept")
    lab.box("noise.sensor").fill("3")
    lab.box("noise.sensor").blur()
    lab.page.unroute("**/_lab/frames")
    scenario = lab.settle().scenario
    assert (scenario.simulation.seed, scenario.noise.sensor) == (9, 3)
    expect(lab.page.locator("#alert")).to_be_empty()
