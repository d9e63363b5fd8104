"""A real Chromium. A test fails if the page reports an error that the test did not allow."""

import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.driver import Console
from tests.support.prerequisites import require_program
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage
from tests.support.waiting import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# This list replaces Playwright's own. Its first line keeps Chromium off the network, and the rest
# halves its CPU: each new window would otherwise render an address bar in processes of its own.
UNUSED = [
    "MediaRouter,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,PreconnectToSearch",
    "HttpsUpgrades,PaintHolding,DestroyProfileOnBrowserClose,LensOverlay,Translate",
    "SpareRendererForSitePerProcess,WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI",
]
LEAN = ["--disable-gpu", "--disable-software-rasterizer", f"--disable-features={','.join(UNUSED)}"]


@pytest.fixture(scope="package")
def browser():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET + LEAN)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """One back end is enough here: the console uses only the API, which is tested on both."""
    folder = tmp_path_factory.mktemp("console")
    limits = {"REJOINDER_MAX_FILE_MB": 2, "REJOINDER_FILE_QUOTA_MB": 1}
    with Server(folder, EmbeddedStorage(folder / "data"), **limits) as server:
        yield server


@pytest.fixture
def open_console(browser, server):
    def open_one(**options):
        context = stack.enter_context(browser.new_context(reduced_motion="reduce", **options))
        console = Console(context.new_page(), server)
        stack.callback(console.assert_no_errors)
        return console

    with contextlib.ExitStack() as stack:
        yield open_one


@pytest.fixture
def console(open_console, server, model):
    """A new user, signed in, with one model to talk to."""
    return open_console().sign_in(server.add_user())
