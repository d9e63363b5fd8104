"""Retries, failover across the entries of a logical model, and the cool-down."""

import time

import pytest

from tests.support.back_ends import embedded_only
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC
from tests.support.reply import Failure, Reply
from tests.support.script import Cut, json_body
from tests.support.waiting import eventually
from tests.translation.test_vendor_quirks import RICH_SCHEMA, STRUCTURED

PASSING_FAULTS = {
    "500": Failure(500),
    "429": Failure(429),
    "reset": [Cut.RESET],
    "inside-200": Reply(Failure(message="busy")),
}


@pytest.fixture
def first(catalogue):
    return catalogue.add(maxRetries=2)


@pytest.fixture
def second(catalogue, first):
    return catalogue.add_fallback(first, dialect=ANTHROPIC).play(Reply("from the second"))


@pytest.mark.parametrize("fault", PASSING_FAULTS.values(), ids=PASSING_FAULTS)
def test_a_passing_fault_is_retried_unseen(api, first, second, stream, fault):
    answer = api.ask(first.play(fault, Reply("fine")), stream=stream)

    assert (answer.text, answer.error) == ("fine", None)
    assert (len(first.requests), len(second.requests)) == (2, 0)


def test_the_next_entry_answers_when_retries_run_out(api, first, second, stream):
    answer = api.ask(first.play(Reply(Failure())), stream=stream)

    assert (answer.text, answer.error) == ("from the second", None)
    assert (len(first.requests), len(second.requests)) == (3, 1)


def test_the_request_fails_when_every_entry_has(api, catalogue, model):
    fallback = catalogue.add_fallback(model).play(Failure(503))

    expect(api.chat(model.play(Failure(503))), 502)

    assert (len(model.requests), len(fallback.requests)) == (1, 1)


def test_the_callers_fault_is_neither_retried_nor_held_against_the_provider(api, first, second):
    first.play(Failure(400), Reply("fine"))

    expect(api.chat(first), 400)

    assert api.ask(first).text == "fine"
    assert not second.requests


@pytest.mark.parametrize(
    "refusal",
    [
        Failure(401),
        Failure(404),
        json_body({"code": "invalid argument", "error": "Incorrect API key provided"}, 400),
        json_body({"error": {"message": "No credit left", "code": "insufficient_quota"}}, 429),
        Failure(429, headers={"Retry-After": "11"}),
        Failure(503, headers={"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"}),
    ],
    ids=["bad-key", "unknown-model", "bad-key-as-400", "spent-quota", "long-wait", "distant-date"],
)
def test_what_a_retry_cannot_cure_fails_over_at_once(api, first, second, refusal):
    assert api.ask(first.play(refusal)).text == "from the second"
    assert (len(first.requests), len(second.requests)) == (1, 1)


@pytest.mark.parametrize(
    ("headers", "seconds"), [({"Retry-After": "1"}, 1), ({"retry-after-ms": "700"}, 0.7)]
)
def test_a_retry_comes_no_sooner_than_the_vendor_asked(api, first, headers, seconds):
    first.play(Failure(429, headers=headers), Reply("fine"))
    started = time.monotonic()

    assert api.ask(first).text == "fine"
    assert time.monotonic() - started >= seconds


@pytest.mark.parametrize("value", ["soon", "-5", "nan"])
def test_a_senseless_retry_after_is_ignored(api, first, value):
    first.play(Failure(429, headers={"Retry-After": value}), Reply("fine"))

    assert api.ask(first).text == "fine"


def test_the_retry_after_a_timeout_is_streamed(api, catalogue, pause):
    model = catalogue.add(timeout=500, maxRetries=1).play([pause], Reply("fine"))

    assert api.ask(model).text == "fine"
    assert [request.is_streamed for request in model.requests] == [False, True]


def test_nothing_is_appended_to_a_reply_that_has_begun(api, first, second):
    answer = api.ask(first.play(Reply("Half", Failure()), Reply("Afresh")), stream=True)

    assert (answer.text, answer.finish) == ("Half", None)
    assert (len(first.requests), len(second.requests)) == (1, 0)


def test_a_failing_provider_is_tried_last(api, catalogue, model):
    fallback = catalogue.add_fallback(model).play(Reply("one"), Reply("two"), Failure())
    model.play(Failure(), Reply("the last resort"))

    assert [api.ask(model).text for _ in range(3)] == ["one", "two", "the last resort"]
    assert (len(model.requests), len(fallback.requests)) == (2, 3)


def test_a_model_is_unavailable_when_only_a_failing_provider_serves_it(api, catalogue, model):
    covered = catalogue.add().play(Failure())
    catalogue.add_fallback(covered)

    expect(api.chat(model.play(Failure())), 502)
    expect(api.chat(covered), 200)

    available = {name: item["available"] for name, item in api.listed_models().items()}
    assert available == {model.name: False, covered.name: True}


def test_a_new_provider_does_not_inherit_a_deleted_ones_cool_down(api, catalogue, model):
    expect(api.chat(model.play(Failure())), 502)
    catalogue.clear()

    successor = catalogue.add()

    assert api.listed_models()[successor.name]["available"]


@embedded_only
def test_the_cool_down_ends_by_itself(new_server):
    server = new_server(REJOINDER_COOLDOWN_SECONDS=1).start()
    model = server.catalogue.add().play(Failure(), Reply("recovered"))
    server.catalogue.add_fallback(model).play(Reply("standing in"))
    assert server.admin.ask(model).text == "standing in"

    eventually(lambda: server.admin.ask(model).text == "recovered")


@pytest.mark.parametrize(
    "refusal",
    [Failure(400, "Invalid value: 'invalid api key'"), Failure(403, "Your input was flagged")],
)
def test_what_a_user_wrote_does_not_mark_the_provider_as_failing(api, model, refusal):
    assert api.ask(model.play(refusal)).status == 400
    assert api.listed_models()[model.name]["available"]


def test_gemini_takes_any_json_schema_and_leaves_it_intact_for_a_fallback(api, catalogue):
    gemini = catalogue.add("gemini").play(Failure(503))
    fallback = catalogue.add_fallback(gemini)
    tools = [{"type": "function", "function": {"name": "order", "parameters": RICH_SCHEMA}}]

    expect(api.chat(gemini, tools=tools, response_format=STRUCTURED), 200)

    assert "'const': {'type': 'string'}" in str(gemini.sent["tools"])
    assert (fallback.sent["tools"], fallback.sent["response_format"]) == (tools, STRUCTURED)
