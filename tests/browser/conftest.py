import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.lab import Lab
from tests.page.protocol import check_wish
from tests.serving import running_server
from tests.system_tools import launch

# As long as for any other wait: a search takes seconds on a busy machine.
expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server():
    with running_server() as started:
        yield started


@pytest.fixture
def lab(browser, server):
    """Any script error, outside request or undeclared wish fails the test."""
    window = Lab.in_new_window(browser, server.url)
    page, faults, wishes = window.page, [], []

    def logged(message):
        if message.type == "error" and not message.text.startswith(
            "Failed to load resource: net::"
        ):
            faults.append(message.text)

    def requested(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:", "file:")):
            faults.append(request.url)
        elif "/_lab/" in request.url and not request.url.endswith("/log"):
            wishes.append(request.post_data)

    page.on("console", logged)
    page.on("pageerror", faults.append)
    page.on("request", requested)
    yield window
    page.context.close()
    assert not faults
    for wish in wishes:
        check_wish(wish)
