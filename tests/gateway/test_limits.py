"""Limits on what a client sends and on what a vendor sends back."""

import itertools
import json

import pytest

from tests.support.client import expect
from tests.support.dialects import chat
from tests.support.envelopes import gateway_error
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.script import Head

MEGABYTE = 1024 * 1024


def nested(depth):
    return json.loads("[" * depth + "]" * depth)


def test_a_body_just_under_32_mb_is_served(api, model):
    prompt = "x" * 31_000_000

    expect(api.chat(model, [user(prompt)]), 200)

    assert len(model.sent["messages"][0]["content"]) == len(prompt)


@pytest.mark.parametrize(
    "request_parts",
    [{"headers": {"Content-Length": 33 * MEGABYTE}}, {"body": [b" " * MEGABYTE] * 32 + [b" "]}],
    ids=["declared", "chunked"],
)
def test_a_body_over_32_mb_is_refused(api, request_parts):
    with api.begin_post("/v1/chat/completions", **request_parts) as connection:
        response = connection.getresponse()

        assert response.status == 413
        assert "32" in json.load(response)["error"]["message"]


def test_json_may_be_64_levels_deep(api, model):
    expect(api.chat(model, extension=nested(63)), 200)

    assert "64" in gateway_error(api.chat(model, extension=nested(64)), 400)


def test_brackets_inside_text_are_not_depth(api, model):
    expect(api.chat(model, [user('\\"' + "[{" * 1000)]), 200)


def test_bottomless_json_is_refused(api):
    gateway_error(api.post("/v1/chat/completions", data=b"[" * 200_000 + b"]" * 200_000), 400)


def test_a_request_may_hold_ten_thousand_messages(api, model):
    expect(api.chat(model, [user("Hi")] * 10_000), 200)

    assert "messages" in gateway_error(api.chat(model, [user("Hi")] * 10_001), 400)


def test_an_endless_upstream_frame_or_body_is_cut_off(api, model, stream, pause):
    opening = [b"data: "] if stream else [Head(content_type="application/json"), b'{"text": "']
    model.play([*opening, *itertools.repeat(b"x" * MEGABYTE, 33), pause])

    assert api.ask(model, stream=stream).error
    model.requests[0].wait_until_closed()


def test_a_reply_may_hold_four_million_characters(api, model, stream):
    model.play(Reply(*["é" * 100_000] * 40))

    answer = api.ask(model, stream=stream)

    assert (len(answer.text), answer.finish) == (4_000_000, "stop")


def test_a_longer_reply_fails(api, model, stream):
    model.play(Reply(*["x" * 100_000] * 41))

    answer = api.ask(model, stream=stream)

    assert (answer.status, answer.finish) == (200 if stream else 502, None)
    assert answer.error


@pytest.mark.parametrize(
    "delta",
    [
        {"reasoning_content": "x" * 100_000},
        {"tool_calls": [{"index": 0, "function": {"name": "f", "arguments": "x" * 100_000}}]},
    ],
    ids=["reasoning", "arguments"],
)
def test_every_kind_of_output_counts_towards_the_limit(api, model, delta):
    model.play([*[chat.chunk(delta)] * 41, chat.end()])

    assert api.ask(model, stream=True).error
