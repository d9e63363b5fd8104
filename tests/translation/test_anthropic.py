"""Anthropic's Messages API, as its clients write and read it."""

import pytest

from tests.dialects.sdks import encoded
from tests.dialects.test_anthropic import USE, post, refusal
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, chat
from tests.support.messages import user
from tests.support.reply import Reply, Usage
from tests.support.sse import EventStream


def test_an_unknown_field_is_carried_or_refused_by_name(api, catalogue):
    same, other = catalogue.add(dialect=ANTHROPIC), catalogue.add(dialect=CHAT)
    same.upstream.strict = False

    expect(post(api, same, inference_geo="us"), 200)

    assert same.sent["inference_geo"] == "us"
    assert "inference_geo" in refusal(post(api, other, inference_geo="us"))


def test_message_start_has_the_count_that_anthropic_began_with(api, catalogue):
    model = catalogue.add(dialect=ANTHROPIC).play(Reply("Hi", usage=Usage(100, 7, cached=90)))

    first, *_ = EventStream(post(api, model, stream=True))

    usage = first.json()["message"]["usage"]
    assert (usage["input_tokens"], usage["cache_read_input_tokens"]) == (10, 90)


def test_documents_arrive(api, any_model):
    pdf = {"type": "base64", "media_type": "application/pdf", "data": encoded(b"%PDF-1.7")}
    text = {"type": "text", "media_type": "text/plain", "data": "Plain words"}
    blocks = [{"type": "document", "source": source} for source in (pdf, text)]

    expect(post(api, any_model, messages=[user(blocks)]), 200)

    sent = str(any_model.sent)
    assert pdf["data"] in sent
    assert "Plain words" in sent or f"'text/plain', 'data': '{encoded(b'Plain words')}" in sent


def test_interleaved_calls_become_blocks_in_turn(api, model):
    def piece(index, arguments, **named):
        function = {"arguments": arguments} | ({"name": "weather"} if named else {})
        return chat.chunk({"tool_calls": [{"index": index, "function": function} | named]})

    starts = [piece(0, '{"city":', id="a"), piece(1, '{"city":', id="b")]
    model.play([*starts, piece(0, '"Oslo"}'), piece(1, '"Lima"}'), chat.end("tool_calls")])

    events = [event.json() for event in EventStream(post(api, model, stream=True))][1:-2]

    steps = ["start", "delta", "delta", "stop"]
    assert [(event["index"], event["type"].rpartition("_")[2]) for event in events] == [
        (index, step) for index in (0, 1) for step in steps
    ]
    arguments = "".join(event.get("delta", {}).get("partial_json", "") for event in events)
    assert arguments == '{"city":"Oslo"}{"city":"Lima"}'


@pytest.mark.parametrize(
    ("finish", "reason"),
    [("stop", "end_turn"), ("length", "max_tokens"), ("content_filter", "refusal")],
)
def test_the_stop_reason_is_anthropics(api, model, finish, reason):
    model.play(Reply("So", finish=finish))

    assert expect(post(api, model), 200)["stop_reason"] == reason


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"max_tokens": None}, "max_tokens"),
        ({"messages": [user([{"type": "text", "text": 1}])]}, "messages.0.content.0"),
        ({"messages": [user([USE])]}, "messages.0.content.0"),
        ({"messages": [user([{"type": "image", "source": {}}])]}, "messages.0.content.0.source"),
        ({"system": [7]}, "system.0"),
        ({"tools": [{"name": "a"}]}, "tools.0.input_schema"),
        ({"tool_choice": {"type": "tool"}}, "tool_choice.name"),
        ({"thinking": "on"}, "thinking"),
    ],
)
def test_bad_input_is_named(api, fields, named):
    assert refusal(post(api, "any", **fields)).startswith(f"{named}: ")
