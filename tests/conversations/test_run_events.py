"""Following a run: live, late, resumed, and from another worker."""

import pytest

from tests.support.apis import AGENT, ASSISTANTS, LITE, MESSAGES
from tests.support.back_ends import both_back_ends
from tests.support.dialects.chat import chunk, end, text
from tests.support.envelopes import resource_error
from tests.support.messages import WEATHER
from tests.support.reply import Reply, ToolCall
from tests.support.run_stream import RunStream, follow_message, follow_run
from tests.support.script import Cut, byte_by_byte
from tests.support.shapes import having

pytestmark = both_back_ends

SCRIPTS = {
    "split characters": (byte_by_byte(text("é界😀") + end()), "", "é界😀"),
    "think tags": (
        [text("<thi"), text("nk>plan</t"), text("hink>done <"), end()],
        "plan",
        "done <",
    ),
    "reasoning fields": (
        [chunk({"reasoning": "p"}), chunk({"reasoning_content": "r", "content": "7"}), end()],
        "pr",
        "7",
    ),
}


def reasoning_of(stream):
    return "".join(event["delta"] for event in stream.named("reasoning_delta"))


@pytest.mark.parametrize(("script", "reasoning", "reply"), SCRIPTS.values(), ids=SCRIPTS)
def test_live_stored_and_replayed_replies_are_equal(api, model, script, reasoning, reply):
    live = api.ask(model.play(script), stream=True, conversation_id="chat")

    stored = AGENT.rows(api, "chat")[1]
    replayed = follow_run(api, live.headers["X-Run-Id"]).finish()

    assert (live.reasoning, live.text) == (reasoning, reply)
    assert (stored["reasoning_content"], stored["content"]) == (reasoning, reply)
    assert (reasoning_of(replayed), replayed.text) == (reasoning, reply)
    assert replayed.headers["Content-Type"] == "text/event-stream; charset=utf-8"
    assert replayed.headers["Cache-Control"] == "no-cache"
    assert replayed.headers["X-Accel-Buffering"] == "no"


def test_tool_calls_are_events(api, model):
    call = ToolCall("weather", {"city": "Oslo"})
    answer = api.ask(model.play(Reply(calls=[call])), tools=[WEATHER], conversation_id="chat")

    stream = follow_run(api, answer.headers["X-Run-Id"]).finish()

    assert stream.named("tool_call")[0] == having(id=call.id, name="weather")
    assert "".join(event["arguments"] for event in stream.named("tool_call")) == call.arguments_json


def test_a_cut_reply_is_kept_as_failed(api, model, conversation):
    model.play([text("The total is"), Cut.END], [Cut.END])

    stream = MESSAGES.complete(api, model, "Hi", conversation)

    assert (stream.text, stream.names[-1]) == ("The total is", "error")
    question, answer = ASSISTANTS.rows(api, conversation)
    assert question["runs"] == [having(status="failed")]
    assert answer["content"]["text"] == "The total is"


def test_a_plain_call_has_no_events(api, model):
    run_id = api.ask(model).headers["X-Run-Id"]

    resource_error(api.get(f"/v1/runs/{run_id}/events"), 404, "NOT_FOUND")


def test_a_cursor_that_was_never_handed_out_is_refused(api, model):
    run_id = LITE.send(api, model, "Hi").run_id

    resource_error(api.get(f"/v1/runs/{run_id}/events?after=nonsense"), 400, "VALIDATION_ERROR")


@pytest.mark.parametrize("by", ["cursor", "after"])
def test_a_lite_stream_is_resumed_from_its_last_id(api, model, conversation, pause, by):
    model.play(Reply("é", "😀", pause, "界"))
    first = RunStream(LITE.post(api, model, "Hi", conversation)).read_until("é😀")
    first.close()

    rest = follow_run(api, first.headers["X-Run-Id"], **{by: first.cursor})
    pause.release()

    assert rest.finish().text == "界"
    assert rest.last == having(reply_len=3)


def test_a_message_is_followed_live_on_another_worker(here, there, pause):
    model = here.catalogue.add().play(Reply("a", pause, "b"))
    message_id = MESSAGES.start(here.admin, model)

    stream = follow_message(there.admin, message_id).read_until("a")
    pause.release()

    assert stream.finish().text == "ab"
    assert [event["seq"] for event in stream.named("content_delta")] == [1, 2]


@pytest.mark.parametrize("has_log", [True, False], ids=["from the log", "from the database"])
def test_every_id_resumes_with_exactly_the_rest(here, there, pause, has_log):
    # A reply that ends before its first write to Redis has no log, so this one pauses.
    model = here.catalogue.add().play(Reply("é", "😀", pause, "界", reasoning="Hm"))
    run_id = MESSAGES.post(here.admin, model, "Hi").headers["X-Run-Id"]
    live = follow_run(here.admin, run_id).read_until("é😀")
    pause.release()
    whole = live.finish()
    if not has_log:
        assert here.storage.redis.forget(f"rejoinder:log:{run_id}")
    cursors = {event.id: seen for seen, event in enumerate(whole.events, 1) if event.id}

    for cursor, seen in cursors.items():
        rest = follow_run(there.admin, run_id, cursor).finish()

        expected = [(event.name, event.id) for event in whole.events[seen:]]
        assert [(event.name, event.id) for event in rest.events] == expected
        assert whole.text.endswith(rest.text)
    assert len(cursors) >= 4


def test_a_cursor_of_another_run_starts_from_the_beginning(here, there):
    model = here.catalogue.add().play(Reply(*"x" * 50), Reply("a", "b", "c"))
    first = AGENT.send(here.admin, model, "Hi")
    old_cursor = follow_run(there.admin, first.run_id).finish().cursor
    source = AGENT.rows(here.admin, first.conversation)

    again = AGENT.retry(here.admin, model, first.conversation, source)

    assert old_cursor
    for cursor in (None, old_cursor):
        assert follow_run(there.admin, again.run_id, cursor).finish().text == "abc"
