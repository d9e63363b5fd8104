"""A repeated send is paid for once, and overload is refused before any work."""

import copy

import pytest

from tests.durability.story import Story
from tests.support.apis import AGENT, LITE, MESSAGES, exchange
from tests.support.catalogue import unique
from tests.support.reply import Reply


def with_key(caller, key=None):
    """The same caller, sending one Idempotency-Key with every request."""
    headers = caller.credential | {"Idempotency-Key": key or unique("key")}
    keyed = copy.copy(caller)
    keyed.__class__ = type("Keyed", (type(caller),), {"credential": headers})
    return keyed


@pytest.fixture
def conversation(api):
    return AGENT.add_conversation(api)


def test_a_repeated_send_gets_the_same_run(api, any_api, model, conversation):
    caller = with_key(api)

    first, second = (any_api.send(caller, model, "Hi", conversation) for _ in range(2))

    assert first == second
    assert len(model.requests) == 1
    assert LITE.history(api, conversation) == exchange("Hi", "Hello there")


def test_the_same_key_with_another_body_is_a_conflict(api, any_api, model, conversation):
    caller = with_key(api)
    any_api.send(caller, model, "Hi", conversation)

    assert any_api.post(caller, model, "Bye", conversation).status_code == 409
    assert len(model.requests) == 1


def test_sends_at_once_with_one_key_make_one_run_and_one_conversation(api, model, background):
    caller = with_key(api)

    sends = [background(MESSAGES.start, caller, model) for _ in range(12)]

    assert len({send.result() for send in sends}) == 1
    assert len(api.listed("/v1/conversations", "id")) == 1


def test_a_key_belongs_to_its_project(member, model):
    callers = [with_key(member.with_new_key(), "the same") for _ in range(2)]

    assert len({MESSAGES.start(caller, model) for caller in callers}) == 2


def test_overload_is_refused_early_and_accepted_work_is_finished(new_server, pause):
    server = new_server(REJOINDER_MAX_RUNS=2, WEB_CONCURRENCY=1).start()
    model = server.catalogue.add().play(Reply("One", pause, " two"))
    stories = [Story.begin(server.admin, model).until("One") for _ in range(2)]
    conversation = server.admin.add_conversation()

    refused = LITE.post(server.admin, model, "Too many", conversation)
    pause.release()

    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "2")
    assert LITE.history(server.admin, conversation) == []
    assert {story.live.finish().text for story in stories} == {"One two"}
    assert LITE.send(server.admin, model, "Room again", conversation).reply == "One two"
