"""Uses the page as a person would."""

from pathlib import Path

import observers

PLOT = "(id) => document.querySelector(`#${id} .js-plotly-plot`)"
READY = "#lab[data-state=ready] #checks:not(.working)"
AUDIT = Path(__file__).with_name("audit.js").read_text(encoding="utf-8")
SIZES = {"laptop": (1366, 768), "desktop": (1920, 1080), "phone": (390, 844)}
CHARTS_FIT = """() => [...document.querySelectorAll(".chart")].every((chart) => {
  const drawn = chart.querySelector(".js-plotly-plot")?._fullLayout;
  const misfit = Math.hypot(drawn?.width - chart.clientWidth, drawn?.height - chart.clientHeight);
  return !chart.checkVisibility() || misfit < 3;
})"""


class Lab:
    def __init__(self, page, url):
        self.page, self.url = page, url

    @classmethod
    def in_new_window(cls, browser, url):
        """A laptop's window. It prefers reduced motion, so nothing plays until it is told to."""
        width, height = SIZES["laptop"]
        context = browser.new_context(
            viewport={"width": width, "height": height}, reduced_motion="reduce"
        )
        context.set_default_timeout(60_000)
        return cls(context.new_page(), url)

    def open(self, fragment=""):
        self.page.goto("about:blank")
        self.page.goto(self.url + fragment)
        return self.settle()

    def open_scenario(self, scenario, choices=""):
        return self.open(observers.link(scenario) + choices)

    def open_preset(self, name, choices=""):
        return self.open_scenario(observers.load(name), choices)

    def settle(self):
        self.page.wait_for_selector(READY, state="attached")
        return self

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        return self.fit()

    def fit(self):
        """Waits until the charts have followed a change of their size."""
        self.settle().page.wait_for_function(CHARTS_FIT)
        self.page.evaluate("new Promise(requestAnimationFrame)")
        return self

    def switch_theme(self):
        self.page.locator("[data-command=theme]").dispatch_event("click")
        return self.settle()

    def text_faults(self):
        return self.page.evaluate(AUDIT)

    def element(self, name):
        """By id, which may hold dots. Any fold around it is opened."""
        found = self.page.locator(f'[id="{name}"]')
        found.evaluate("e => { while ((e = e.parentElement.closest('details'))) e.open = true; }")
        return found

    def box(self, key, entry=0):
        return self.element(f"box-{key}-{entry}")

    def message(self, key):
        return self.page.locator(f'[id="message-{key}"]').inner_text()

    def type(self, key, text, entry=0):
        self.box(key, entry).fill(text)
        self.box(key, entry).blur()
        return self.settle()

    def click(self, name, within=None):
        area = self.page.locator(f'[data-control="{within}"]') if within else self.page
        area.get_by_role("button", name=name, exact=True).click()
        return self.settle()

    def select(self, name, value):
        self.element(name).focus()
        self.element(name).select_option(value)
        return self.settle()

    def choose_file(self, button, path):
        with self.page.expect_file_chooser() as chooser:
            self.page.get_by_role("button", name=button).click()
        chooser.value.set_files(path)
        return self

    def download(self, button, folder):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=button).click()
        started.value.save_as(folder / started.value.suggested_filename)
        return folder / started.value.suggested_filename

    def grab(self, key, entry=0):
        """Press on a slider, and return a function that drags it to a share of its length."""
        slider = self.element(f"slider-{key}-{entry}")
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()

        def drag(share):
            self.page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)

        drag(0.5)
        self.page.mouse.down()
        return drag

    def release(self):
        self.page.mouse.up()
        return self.settle()

    def plot(self, chart, expression):
        """Evaluate an expression in `plot`, the element that Plotly drew in."""
        script = f"(id) => {{ const plot = ({PLOT})(id); return {expression}; }}"
        return self.page.evaluate(script, f"chart-{chart}")

    def traces(self, chart):
        """The values that Plotly has drawn, by the trace's name."""
        named = "plot._fullData.filter((trace) => trace.showlegend !== false)"
        return dict(self.plot(chart, f"{named}.map((trace) => [trace.name, Array.from(trace.y)])"))

    @property
    def theme(self):
        return self.page.evaluate("document.documentElement.dataset.theme")

    @property
    def fragment(self):
        return self.page.evaluate("location.hash")

    @property
    def scenario(self):
        return observers.load(self.fragment)

    @property
    def chips(self):
        return self.page.locator("#chips").inner_text()
