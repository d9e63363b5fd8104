"""A client's marks for the vendor's cache reach the models that read them."""

import pytest

from tests.support.client import GREETING, expect
from tests.support.messages import WEATHER, system, user
from tests.vendors.test_stored_history import MARK, marks


@pytest.mark.parametrize(
    ("vendor", "name", "count"),
    [
        ("claude", "claude-opus-5", 3),
        ("bedrock", "us.anthropic.claude-opus-5", 3),
        ("openrouter", "anthropic/claude-opus-5", 3),
        ("bedrock", "meta.llama3-1-8b-instruct-v1:0", 0),
        ("gemini", "gemini-3.5-flash", 0),
    ],
)
def test_a_chat_clients_marks_arrive_where_they_are_read(api, catalogue, vendor, name, count):
    model = catalogue.add(vendor, name=name)
    messages = [system([{"type": "text", "text": "Rules"} | MARK]), user("Hi") | MARK]

    assert api.ask(model, messages, tools=[WEATHER | MARK]).error is None

    assert (marks(model), len(model.requests)) == (count, 1)


def test_an_anthropic_clients_marks_reach_claude_elsewhere(api, catalogue):
    blocks = [
        {"type": "text", "text": "Rules", "cache_control": {"type": "ephemeral", "ttl": "1h"}}
    ]
    bedrock = catalogue.add("bedrock", name="us.anthropic.claude-opus-5")
    router = catalogue.add("openrouter", name="anthropic/claude-opus-5")

    for model in (bedrock, router):
        body = {"model": model.name, "max_tokens": 9, "system": blocks, "messages": GREETING}
        expect(api.post("/v1/messages", body), 200)

    point = {"cachePoint": {"type": "default", "ttl": "1h"}}
    assert bedrock.sent["system"] == [{"text": "Rules"}, point]
    assert router.sent["messages"][0] == system(blocks)
