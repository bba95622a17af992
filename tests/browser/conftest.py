import contextlib
import os
import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.spikebits.running import serving

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# No name resolves, so a page that did ask another host would reach nothing.
NO_NAMES = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
TIMEOUT_MS = 60_000

expect.set_options(timeout=TIMEOUT_MS)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        report = pytest.fail if os.environ.get("CI") else pytest.skip
        report("browser tests need chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*QUIET, NO_NAMES])


@pytest.fixture(scope="session")
def server(browser):
    """The project's lessons. `server.url` is the landing page; `server.page(name, query)` is a notebook."""
    with serving("--cull-after", "20") as running:
        yield running


@pytest.fixture
def new_page(browser):
    """Opens a page for a new visitor. The test fails if a page asks anything of another host."""
    contexts, outside = [], []

    def check(url):
        parts = urlsplit(url)
        if parts.scheme not in ("data", "blob", "about") and parts.hostname != "127.0.0.1":
            outside.append(url)

    def open_page(width=1280, height=720, phone=False):
        context = browser.new_context(
            viewport={"width": width, "height": height}, has_touch=phone, is_mobile=phone
        )
        contexts.append(context)
        context.set_default_timeout(TIMEOUT_MS)
        context.on("request", lambda request: check(request.url))
        # A request that the server's content policy stops counts too.
        context.expose_function("reportBlocked", check)
        context.add_init_script(
            "addEventListener('securitypolicyviolation', e => reportBlocked(e.blockedURI))"
        )
        page = context.new_page()
        page.on("websocket", lambda socket: check(socket.url))
        return page

    yield open_page
    for context in contexts:
        with contextlib.closing(context):
            for page in context.pages:
                page.goto("about:blank")  # Leaving a page ends its kernel at once.
    assert not outside, f"requests to other hosts: {outside}"


@pytest.fixture
def page(new_page):
    return new_page()
