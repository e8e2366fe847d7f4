"""No text is clipped, overlaps, or breaks within a word."""

import pytest

import observers
from tests.browser.lab import SIZES

NARROW = "width: 60px; white-space: nowrap"
PLANTED = {
    f'<p style="{NARROW}; overflow: hidden; text-overflow: ellipsis">Riccati bounds</p>': "clipped",
    f'<nav style="{NARROW}; overflow-x: auto"><b>Monte Carlo view</b></nav>': "clipped",
    '<p style="height: 8px; overflow: hidden">Half a line</p>': "clipped",
    '<p style="margin-left: 99vw; white-space: nowrap">Beyond the window</p>': "clipped",
    '<svg width="50" height="40"><text x="10" y="20">An axis title</text></svg>': "clipped",
    '<input type="text" value="1.316e-17" style="width: 40px">': "clipped",
    '<select style="width: 70px"><option>Pendulum on a cart</option></select>': "clipped",
    '<b>Data</b><span style="margin-left: -20px">100 points</span>': "overlap",
    '<svg><text x="0" y="20">0.001</text><text x="20" y="24">0.002</text></svg>': "overlap",
    '<p style="width: 30px; overflow-wrap: anywhere">Sensor</p>': "broken",
}
SOUND = f"""
<p style="width: 90px; line-height: 1.1">Lines that wrap closely, x<sub>1</sub><sup>2</sup></p>
<div style="height: 30px; overflow-y: auto"><p>One</p><p>Two</p><p>Three</p></div><p>Below</p>
<div class="table" style="{NARROW}; overflow-x: auto">A table that scrolls sideways</div>
<details><summary>Shut</summary><p style="{NARROW}; overflow: hidden">Out of sight</p></details>
<p style="width: 1px; height: 1px; overflow: hidden">For screen readers</p>
<p style="position: fixed; top: 0; background: white">A sheet above the page</p>
<input type="text" value="1.316e-17"><select><option>Pendulum on a cart</option></select>
"""


def test_the_audit_finds_planted_faults_and_no_others(lab):
    for markup, kind in PLANTED.items():
        lab.page.set_content(f"<!DOCTYPE html>{markup}")
        assert [fault.partition(":")[0] for fault in lab.text_faults()] == [kind], markup
    lab.page.set_content(f"<!DOCTYPE html>{SOUND}")
    assert lab.text_faults() == []


@pytest.mark.parametrize(
    ("preset", "choices"),
    [
        ("opening", "&view=live"),
        ("pendulum", "&view=monte-carlo"),
        ("mass-spring", "&view=map&side=0&x=noise.sensor&y=none"),
        ("inverted-pendulum", "&view=control"),
    ],
)
def test_all_text_is_whole_at_every_size(lab, preset, choices):
    lab.open_scenario(observers.load(preset), choices)
    faults = {name: lab.resize(*size).text_faults() for name, size in SIZES.items()}
    assert faults == {name: [] for name in SIZES}


def test_all_text_is_whole_in_an_embed(lab):
    assert lab.open("#embed=1").resize(800, 720).text_faults() == []
