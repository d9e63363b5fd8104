"""Bedrock's dialect: what each family of models is sent, and its binary stream."""

import pytest
from botocore.eventstream import EventStreamBuffer

from tests.support.dialects import converse
from tests.support.dialects.converse import CLAUDE
from tests.support.messages import SCHEMA, WEATHER, assistant, call, result, system, user
from tests.support.reply import Failure, Reply

PDF = {"type": "file", "file": {"file_data": "JVBERi0=", "filename": "a.b?.pdf"}}
LOOP = [user("Hi"), assistant(None, call("a:1/", "{}")), result("a:1/", ""), user("Go on")]


@pytest.mark.parametrize("name", [CLAUDE, "us.amazon.nova-2-lite-v1:0", "openai.gpt-oss-120b-1:0"])
@pytest.mark.parametrize(
    "fields",
    [
        {"messages": [system("Rules"), assistant("Well?"), user(" "), user([PDF, PDF])]},
        {"messages": LOOP},
        {"messages": LOOP, "tools": [WEATHER], "tool_choice": "none"},
        {"messages": LOOP, "tools": [WEATHER], "reasoning_effort": "high", "max_tokens": 100},
        {"tools": [{"function": {"name": "a.b", "description": ""}}], "tool_choice": "required"},
        {
            "response_format": SCHEMA,
            "temperature": 1.7,
            "top_p": 0.5,
            "stop": ["\n", "a"],
            "seed": 1,
        },
    ],
    ids=["documents", "no-tools", "no-choice", "thinking", "odd-tool", "schema"],
)
def test_bedrock_accepts_what_we_write(sent_to, name, fields):
    assert sent_to("bedrock", name, **fields)["messages"]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("us.openai.gpt-5.6-luna", {"reasoning": {"effort": "high"}}),
        ("qwen.qwen3-32b-v1:0", {"reasoning_config": "high"}),
        ("deepseek.v3.2", {"reasoning_effort": "high"}),
        ("amazon.nova-lite-v1:0", None),
    ],
)
def test_each_family_at_bedrock_is_told_to_think_in_its_own_way(sent_to, name, fields):
    sent = sent_to("bedrock", name, reasoning_effort="high")

    assert (sent.get("additionalModelRequestFields"), "inferenceConfig" in sent) == (fields, False)


@pytest.mark.parametrize(("name", "turns"), [(CLAUDE, 3), ("meta.llama3-3-70b-instruct-v1:0", 5)])
def test_only_claude_gets_text_beside_a_tools_result(sent_to, name, turns):
    assert len(sent_to("bedrock", name, LOOP, tools=[WEATHER])["messages"]) == turns


def test_the_scripted_stream_is_one_that_botocore_reads():
    buffer = EventStreamBuffer()

    buffer.add_data(converse.delta(0, text="Hi") + converse.error_frame(Failure(429)))

    assert [message.headers[":message-type"] for message in buffer] == ["event", "exception"]


@pytest.mark.parametrize("at", [3, 10, -20, -1])
def test_a_damaged_frame_is_never_passed_on(api, catalogue, at):
    damaged = bytearray(converse.delta(1, text="Wrong"))
    damaged[at] ^= 1

    answer = api.ask(catalogue.add("bedrock").play(Reply("Right", bytes(damaged))), stream=True)

    assert (answer.text, answer.error["code"]) == ("Right", "provider_error")
