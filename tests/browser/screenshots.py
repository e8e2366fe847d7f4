"""Takes every preset and view at three sizes, light and dark, and audits the text of each.

Run it as `python -m tests.browser.screenshots FOLDER`. The folder gets the screenshots, a contact
sheet for each view, size and theme under `sheets/`, and the faults in `faults.txt`.
"""

import argparse
import itertools
import sys
from pathlib import Path

from PIL import Image, ImageDraw
from playwright.sync_api import TimeoutError as NotSettledError
from playwright.sync_api import sync_playwright

import observers
from layouts.views import TABS
from tests.browser.lab import SIZES, Lab
from tests.serving import running_server
from tests.system_tools import launch

THEMES = ("light", "dark")
SHEET_WIDTH = 2040
CAPTION = 22


def options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    filters = {"presets": observers.preset_names(), "views": TABS, "sizes": SIZES, "themes": THEMES}
    for name, every in filters.items():
        parser.add_argument(f"--{name}", nargs="+", choices=list(every), default=list(every))
    parser.add_argument(
        "--choices", default="", help="more of the link, as in present=1&part=bounds"
    )
    parser.add_argument("--url", help="a server that is running already")
    return parser.parse_args()


def picture(folder, *names):
    return folder / f"{'_'.join(names)}.png"


def take(lab, preset, view, wanted):
    """Loads once, then resizes and switches the theme. Yields the faults."""
    # The coarsest map has the same text as the others.
    lab.open_scenario(observers.load(preset), f"&view={view}&side=0&{wanted.choices}")
    for theme in sorted(wanted.themes, key=lambda name: name != lab.theme):
        if theme != lab.theme:
            lab.switch_theme()
        for size in wanted.sizes:
            path = picture(wanted.folder, preset, view, size, theme)
            lab.resize(*SIZES[size]).page.screenshot(path=path)
            yield from (f"{path.stem}: {fault}" for fault in lab.text_faults())


def contact_sheet(paths, size):
    width, height = SIZES[size]
    columns = min(len(paths), 3 if width > height else 6)
    scale = min(1, SHEET_WIDTH / (columns * width))
    cell = round(scale * width), round(scale * height) + CAPTION
    rows = -(-len(paths) // columns)
    sheet = Image.new("RGB", (columns * cell[0], rows * cell[1]), "dimgrey")
    for index, path in enumerate(paths):
        left, top = index % columns * cell[0], index // columns * cell[1]
        ImageDraw.Draw(sheet).text((left + 4, top + 3), path.stem, "white", font_size=14)
        with Image.open(path) as shot:
            sheet.paste(shot.resize((cell[0] - 4, cell[1] - CAPTION)), (left, top + CAPTION))
    return sheet


def survey(url, wanted):
    faults = []
    with sync_playwright() as playwright, launch(playwright) as browser:
        lab = Lab.in_new_window(browser, url)
        lab.page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        for preset, view in itertools.product(wanted.presets, wanted.views):
            try:
                found = list(take(lab, preset, view, wanted))
            except NotSettledError:
                found = [f"{preset}_{view}: the page did not settle"]
            print(f"{preset}, {view}: {len(found)} faults", *found, sep="\n  ", flush=True)
            faults += found
    return faults


def main():
    wanted = options()
    sheets = wanted.folder / "sheets"
    sheets.mkdir(parents=True, exist_ok=True)
    if wanted.url:
        faults = survey(wanted.url, wanted)
    else:
        with running_server() as server:
            faults = survey(server.url, wanted)
    for view, size, theme in itertools.product(wanted.views, wanted.sizes, wanted.themes):
        paths = [picture(wanted.folder, preset, view, size, theme) for preset in wanted.presets]
        if taken := [path for path in paths if path.exists()]:
            contact_sheet(taken, size).save(picture(sheets, view, size, theme))
    (wanted.folder / "faults.txt").write_text("".join(f"{f}\n" for f in faults), encoding="utf-8")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
