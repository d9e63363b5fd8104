from tests.support.dialects import GEMINI
from tests.support.dialects.gemini import candidate, error, event
from tests.support.reply import Failure
from tests.translation.recording import Sampler

gemini = Sampler(GEMINI, "gemini")

BLOCKED = {"promptFeedback": {"blockReason": "OTHER"}, "usageMetadata": {"promptTokenCount": 5}}
WAIT = {"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "30s"}


def counted(prompt, **counts):
    return {"usageMetadata": {"promptTokenCount": prompt} | counts}


SAMPLES = [
    gemini.whole("blocked-prompt", BLOCKED, finish="content_filter", tokens=(5, 0)),
    gemini.streamed("blocked-stream", event(BLOCKED), finish="content_filter", tokens=(5, 0)),
    gemini.streamed(
        "blocked-midway",
        event(candidate({"text": "It was the best"})),
        event({"candidates": [{"finishReason": "RECITATION"}]}),
        text="It was the best",
        finish="content_filter",
    ),
    gemini.whole(
        "thinking-uses-the-budget",
        {"candidates": [{"content": {"role": "model"}, "finishReason": "MAX_TOKENS"}]}
        | counted(6, thoughtsTokenCount=15),
        finish="length",
        tokens=(6, 15),
    ),
    gemini.streamed(
        "the-last-usage-counts",
        event(candidate({"text": "晚"}, **counted(9, candidatesTokenCount=1))),
        event(candidate({"text": "安", "thoughtSignature": "c2ln"}, finish="STOP")),
        event(counted(8, candidatesTokenCount=2, thoughtsTokenCount=30)),
        text="晚安",
        tokens=(8, 32),
    ),
    gemini.streamed(
        "calls-in-separate-frames",
        event(candidate({"functionCall": {"name": "clock"}})),
        event(candidate({"functionCall": {"name": "dice", "args": {"n": 6}}}, finish="STOP")),
        calls=[("clock", {}), ("dice", {"n": 6})],
        finish="tool_calls",
    ),
    gemini.whole("malformed-call", candidate(finish="MALFORMED_FUNCTION_CALL"), finish="error"),
    gemini.failed("wait-in-the-body", 429, {"error": {"code": 429, "details": [WAIT]}}),
    gemini.failed("json-labelled-as-a-stream", 500, error(Failure()), "text/event-stream"),
]
