import numpy as np
import pytest

import observers

OPENING = observers.load("opening").replace({"simulation.runs": 8})
STAGE = "() => document.getElementById('stage').toDataURL()"


def drag(lab, start, end):
    lab.page.mouse.move(*start)
    lab.page.mouse.down()
    lab.page.mouse.move(*end, steps=3)
    return lab.release().scenario.start.estimate


def test_the_start_is_dragged_on_the_stage_and_in_the_phase_plane(lab):
    box = lab.open_scenario(OPENING).page.locator("#stage").bounding_box()
    module = "/assets/modules/stage/stage.mjs"
    ring = lab.page.evaluate(f"async () => (await import('{module}')).stageGrip().places[0]")
    x, y = box["x"] + ring[0], box["y"] + ring[1]
    mirrored = 2 * box["x"] + box["width"] - x, y
    angle, rate = OPENING.start.estimate
    assert drag(lab, (x, y), mirrored) == pytest.approx([-angle, rate], abs=0.03)

    chart = lab.page.locator("[data-chart=chart-phase]")
    chart.scroll_into_view_if_needed()
    box, layout = chart.bounding_box(), lab.settle().plot("phase", "plot.layout")
    margin, ranges = layout["margin"], [layout[axis]["range"] for axis in ("xaxis", "yaxis")]

    def pixels(state):
        across = [box["x"] + margin["l"], box["x"] + box["width"] - margin["r"]]
        up = [box["y"] + box["height"] - margin["b"], box["y"] + margin["t"]]
        return [float(np.interp(*axis)) for axis in zip(state, ranges, (across, up), strict=True)]

    moved = drag(lab, pixels(lab.scenario.start.estimate), pixels([0.4, 0.7]))
    assert moved == pytest.approx([0.4, 0.7], abs=0.06)


def test_a_chip_singles_out_its_estimator(lab):
    def dimmed():
        lab.page.mouse.move(0, 0)
        groups = "[...plot.querySelectorAll('.scatterlayer > .trace')]"
        owners = (
            f"{groups}.filter((g) => g.style.filter).map((g) => g.__data__[0].trace.meta.owner)"
        )
        return set(lab.plot("state-0", owners))

    name = lab.open_scenario(OPENING).page.locator("[data-single=cgekf]")
    name.click()
    assert dimmed() == {"norm-based"} and name.get_attribute("aria-pressed") == "true"
    name.click()
    assert not dimmed()


def test_the_block_diagram_follows_the_time(lab):
    before = lab.open_scenario(OPENING, "&view=inside").page.evaluate(STAGE)
    lab.page.locator("#scrub").fill("600")
    assert lab.page.evaluate(STAGE) != before
