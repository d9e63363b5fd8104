"""A real Chromium. A test fails if the page reports an error that the test did not allow."""

import contextlib

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.console.driver import Console, launch
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage
from tests.support.waiting import PATIENCE

expect.set_options(timeout=PATIENCE * 1000)


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """One back end is enough here: the console uses only the API, which is tested on both."""
    folder = tmp_path_factory.mktemp("console")
    limits = {"REJOINDER_MAX_FILE_MB": 2, "REJOINDER_FILE_QUOTA_MB": 1}
    # No provider serves this model, so no title takes a reply out of a test's script.
    no_titles = {"REJOINDER_TITLE_MODEL": "titler"}
    with Server(folder, EmbeddedStorage(folder / "data"), **limits, **no_titles) as server:
        yield server


@pytest.fixture
def open_console(browser, server):
    def open_one(server=server, **options):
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
