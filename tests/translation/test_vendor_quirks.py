"""Ordinary requests that one vendor or another would refuse, or misread, as they stand."""

import pytest

from tests.support.catalogue import unique
from tests.support.client import GREETING, expect
from tests.support.dialects import CHAT
from tests.support.messages import WEATHER, assistant, user

FORCED = {"tools": [WEATHER], "tool_choice": "required"}
RICH_SCHEMA = {
    "type": "object",
    "additionalProperties": False,
    "properties": {"qty": {"type": "integer", "exclusiveMinimum": 0}, "const": {"type": "string"}},
}
STRUCTURED = {"type": "json_schema", "json_schema": {"name": "order", "schema": RICH_SCHEMA}}


@pytest.fixture
def sent_to(api, catalogue):
    """What a strict vendor receives, and accepts, for a request with these fields."""

    def send(vendor, name="model", messages=GREETING, **fields):
        dialect = CHAT if vendor == "openai" else None
        model = catalogue.add(vendor, dialect, name=unique(name))
        assert api.ask(model, messages, **fields).error is None
        return model.sent

    return send


@pytest.mark.parametrize("name", ["o3", "gpt-5"])
def test_openai_reasoning_models_get_neither_max_tokens_nor_sampling(sent_to, name):
    body = sent_to("openai", name, max_tokens=50, temperature=0.2, top_p=0.9)

    assert body["max_completion_tokens"] == 50


def test_other_openai_models_keep_their_temperature_but_not_top_k(sent_to):
    assert sent_to("openai", "gpt-4o", temperature=0.2, top_k=40)["temperature"] == 0.2


def test_openai_is_not_sent_reasoning(sent_to):
    history = [user("Hi"), assistant("Yes?", reasoning_content="A greeting"), user("Bye")]

    assert "A greeting" not in str(sent_to("openai", messages=history))


@pytest.mark.parametrize("vendor", ["ollama", "deepseek"])
def test_the_length_limit_goes_under_the_name_the_vendor_reads(sent_to, vendor):
    assert sent_to(vendor, max_completion_tokens=50)["max_tokens"] == 50


def test_mistral_is_not_sent_stream_options(sent_to):
    assert "stream_options" not in sent_to("mistral", stream=True)


def test_zhipu_gets_sampling_within_its_range(sent_to):
    body = sent_to("zhipu", temperature=1.8, top_p=0)

    assert body["temperature"] == pytest.approx(1, abs=0.02)


def test_deepseek_gets_json_mode_for_a_schema(sent_to):
    body = sent_to("deepseek", response_format=STRUCTURED)

    assert body["response_format"] == {"type": "json_object"}
    assert "qty" in str(body["messages"])


def test_deepseek_does_not_think_when_a_tool_is_forced(sent_to):
    body = sent_to("deepseek", **FORCED)

    assert (body["tool_choice"], body["thinking"]) == ("required", {"type": "disabled"})


@pytest.mark.parametrize("vendor", ["deepseek", "zhipu"])
def test_thinking_is_turned_off_in_the_vendors_way(sent_to, vendor):
    body = sent_to(vendor, reasoning_effort="none")

    assert body["thinking"]["type"] == "disabled"
    assert "reasoning_effort" not in body


def test_claude_gets_a_temperature_of_at_most_one_and_never_with_top_p(sent_to):
    assert sent_to("claude", temperature=1.8, top_p=0.9)["temperature"] == 1


@pytest.mark.parametrize(
    "fields",
    [{"temperature": 0.5, "top_k": 40}, {"max_tokens": 2000}, {"max_tokens": 100}, FORCED],
    ids=["sampling", "modest-limit", "tiny-limit", "forced-tool"],
)
def test_claude_accepts_reasoning_with(sent_to, fields):
    sent_to("claude", "claude-sonnet-4-5", reasoning_effort="high", **fields)


def test_claude_opus_4_7_thinks_adaptively(sent_to):
    body = sent_to("claude", "claude-opus-4-7", reasoning_effort="high")

    assert (body["thinking"]["type"], body["output_config"]["effort"]) == ("adaptive", "high")


def test_claude_opus_4_7_is_never_sent_sampling(sent_to):
    assert "temperature" not in sent_to("claude", "claude-opus-4-7", temperature=0.5)


def test_claude_gets_the_entrys_length_limit_by_default(api, catalogue):
    model = catalogue.add("claude", entry={"modelConfig": {"maxTokens": 1234}})

    expect(api.chat(model), 200)

    assert model.sent["max_tokens"] == 1234


@pytest.mark.parametrize(
    ("name", "setting"), [("gemini-2.5-flash", "thinkingBudget"), ("gemini-3-pro", "thinkingLevel")]
)
def test_each_gemini_generation_has_its_own_thinking_setting(sent_to, name, setting):
    body = sent_to("gemini", name, reasoning_effort="high")

    assert set(body["generationConfig"]["thinkingConfig"]) == {"includeThoughts", setting}
