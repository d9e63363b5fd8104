"""The messages API: the events of a reply, and how many streams may be open."""

from uuid import uuid4

import pytest

from tests.support.apis import ASSISTANTS, MESSAGES
from tests.support.client import expect
from tests.support.envelopes import messages_error
from tests.support.messages import WEATHER
from tests.support.reply import Failure, Reply, ToolCall
from tests.support.run_stream import follow_message
from tests.support.shapes import INTEGER, NOW_MS, TEXT, having
from tests.support.waiting import eventually


def open_events(caller, message_id):
    return caller.get(f"/api/v1/messages/{message_id}/events", stream=True)


def test_the_events_tell_the_whole_reply(api, model):
    model.play(Reply("é界", "😀", reasoning="Unseen"))
    message_id = MESSAGES.start(api, model)

    stream = follow_message(api, message_id).finish()

    ids = {"message_id": message_id, "request_id": TEXT}
    route = ids | {"provider": "custom", "resolved_model": model.name, "endpoint_id": INTEGER}
    assert set(stream.names) == {"status", "content_delta", "completed"}
    assert stream.named("status") == [
        having(state="queued", message_id=message_id),
        having(state="working", message_id=message_id),
        having(state="routed", **route),
    ]
    deltas = stream.named("content_delta")
    assert deltas == [having(seq=seq, **ids) for seq in range(1, len(deltas) + 1)]
    assert stream.text == "é界😀"
    assert stream.last == having(reply_len=3, metadata=None, **route)
    assert "upstream_request_id" in stream.last


def test_the_events_can_be_read_again(api, model):
    message_id = MESSAGES.start(api, model)

    first, second = (follow_message(api, message_id).finish() for _ in range(2))

    assert second.text == "Hello there"
    assert second.named("content_delta") == first.named("content_delta")


def test_a_failure_is_the_last_event(api, model):
    stream = MESSAGES.complete(api, model.play(Failure()))

    assert stream.names[-1] == "error"
    assert stream.last == having(
        message_id=stream.named("status")[0]["message_id"],
        code="provider_error",
        message=TEXT,
        error=stream.last["message"],
        request_id=TEXT,
    )
    assert {"provider", "resolved_model", "endpoint_id"} <= set(stream.last)


def test_tool_calls_come_back_when_the_reply_is_complete(api, model):
    call = ToolCall("weather", {"city": "Oslo"})

    stream = MESSAGES.complete(api, model.play(Reply(calls=[call])), tools=[WEATHER])

    function = {"name": "weather", "arguments": call.arguments_json}
    assert stream.last["metadata"]["tool_calls"] == [having(id=call.id, function=function)]
    assert len(model.requests) == 1


def test_a_message_is_stopped_by_its_id(api, model, conversation, pause):
    message_id = MESSAGES.start(api, model.play(Reply("a", pause, "b")), "Hi", conversation)
    stream = follow_message(api, message_id).read_until("a")

    expect(api.interrupt(message_id), 200)

    assert stream.finish().named("completed") == [having(interrupted=True, reply_len=1)]
    assert ASSISTANTS.rows(api, conversation)[0]["runs"] == [having(status="cancelled")]


def test_silence_is_filled_with_heartbeats(here, there, pause):
    message_id = MESSAGES.start(here.admin, here.catalogue.add().play(Reply("a", pause, "b")))

    stream = follow_message(there.admin, message_id).read_until_event("heartbeat")
    pause.release()

    assert stream.last == having(message_id=message_id, request_id=TEXT, ts=NOW_MS)
    assert stream.finish().text == "ab"


@pytest.mark.parametrize("message_id", [uuid4().hex, "nonsense"], ids=["well-formed", "odd"])
def test_an_unknown_message_is_not_found(api, message_id):
    response = open_events(api, message_id)

    messages_error(response, 404)
    assert response.json()["detail"] == "message not found"


@pytest.mark.parametrize(("is_guest", "limit"), [(False, 8), (True, 2)], ids=["user", "guest"])
def test_open_streams_are_limited(site, site_model, pause, is_guest, limit):
    caller = site.guest() if is_guest else site.login(site.add_user())
    site_model.play(Reply("a", pause))
    *admitted, extra = (MESSAGES.start(caller, site_model) for _ in range(limit + 1))
    streams = [follow_message(caller, message_id).read_until("a") for message_id in admitted]

    refusal = open_events(caller, extra)
    reconnected = follow_message(caller, admitted[0]).read_until("a")

    messages_error(refusal, 429, "SSE_CONCURRENCY_LIMIT_EXCEEDED")
    assert int(refusal.headers["Retry-After"]) > 0
    streams.pop().close()
    eventually(lambda: open_events(caller, extra).ok)
    pause.release()
    assert {stream.finish().names[-1] for stream in [*streams, reconnected]} == {"completed"}


def test_a_finished_stream_frees_its_place(site, site_model):
    guest = site.guest()

    assert [MESSAGES.complete(guest, site_model).text for _ in range(4)] == ["Hello there"] * 4
