"""A smoke test in the system's Firefox, which Playwright cannot drive."""

import json
import os
import subprocess

import pytest
from marionette_driver import By, Wait
from marionette_driver.keys import Keys
from marionette_driver.marionette import Marionette

from tests.browser.lab import READY
from tests.serving import free_port, stop
from tests.system_tools import firefox

pytestmark = pytest.mark.skipif(not firefox(), reason="needs Firefox")

# Marionette turns off updates and telemetry. Whatever is left can resolve no name.
QUIET = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.push.connection.enabled": False,
    "toolkit.telemetry.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.shield.optoutstudies.enabled": False,
    "nimbus.rollouts.enabled": False,
    "app.normandy.enabled": False,
    "browser.region.update.enabled": False,
}
WATCH_ERRORS = """window.faults = [];
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));"""


@pytest.fixture
def fox(tmp_path):
    port = free_port()
    preferences = QUIET | {"marionette.port": port, "ui.prefersReducedMotion": 0}
    lines = (f'user_pref("{key}", {json.dumps(value)});\n' for key, value in preferences.items())
    (tmp_path / "user.js").write_text("".join(lines))
    process = subprocess.Popen(
        [firefox(), "--headless", "--marionette", "--no-remote", "--profile", tmp_path],
        env=os.environ | {"MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},  # Lets its server be replaced.
    )
    try:
        client = Marionette("127.0.0.1", port=port)
        client.raise_for_port(timeout=120)
        client.start_session()
        client.set_window_rect(width=1366, height=860)
        yield client
        client.delete_session()
    finally:
        stop(process)


def test_the_page_plays_answers_and_presents_in_firefox(fox, server):
    def value(expression):
        return fox.execute_script(f"return {expression}", sandbox=None)

    def until(expression):
        Wait(fox, timeout=90).until(lambda _: value(expression), message=expression)

    def settled(expression):
        until(f"Boolean(document.querySelector('{READY}') && {expression})")

    def press(key):
        fox.actions.sequence("key", "keyboard").send_keys(key).perform()

    fox.navigate(server.url)
    fox.execute_script(WATCH_ERRORS, sandbox=None)
    settled("parseFloat(clock.textContent) > 0.1")
    assert value("document.querySelectorAll('.chart .js-line').length") > 2
    assert value("document.querySelectorAll('#checks .verdict.proved').length") > 0

    chips = json.dumps(value("chips.textContent"))
    fox.find_element(By.CSS_SELECTOR, "#controls [type=range]").send_keys(Keys.PAGE_UP)
    settled(f"chips.textContent !== {chips}")

    fox.find_element(By.CSS_SELECTOR, "[data-view=inside]").click()
    settled("document.querySelector('mjx-container')")
    value("history.back()")
    settled("document.getElementById('stage')")
    press(" ")
    assert value("play.title") == "Play"

    press("p")
    settled("document.querySelector('.lit .js-plotly-plot').layout.font.size >= 18")
    assert value("play.getBoundingClientRect().bottom < innerHeight")
    assert value("window.faults") == []
