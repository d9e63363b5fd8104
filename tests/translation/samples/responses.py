from tests.support.dialects import RESPONSES
from tests.support.dialects.chat import DONE
from tests.support.dialects.responses import event, message, response
from tests.translation.recording import Sampler

openai, deepseek, xai = (Sampler(RESPONSES, vendor) for vendor in ("openai", "deepseek", "xai"))

USAGE = {"input_tokens": 14, "output_tokens": 9}
COMPLETED = event("response.completed", response=response([], usage=USAGE))
CALL = {"type": "function_call", "id": "fc_1", "call_id": "c1", "name": "dice", "arguments": "{}"}
SUMMARY = [{"type": "summary_text", "text": text} for text in ("**One**", "**Two**")]


def delta(kind, text, **place):
    return event(f"response.{kind}.delta", delta=text, output_index=0, item_id="item_1", **place)


SAMPLES = [
    openai.whole(
        "refusal-part",
        response([message({"type": "refusal", "refusal": "No"})]),
        text="No",
        finish="content_filter",
    ),
    openai.streamed(
        "refusal-delta",
        delta("refusal", "No"),
        COMPLETED,
        text="No",
        finish="content_filter",
        tokens=(14, 9),
    ),
    openai.whole(
        "several-summaries",
        response([{"type": "reasoning", "id": "rs_1", "summary": SUMMARY}, CALL], usage=USAGE),
        reasoning="**One**\n\n**Two**",
        calls=[("dice", {})],
        finish="tool_calls",
        tokens=(14, 9),
    ),
    deepseek.streamed(
        "raw-reasoning-and-a-done-marker",
        delta("reasoning_text", "Easy"),
        delta("output_text", "Lima"),
        COMPLETED,
        DONE,
        text="Lima",
        reasoning="Easy",
        tokens=(14, 9),
    ),
    xai.streamed(
        "a-call-without-deltas",
        event("response.output_item.added", output_index=0, item=CALL | {"arguments": ""}),
        event("response.output_item.done", output_index=0, item=CALL | {"arguments": '{"n": 6}'}),
        COMPLETED,
        calls=[("dice", {"n": 6})],
        finish="tool_calls",
        tokens=(14, 9),
    ),
    openai.streamed(
        "failed-without-an-error-event",
        delta("output_text", "So"),
        event("response.failed", response=response([], "failed", error={"message": "It broke"})),
        text="So",
        finish="error",
    ),
    openai.whole(
        "failed-inside-a-200",
        response([], "failed", error={"code": "server_error", "message": "It broke"}),
        finish="error",
    ),
    xai.failed("bad-key-as-400", 400, {"code": "invalid-argument", "error": "Incorrect API key"}),
]
