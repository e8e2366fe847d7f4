"""Slider to paint in Chromium, against a plain callback: python -m benchmarks.page"""

import statistics
import sys
import time

from playwright.sync_api import Browser, Page, sync_playwright

import observers
from benchmarks.measuring import judge, machine, peak_megabytes, report
from tests.browser.lab import Lab
from tests.serving import running_server
from tests.system_tools import launch

MOVES = 25
VIEWS = ("live", "monte-carlo")

# A timer set inside an animation frame fires once that frame has been painted.
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
_OURS = f"""async (id) => {{
    const slider = document.getElementById(id), started = performance.now();
    const sketched = new Promise((done) => addEventListener("lab-sketched", done, {{once: true}}));
    slider.stepUp(window.down ? -2 : 2);
    window.down = !window.down;
    slider.dispatchEvent(new Event("input", {{bubbles: true}}));
    await sketched;
    {_PAINTED};
    return performance.now() - started;
}}"""
_PLAIN = f"""async (value) => {{
    const plots = [...document.querySelectorAll(".js-plotly-plot")], started = performance.now();
    const drawn = plots.map((plot) => new Promise((done) => plot.once("plotly_afterplot", done)));
    dash_clientside.set_props("sensor", {{value}});
    await Promise.all(drawn);
    {_PAINTED};
    return performance.now() - started;
}}"""
_COUNT = "window.paints = 0; addEventListener('lab-sketched', () => window.paints++)"


def new_page(browser: Browser) -> Page:
    return browser.new_page(viewport={"width": 1366, "height": 768})


def slider_to_paint(lab: Lab, key: str) -> float:
    """The median, in milliseconds, over single moves of a slider that is held."""
    lab.element(f"slider-{key}-0").dispatch_event("pointerdown", {"button": 0})
    times = []
    for _ in range(MOVES):
        times.append(lab.page.evaluate(_OURS, f"slider-{key}-0"))
        lab.page.wait_for_timeout(60)
    lab.page.dispatch_event("body", "pointerup")
    lab.settle()
    return statistics.median(times)


def plain_slider_to_paint(browser: Browser, view: str) -> float:
    with running_server(view, command=(sys.executable, "-m", "benchmarks.plain_page")) as plain:
        page = new_page(browser)
        page.goto(plain.url)
        page.wait_for_selector(".scatterlayer .trace", state="attached")
        times = []
        for move in range(MOVES):
            page.wait_for_timeout(60 if move else 2000)
            times.append(page.evaluate(_PLAIN, 2.1 + 0.1 * move))
        page.close()
    return statistics.median(times)


def drag(lab: Lab, key: str, seconds: float = 2.0) -> tuple[float, float]:
    """Repaints per second of a real drag, and the milliseconds from its end to Plotly's charts."""
    move = lab.grab(key)
    lab.page.evaluate(_COUNT)
    started = time.perf_counter()
    while (elapsed := time.perf_counter() - started) < seconds:
        move(0.5 + 0.45 * elapsed / seconds)
    paints, released = lab.page.evaluate("window.paints"), time.perf_counter()
    lab.page.mouse.up()
    lab.page.wait_for_function("document.getElementById('lab').dataset.state === 'ready'")
    return paints / seconds, 1000 * (time.perf_counter() - released)


def slowest_plant_switch(lab: Lab) -> tuple[float, float]:
    """Milliseconds to the plots, and to the checks."""
    times, checks = [], []
    for name in reversed(observers.preset_names()):
        started = time.perf_counter()
        lab.page.select_option("#plant", name)
        lab.page.wait_for_function("document.getElementById('lab').dataset.state === 'ready'")
        times.append(1000 * (time.perf_counter() - started))
        lab.page.wait_for_function("!document.querySelector('#checks.working')")
        checks.append(1000 * (time.perf_counter() - started))
    return max(times), max(checks)


def main() -> None:
    print(f"{machine()}\nThe opening experiment in headless Chromium, 1366×768\n")
    with sync_playwright() as playwright, running_server() as server:
        browser = launch(playwright)
        lab = Lab(new_page(browser), server.url)
        for view in VIEWS:
            ours = slider_to_paint(lab.open(f"#view={view}"), "noise.sensor")
            plain = plain_slider_to_paint(browser, view)
            rate, settling = drag(lab, "noise.sensor")
            report(f"{view}: slider to paint", ours, "ms")
            report(f"{view}: the same with go.Figure", plain, "ms")
            judge(f"{view}: times faster", plain / ours, least=5)
            report(f"{view}: repaints during a drag", rate, "per second")
            report(f"{view}: release to Plotly charts", settling, "ms")
        plots, checks = slowest_plant_switch(lab.open())
        report("slowest first switch to another plant", plots, "ms")
        report("the same, until the checks are shown", checks, "ms")
        for preset, key in (
            ("double-well", "plant.parameters.eps"),
            ("flexible-joint", "estimators.1.p"),
        ):
            lab.open_scenario(observers.load(preset))
            report(f"{preset}: slider to paint", slider_to_paint(lab, key), "ms")
        judge("the server's peak memory in MB", peak_megabytes(server.process.pid), most=450)


if __name__ == "__main__":
    main()
