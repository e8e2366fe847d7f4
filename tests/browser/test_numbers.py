import observers

IN_SIGHT = "e => e.getBoundingClientRect().bottom <= innerHeight"


def test_the_first_screen_has_the_error_and_its_scored_time_can_be_dragged(lab):
    chart = lab.open().page.locator("[data-chart=chart-error]")
    assert chart.evaluate(IN_SIGHT)
    handle = chart.locator(".score-handle").bounding_box()
    height = handle["y"] + handle["height"] / 2
    place = lab.plot("error", "plot._fullLayout.xaxis._offset + plot._fullLayout.xaxis.l2p(2)")
    lab.page.mouse.move(handle["x"] + handle["width"] / 2, height)
    lab.page.mouse.down()
    lab.page.mouse.move(chart.bounding_box()["x"] + place, height, steps=3)
    assert abs(lab.release().scenario.simulation.score_from - 2) < 0.03
    assert lab.plot("state-0", "plot.layout.shapes[0].x0") == lab.scenario.simulation.score_from


def test_long_axis_titles_fit_and_histograms_open_in_the_fault(lab):
    label = "the angle of the pendulum from the vertical"
    lab.open_scenario(observers.load("opening").replace({"plant.labels.x1": label}))
    chart = lab.page.locator("[data-chart=chart-state-0]")
    outer, title = chart.bounding_box(), chart.locator(".ytitle").bounding_box()
    assert outer["y"] <= title["y"] and title["y"] + title["height"] <= outer["y"] + outer["height"]
    assert lab.click("Monte Carlo").click("Histograms").element("clock").inner_text() == "6.00 s"
