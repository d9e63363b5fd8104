"""Whatever order a model's output comes in, the SDK can follow the events that it becomes."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st
from openai import omit
from openai.lib.streaming.responses import ResponseStreamState

from blueprints.gateway.responses.stream import ResponseEvents
from core.events import (
    Began,
    Ended,
    NativeOutput,
    ReasoningDelta,
    Signed,
    TextDelta,
    ToolDelta,
    ToolStart,
)
from core.messages import Native, Signature
from core.owner import Owner
from core.request import GEMINI, ChatRequest
from engine.conversations.stored_requests import ResponseMetadata
from engine.responses.request import ResponseParams
from models.runs import RunInfo
from tests.dialects.test_responses import STRICT_EVENT

SIGNED = Signature(GEMINI, "c2ln")
STEPS = [
    *(TextDelta("a"), TextDelta(""), ReasoningDelta("b"), ReasoningDelta("")),
    *(
        Signed(SIGNED),
        Signed(SIGNED, "text"),
        NativeOutput(Native(GEMINI, {})),
        "call",
        "arguments",
    ),
]


def log_of(steps):
    calls = 0
    for step in steps:
        if step == "call":
            yield ToolStart(calls, f"call_{calls}", "weather")
            calls += 1
        elif step != "arguments":
            yield step
        elif calls:
            yield ToolDelta(0, "1")


@settings(deadline=None, database=None, derandomize=True, max_examples=200)
@given(st.lists(st.sampled_from(STEPS), max_size=10))
def test_the_deltas_spell_the_final_items(steps):
    render = ResponseEvents(
        RunInfo(Owner("u", None), "m", "r"), ResponseParams(ChatRequest(), None, ResponseMetadata())
    )
    log = [Began(), *log_of(steps), Ended("succeeded", 0)]
    *frames, done = (frame for each in log for frame in render(each))
    assert done == b"data: [DONE]\n\n"
    events = [json.loads(frame.partition(b"data: ")[2]) for frame in frames]

    state = ResponseStreamState(input_tools=omit, text_format=omit)
    for event in events:
        state.handle_event(STRICT_EVENT.validate_python(event))

    output = events[-1]["response"]["output"]
    done = [e["output_index"] for e in events if e["type"].endswith("output_item.done")]
    assert sorted(done) == list(range(len(output)))
    for index, item in enumerate(output):
        own = [
            e for e in events if (e.get("item_id"), e.get("output_index")) == (item["id"], index)
        ]
        texts = [part["text"] for part in item.get("content") or item.get("summary") or ()]
        assert "".join(e.get("delta", "") for e in own) == item.get("arguments", "".join(texts))
