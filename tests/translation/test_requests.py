"""Each part of a request reaches each dialect in the place where that vendor reads it."""

from unittest.mock import ANY

import pytest

from tests.support.client import GREETING, expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, RESPONSES
from tests.support.messages import WEATHER, assistant, system, user

PIXEL = "iVBORw0KGgoAAAANSUhEUg=="
DATA_URL = f"data:image/png;base64,{PIXEL}"
FUNCTION = WEATHER["function"]
SCHEMA = FUNCTION["parameters"] | {"additionalProperties": False}


@pytest.fixture
def sent(api, any_model):
    """What the vendor receives for a request with these fields."""

    def send(messages=GREETING, **fields):
        expect(api.chat(any_model, messages, **fields), 200)
        return any_model.sent

    return send


def holds(actual, wanted):
    """Whether `actual` has all that `wanted` has. Objects may have more keys."""
    if isinstance(wanted, dict) and isinstance(actual, dict):
        return all(key in actual and holds(actual[key], wanted[key]) for key in wanted)
    if isinstance(wanted, list) and isinstance(actual, list):
        return len(actual) == len(wanted) and all(map(holds, actual, wanted))
    return actual == wanted


def test_each_dialect_has_its_own_path_and_credential(api, any_model, dialect):
    name, key = any_model.name, any_model.api_key
    path, header, value = {
        CHAT: ("/v1/chat/completions", "Authorization", f"Bearer {key}"),
        RESPONSES: ("/v1/responses", "Authorization", f"Bearer {key}"),
        ANTHROPIC: ("/v1/messages", "x-api-key", key),
        GEMINI: (f"/v1/models/{name}:generateContent", "x-goog-api-key", key),
    }[dialect]

    expect(api.chat(any_model), 200)

    [request] = any_model.requests
    assert (request.path, request.headers[header]) == (path, value)


def test_the_system_prompt_and_the_turns(sent, dialect):
    turns = [{"role": "user"}, {"role": "assistant"}, {"role": "user"}]
    prompt, wanted = {
        CHAT: ("messages", {"messages": [system("Be brief"), *turns]}),
        RESPONSES: ("input", {"input": [{"role": "system"}, *turns]}),
        ANTHROPIC: ("system", {"messages": turns}),
        GEMINI: ("systemInstruction", {"contents": [turns[0], {"role": "model"}, turns[0]]}),
    }[dialect]

    body = sent([system("Be brief"), user("one"), assistant("two"), user("three 🦊")])

    assert holds(body, wanted), body
    assert "Be brief" in str(body[prompt])
    assert str(body).index("'one'") < str(body).index("'two'") < str(body).index("'three 🦊'")


def test_sampling_and_the_length_limit(sent, dialect):
    gemini = {"temperature": 0, "maxOutputTokens": 50}
    wanted = {
        CHAT: {"temperature": 0, "max_tokens": 50},
        RESPONSES: {"temperature": 0, "max_output_tokens": 50},
        ANTHROPIC: {"temperature": 0, "max_tokens": 50},
        GEMINI: {"generationConfig": gemini},
    }[dialect]

    body = sent(temperature=0, max_tokens=50)

    assert holds(body, wanted), body


@pytest.mark.parametrize("dialect", [ANTHROPIC, GEMINI])
def test_a_single_stop_string(sent, dialect):
    wanted = {
        ANTHROPIC: {"stop_sequences": ["END"]},
        GEMINI: {"generationConfig": {"stopSequences": ["END"]}},
    }[dialect]

    body = sent(stop="END")

    assert holds(body, wanted), body


def test_an_image(sent, dialect):
    text = {"type": "text", "text": "What is this?"}
    image = {"type": "image_url", "image_url": {"url": DATA_URL}}
    source = {"type": "base64", "media_type": "image/png", "data": PIXEL}
    inline = {"mimeType": "image/png", "data": PIXEL}
    wanted = {
        CHAT: {"messages": [user([text, image])]},
        RESPONSES: {"input": [user([ANY, {"type": "input_image", "image_url": DATA_URL}])]},
        ANTHROPIC: {"messages": [user([text, {"type": "image", "source": source}])]},
        GEMINI: {"contents": [{"parts": [{"text": text["text"]}, {"inlineData": inline}]}]},
    }[dialect]

    body = sent([user([text, image])])

    assert holds(body, wanted), body


def test_tools_and_a_forced_choice(sent, dialect):
    named = {"name": "weather", "description": FUNCTION["description"]}
    choice = {"type": "function", "function": {"name": "weather"}}
    calling = {"mode": "ANY", "allowedFunctionNames": ["weather"]}
    wanted = {
        CHAT: {"tools": [WEATHER], "tool_choice": choice},
        RESPONSES: {"tools": [FUNCTION], "tool_choice": {"type": "function", "name": "weather"}},
        ANTHROPIC: {
            "tools": [named | {"input_schema": FUNCTION["parameters"]}],
            "tool_choice": {"type": "tool", "name": "weather"},
        },
        GEMINI: {
            "tools": [{"functionDeclarations": [named]}],
            "toolConfig": {"functionCallingConfig": calling},
        },
    }[dialect]

    body = sent(tools=[WEATHER], tool_choice=choice)

    assert holds(body, wanted), body


def test_a_tool_without_parameters(sent):
    assert "clock" in str(sent(tools=[{"type": "function", "function": {"name": "clock"}}]))


def test_structured_output(sent, dialect):
    definition = {"name": "place", "strict": True, "schema": SCHEMA}
    response_format = {"type": "json_schema", "json_schema": definition}
    gemini = {"responseMimeType": "application/json", "responseJsonSchema": SCHEMA}
    wanted = {
        CHAT: {"response_format": response_format},
        RESPONSES: {"text": {"format": {"type": "json_schema"} | definition}},
        ANTHROPIC: {"output_config": {"format": {"type": "json_schema", "schema": SCHEMA}}},
        GEMINI: {"generationConfig": gemini},
    }[dialect]

    body = sent(response_format=response_format)

    assert holds(body, wanted), body


def test_reasoning_effort(sent, dialect):
    wanted = {
        CHAT: {"reasoning_effort": "high"},
        RESPONSES: {
            "reasoning": {"effort": "high"},
            "store": False,
            "include": ["reasoning.encrypted_content"],
        },
        ANTHROPIC: {"thinking": {"type": ANY}},
        GEMINI: {"generationConfig": {"thinkingConfig": {"includeThoughts": True}}},
    }[dialect]

    body = sent(reasoning_effort="high")

    assert holds(body, wanted), body
