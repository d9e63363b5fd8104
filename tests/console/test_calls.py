"""The Calls page."""

import pytest
from playwright.sync_api import expect

from tests.support.reply import Failure
from tests.support.server import ADMIN


@pytest.fixture
def api(server):
    return server.login(server.add_user()).with_new_key()


@pytest.fixture
def operator(open_console, model):
    return open_console().sign_in(ADMIN)


def test_two_clicks_and_a_request_id_give_the_cause(operator, api, model):
    failed, refused = api.chat(model.play(Failure(401))), api.chat("<b>nothing</b>")

    operator.open("Observe")
    operator.open("Calls")
    expect(operator.page.get_by_label("Request id or run id")).to_be_focused()
    operator.page.keyboard.insert_text(f" {failed.headers['X-Request-Id']} ")

    cause = operator.page.locator(".cause")
    expect(cause).to_contain_text("The provider refused its key (HTTP 401")
    operator.fill(Request_id_or_run_id=refused.headers["X-Request-Id"])
    expect(cause).to_contain_text("<b>nothing</b>")
    operator.fill(Request_id_or_run_id="no such id")
    expect(operator.page.get_by_text("No such call")).to_be_visible()
    operator.fill(Request_id_or_run_id=failed.headers["X-Run-Id"])
    expect(cause).to_contain_text("refused its key")
    operator.page.reload()
    expect(cause).to_contain_text("refused its key")


def test_a_member_filters_and_pages_their_own_calls(console, api, model):
    api.chat("someone-elses")
    console.visit("calls")
    expect(console.page.get_by_text("No calls yet")).to_be_visible()
    console.api.chat(model, conversation_id=console.api.add_conversation(title="Titled"))
    for _ in range(51):
        console.api.chat("no-such-model")
    rows = console.page.locator("tbody tr")

    console.button("Refresh").click()
    expect(rows).to_have_count(50)
    console.button("Show more").click()
    expect(rows).to_have_count(52)
    console.page.get_by_text("More filters").click()
    console.fill(Until="2020-01-01T00:00")
    expect(rows).to_have_count(0)
    console.fill(Until="")
    console.page.get_by_label("Status").select_option("succeeded")
    expect(rows).to_have_count(1)
    console.button(model.name).click()
    console.open("Open the run")

    expect(console.page.get_by_text("Hello there").first).to_be_visible()
