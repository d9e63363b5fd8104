from tests.support.dialects import ANTHROPIC
from tests.support.dialects.anthropic import (
    block,
    closing,
    error,
    error_frame,
    event,
    message,
    opening,
    text_block,
)
from tests.support.reply import Failure
from tests.translation.recording import Sampler

claude = Sampler(ANTHROPIC, "claude")

OPENING = opening(input_tokens=100, output_tokens=1)
OVERLOADED = Failure(529, "Overloaded")

SAMPLES = [
    claude.streamed(
        "later-usage-replaces-earlier",
        OPENING,
        *text_block(0, "Hi"),
        closing("end_turn", input_tokens=10, cache_read_input_tokens=90, output_tokens=6),
        text="Hi",
        tokens=(100, 6),
    ),
    claude.whole(
        "cache-writes-are-input",
        message(
            [{"type": "text", "text": text} for text in ("One, ", "two")],
            "stop_sequence",
            input_tokens=3,
            cache_creation_input_tokens=500,
            cache_read_input_tokens=40,
            output_tokens=4,
        ),
        text="One, two",
        tokens=(543, 4),
    ),
    claude.streamed(
        "redacted-thinking-and-unknown-events",
        OPENING.replace(b"}\n", b"}     \n"),
        *block(0, {"type": "redacted_thinking", "data": "b3BhcXVl"}),
        event("something_new"),
        *text_block(1, "Yes", event("ping"), {"type": "citations_delta", "citation": {}}, "."),
        closing("end_turn", input_tokens=None, output_tokens=8),
        text="Yes.",
        tokens=(100, 8),
    ),
    claude.streamed(
        "the-vendors-own-tool-is-not-a-call",
        OPENING,
        *block(
            0,
            {"type": "server_tool_use", "id": "srvtoolu_1", "name": "web_search", "input": {}},
            {"type": "input_json_delta", "partial_json": '{"query": "foxes"}'},
        ),
        *text_block(1, "Found"),
        closing("end_turn", output_tokens=20),
        text="Found",
        tokens=(100, 20),
    ),
    claude.streamed(
        "context-window-reached",
        OPENING,
        *block(
            0, {"type": "thinking", "thinking": ""}, {"type": "thinking_delta", "thinking": "So"}
        ),
        closing("model_context_window_exceeded", output_tokens=2),
        reasoning="So",
        finish="length",
        tokens=(100, 2),
    ),
    claude.streamed("only-an-error", error_frame(OVERLOADED), finish="error"),
    claude.failed("overloaded", 529, error(OVERLOADED)),
]
