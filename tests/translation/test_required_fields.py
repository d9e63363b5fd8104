"""Replies have every field that the vendors' published schemas require, even those that are null.

The SDKs are more forgiving than clients that are generated from those schemas.
"""

import pytest
from google.genai.types import GenerateContentResponse

from tests.support.client import GREETING, expect
from tests.support.dialects import chat
from tests.support.reply import Reply, ToolCall
from tests.support.script import json_body
from tests.support.sse import EventStream

STOP = {"stop_reason", "stop_sequence", "stop_details", "container"}
MESSAGE = STOP | {"id", "type", "role", "model", "content", "usage"}
RUNNING_USAGE = {
    *("input_tokens", "output_tokens", "cache_read_input_tokens", "cache_creation_input_tokens"),
    *("output_tokens_details", "server_tool_use"),
}
USAGE = RUNNING_USAGE | {"cache_creation", "inference_geo", "service_tier"}
BLOCKS = [
    {"type", "thinking", "signature"},
    {"type", "text", "citations"},
    {"type", "id", "name", "input", "caller"},
]


@pytest.fixture
def busy(any_model):
    return any_model.play(Reply("Looking", reasoning="Hm", calls=[ToolCall("look")]))


def ask_anthropic(api, model, **fields):
    body = {"model": model.name, "max_tokens": 64, "messages": GREETING} | fields
    return api.post("/v1/messages", body, stream=True)


def test_an_anthropic_message(api, busy):
    message = expect(ask_anthropic(api, busy), 200)

    assert (set(message), set(message["usage"])) == (MESSAGE, USAGE)
    assert list(map(set, message["content"])) == BLOCKS
    assert message["content"][2]["caller"] == {"type": "direct"}


def test_an_anthropic_stream(api, busy):
    start, *middle, ending, _ = (
        e.json() for e in EventStream(ask_anthropic(api, busy, stream=True))
    )

    assert (set(start["message"]), set(start["message"]["usage"])) == (MESSAGE, USAGE)
    assert [set(event["content_block"]) for event in middle if "content_block" in event] == BLOCKS
    assert (set(ending["delta"]), set(ending["usage"])) == (STOP, RUNNING_USAGE)


def test_a_chat_completion(api, busy):
    completion = expect(api.chat(busy), 200)

    (choice,) = completion["choices"]
    assert set(completion) >= {"id", "object", "created", "model"}
    assert set(choice) == {"index", "message", "finish_reason", "logprobs"}
    assert choice["message"]["refusal"] is None


def test_a_chat_stream(api, busy):
    stream = api.open_stream(busy)
    stream.finish()

    assert all(set(c) >= {"id", "object", "created", "model", "choices"} for c in stream.chunks)
    choices = [choice for chunk in stream.chunks for choice in chunk["choices"]]
    assert {frozenset(choice) for choice in choices} == {
        frozenset(("index", "delta", "finish_reason"))
    }


def test_log_probabilities(api, model):
    logprobs = {"content": [{"token": "Hi", "logprob": -0.5, "bytes": None, "top_logprobs": []}]}
    answer = chat.completion({"content": "Hi"})
    answer["choices"][0]["logprobs"] = logprobs

    completion = expect(api.chat(model.play(json_body(answer)), logprobs=True), 200)

    assert completion["choices"][0]["logprobs"] == logprobs | {"refusal": None}


@pytest.mark.parametrize("method", ["generateContent", "streamGenerateContent"])
def test_a_gemini_reply(api, busy, method):
    body = {"contents": [{"parts": [{"text": "Hello"}]}]}

    answer = expect(api.post(f"/v1beta/models/{busy}:{method}", body), 200)

    # Unlike the SDK's client, its type refuses a field that it does not know.
    chunks = answer if isinstance(answer, list) else [answer]
    *_, last = map(GenerateContentResponse.model_validate, chunks)
    assert (last.candidates[0].finish_reason, last.function_calls[0].name) == ("STOP", "look")
    assert last.usage_metadata.total_token_count == 18
