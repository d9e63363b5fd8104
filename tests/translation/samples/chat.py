import json

from tests.support.dialects import CHAT
from tests.support.dialects.chat import DONE, chunk, completion, end, text
from tests.support.script import frame
from tests.translation.recording import Sampler

openai, deepseek, groq, mistral, ollama, openrouter, xai, custom = (
    Sampler(CHAT, vendor)
    for vendor in ("openai", "deepseek", "groq", "mistral", "ollama", "openrouter", "xai", "custom")
)


def usage(prompt, completion, total=None, reasoning=0):
    return {
        "prompt_tokens": prompt,
        "completion_tokens": completion,
        "total_tokens": total or prompt + completion,
        "completion_tokens_details": {"reasoning_tokens": reasoning},
    }


def call(arguments, name=None, **fields):
    return {"function": {"name": name, "arguments": arguments}} | fields


def calling(*calls):
    return chunk({"tool_calls": calls})


SAMPLES = [
    openai.streamed(
        "refusal",
        chunk({"content": None, "refusal": "I can"}),
        chunk({"refusal": "not"}),
        end(),
        text="I cannot",
        finish="content_filter",
    ),
    openai.whole(
        "refusal-whole",
        completion({"content": None, "refusal": "No"}),
        text="No",
        finish="content_filter",
    ),
    openai.streamed(
        "interleaved-calls",
        calling(call("", "add", index=0, id="a"), call("", "negate", index=1, id="b")),
        calling(call('{"x"', index=1)),
        calling(call('{"y": 2}', index=0)),
        calling(call(": 1}", index=1)),
        end("tool_calls"),
        calls=[("add", {"y": 2}), ("negate", {"x": 1})],
        finish="tool_calls",
    ),
    custom.streamed(
        "calls-without-an-index-or-done",
        calling(call("", "clock", id="a")),
        calling(call('{"n"', "dice", id="b")),
        calling(call(": 6}")),
        chunk({}, "stop"),
        calls=[("clock", {}), ("dice", {"n": 6})],
        finish="tool_calls",
    ),
    mistral.streamed(
        "whole-calls-that-share-an-index",
        calling(
            call('{"n": 4}', "dice", index=0, id="a"), call('{"n": 6}', "dice", index=0, id="b")
        ),
        end("tool_calls"),
        calls=[("dice", {"n": 4}), ("dice", {"n": 6})],
        finish="tool_calls",
    ),
    mistral.streamed(
        "content-as-parts",
        text([{"type": "thinking", "thinking": [{"type": "text", "text": "Six sevens"}]}]),
        text([{"type": "text", "text": "4"}]),
        chunk({"content": "2"}, "stop", usage=usage(9, 5)),
        DONE,
        text="42",
        reasoning="Six sevens",
        tokens=(9, 5),
    ),
    deepseek.streamed(
        "reasoning-uses-the-budget",
        chunk({"content": None, "reasoning_content": "First, "}),
        chunk({"content": ""}, "length", usage=usage(8, 16, reasoning=16)),
        DONE,
        reasoning="First, ",
        finish="length",
        tokens=(8, 16),
    ),
    ollama.whole(
        "think-tags-before-a-call",
        completion({"content": "<think>\nRoll\n</think>\n\n", "tool_calls": [call("{}", "dice")]}),
        text="\n\n",
        reasoning="\nRoll\n",
        calls=[("dice", {})],
        finish="tool_calls",
    ),
    xai.whole(
        "reasoning-outside-the-completion-count",
        completion({"content": "Hi"}, usage=usage(20, 3, total=123, reasoning=100)),
        text="Hi",
        tokens=(20, 103),
    ),
    mistral.whole(
        "a-gap-that-is-not-reasoning",
        completion({"content": "Hi"}, usage=usage(20, 3, total=400)),
        text="Hi",
        tokens=(20, 3),
    ),
    groq.streamed(
        "usage-under-its-own-key",
        text("Hi"),
        chunk({}, "stop", x_groq={"usage": usage(12, 2)}),
        DONE,
        text="Hi",
        tokens=(12, 2),
    ),
    groq.streamed(
        "error-event-after-output",
        text("Perhaps"),
        frame({"error": {"message": "Bad tool call", "code": "tool_use_failed"}}, "error"),
        text="Perhaps",
        finish="error",
    ),
    openrouter.streamed(
        "reasoning-repeated-in-details",
        b": PROCESSING\n\n",
        chunk({"reasoning": "Hm", "reasoning_details": [{"type": "reasoning.text", "text": "Hm"}]}),
        chunk({"content": "Yes"}, "stop"),
        chunk({"content": ""}, usage=usage(7, 4)),
        DONE,
        text="Yes",
        reasoning="Hm",
        tokens=(7, 4),
    ),
    openrouter.whole(
        "error-after-padding",
        b"\n   \n" * 9 + json.dumps({"error": {"message": "It failed", "code": 502}}).encode(),
        finish="error",
    ),
    openai.streamed(
        "filtered", text("So"), end("content_filter"), text="So", finish="content_filter"
    ),
    openai.failed("bad-key", 401, {"error": {"message": "Wrong key", "code": "invalid_api_key"}}),
    xai.failed("error-as-a-string", 503, {"code": "unavailable", "error": "At capacity"}),
    mistral.failed("bare-message", 429, {"message": "Slow down"}),
    mistral.failed("detail-list", 422, {"detail": [{"loc": ["body"], "msg": "Extra input"}]}),
    custom.failed("html-page", 502, b"<html><h1>Bad gateway</h1></html>", "text/html"),
]
