"""Finds Chromium, Firefox and nginx for the tests. Run as a module, it installs what is missing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
QUIET_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def on_path():
    return next(filter(None, map(shutil.which, NAMES)), None)


def launch(playwright):
    """The Chromium on PATH, or else Playwright's own. On Linux it has only the fallback fonts."""
    fonts = {"FONTCONFIG_FILE": str(Path(__file__).with_name("fonts.conf"))}
    return playwright.chromium.launch(
        executable_path=on_path(), args=QUIET_FLAGS, env=os.environ | fonts
    )


def firefox():
    return shutil.which("firefox-esr") or shutil.which("firefox")


def nginx():
    return shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


def install():
    found = {"chromium": on_path(), "firefox-esr": firefox(), "nginx": nginx()}
    missing = [package for package, path in found.items() if not path]
    if missing and shutil.which("apt-get") and os.geteuid() == 0:
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "install", "-qq", "-y", *missing], check=True, env=quiet)
    elif "chromium" in missing:
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)


if __name__ == "__main__":
    install()
