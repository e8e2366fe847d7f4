"""Records `docs/opening.gif` for the README. Run it as `python -m docs.make_animation`.

It drags a gain of the opening experiment until positivity fails, and back, and then drags p.
Each picture is taken once the page has settled, so a slow machine records the same film.
"""

import io
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from playwright.sync_api import sync_playwright

from tests.browser.lab import Lab
from tests.serving import running_server
from tests.system_tools import launch

GAIN, EXPONENT = "estimators.0.loop_gain", "estimators.1.p"
POSITIVITY_FAILS = "[data-check=positivity] .verdict.violated"
SCRUB = """(scrub, moment) => {
  scrub.value = moment;
  scrub.dispatchEvent(new Event("input", { bubbles: true }));
}"""
WIDTH = 1024
MILLISECONDS = 140
SHARE_OF_THE_RUN = 0.014
"""How far the plant moves from one picture to the next."""
THUMB = 16
LARGEST = 2_000_000


class Recorder:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.pictures: list[Image.Image] = []

    def shoot(self, count: int = 1, pointer: tuple[float, float] | None = None) -> None:
        for _ in range(count):
            moment = round(1000 * (len(self.pictures) * SHARE_OF_THE_RUN % 1))
            self.lab.page.locator("#scrub").evaluate(SCRUB, moment)
            picture = Image.open(io.BytesIO(self.lab.page.screenshot())).convert("RGB")
            if pointer:
                ImageDraw.Draw(picture, "RGBA").circle(pointer, 17, fill=(36, 86, 201, 90))
            picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
            self.pictures.append(picture)

    def slide(self, key: str, end: float, steps: int) -> float:
        """Drags a key control to a share of its length. Returns the share that it had."""
        slider = self.lab.page.locator(f'.fold-key [data-control="{key}"] [type=range]')
        mouse = self.lab.page.mouse
        box = slider.bounding_box()
        start = slider.evaluate("(e) => (e.value - e.min) / (e.max - e.min)")
        for step, share in enumerate(np.linspace(start, end, steps)):
            x = box["x"] + THUMB / 2 + share * (box["width"] - THUMB)
            pointer = x, box["y"] + box["height"] / 2
            mouse.move(*pointer)
            if step == 0:
                mouse.down()
            self.lab.settle()
            self.shoot(1, pointer)
        self.lab.release()
        self.shoot(8, pointer)
        return start

    def save(self, path: Path) -> None:
        """One palette and no dithering, so that a picture holds only what has changed."""
        samples = np.vstack([np.asarray(picture) for picture in self.pictures[::8]])
        palette = Image.fromarray(samples).quantize(255, Image.Quantize.FASTOCTREE)
        first, *rest = (
            p.quantize(palette=palette, dither=Image.Dither.NONE) for p in self.pictures
        )
        first.save(path, save_all=True, append_images=rest, duration=MILLISECONDS, loop=0)


def main(path: Path) -> None:
    with running_server() as server, sync_playwright() as playwright, launch(playwright) as browser:
        lab = Lab.in_new_window(browser, server.url).open()
        recorder = Recorder(lab)
        recorder.shoot(8)
        usual = recorder.slide(GAIN, 0.1, 12)
        if not lab.page.locator(POSITIVITY_FAILS).count():
            sys.exit("Positivity did not fail at the low gain.")
        recorder.slide(GAIN, usual, 6)
        recorder.slide(EXPONENT, 0.8, 12)
    recorder.save(path)
    size = path.stat().st_size
    print(f"{path}: {size / 1e6:.2f} MB")
    if size > LARGEST:
        sys.exit("That is too large for a README.")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("opening.gif"))
