import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.services import chromium
from tests.web.factory import TWENTY, factory

PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def works(tmp_path_factory):
    """Twenty units in every state. Tests that share it change nothing."""
    with factory(tmp_path_factory.mktemp("works"), TWENTY) as daemon:
        yield daemon


@pytest.fixture
def client(works):
    with httpx.Client(base_url=works.url, timeout=PATIENCE_MS / 1000) as client:
        yield client


# Not for the session: while Playwright runs, other tests could not start an event loop in this thread.
@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium())


@pytest.fixture
def page(browser):
    """A wall screen in another time zone than the plant's. A script error or a request off loopback fails the test."""
    context = browser.new_context(viewport={"width": 1920, "height": 1080}, timezone_id="America/Denver")
    context.set_default_timeout(PATIENCE_MS)
    faults = []

    def check_request(request):
        if not request.url.startswith(("data:", "blob:")) and httpx.URL(request.url).host != "127.0.0.1":
            faults.append(request.url)

    def check_message(message):
        # Plotly offers a style sheet for its maps, which are not used, and the policy turns it down.
        map_style = "inline style" in message.text and message.location["url"].endswith("plotly.js")
        if message.type == "error" and not map_style and "Failed to load resource" not in message.text:
            faults.append(message.text)

    context.on("request", check_request)
    context.on("console", check_message)
    context.on("weberror", lambda error: faults.append(error.error))
    yield context.new_page()
    context.close()
    assert not faults
