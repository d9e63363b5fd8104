"""Gemini's API, as its clients write and read it."""

import pytest

from tests.dialects.test_gemini import HELLO, post, said
from tests.support.client import expect
from tests.support.dialects import CHAT, GEMINI, chat
from tests.support.reply import Failure, Reply
from tests.support.script import json_body

SHAPE = {"type": "OBJECT", "properties": {"a": {"type": "STRING"}}, "propertyOrdering": ["a"]}
PARTICULAR = {
    "systemInstruction": {"parts": [{"text": "Be brief."}, {"text": "Be kind."}]},
    "contents": [
        {
            "role": "user",
            "parts": [
                {"text": "Look"},
                {
                    "inlineData": {"mimeType": "image/png", "data": "AAAA", "displayName": "A"},
                    "mediaResolution": {"level": "MEDIA_RESOLUTION_LOW"},
                },
            ],
        }
    ],
    "tools": [{"functionDeclarations": [{"name": "f", "parameters": SHAPE}]}],
    "toolConfig": {"functionCallingConfig": {"mode": "VALIDATED"}},
    "safetySettings": [{"category": "HARM_CATEGORY_HARASSMENT", "threshold": "OFF"}],
    "generationConfig": {
        "maxOutputTokens": 4000,
        "responseMimeType": "application/json",
        "responseSchema": SHAPE,
        "thinkingConfig": {"thinkingLevel": "MEDIUM"},
        "mediaResolution": "MEDIA_RESOLUTION_LOW",
    },
}


def refusal(response):
    error = expect(response, 400)["error"]
    assert (error["code"], error["status"]) == (400, "INVALID_ARGUMENT")
    return error["message"]


def test_a_request_reaches_gemini_as_it_came(api, catalogue):
    model = catalogue.add(dialect=GEMINI)

    expect(post(api, model, **PARTICULAR), 200)

    assert model.sent == PARTICULAR


def test_geminis_own_settings_are_left_out_elsewhere(api, any_model, dialect):
    expect(post(api, any_model, **PARTICULAR), 200)

    sent = str(any_model.sent)
    own = [word in sent for word in ("HARM_", "MEDIA_RESOLUTION", "OBJECT", "displayName")]
    assert own == [dialect == GEMINI] * 4
    assert "Be kind." in sent


def test_an_unknown_setting_is_carried_or_refused_by_name(api, catalogue):
    same, other = catalogue.add(dialect=GEMINI), catalogue.add(dialect=CHAT)
    config = {"response_modalities": ["IMAGE"], "thinking_config": {"thinking_budget": 0}}

    expect(post(api, same, generation_config=config), 200)

    assert same.sent["generationConfig"] == {
        "responseModalities": ["IMAGE"],
        "thinkingConfig": {"thinkingBudget": 0},
    }
    refused = refusal(post(api, other, generation_config=config))
    assert "generationConfig.responseModalities" in refused


def test_responses_find_their_calls_by_id_or_else_by_name(api, model):
    calls = [{"name": "a"}, {"name": "b", "id": "x"}, {"name": "b"}]
    responses = [{"name": "b", "id": "x"}, {"name": "b"}, {"name": "a"}]
    answered = [{"functionResponse": r | {"response": {"n": n}}} for n, r in enumerate(responses)]
    calling = {"role": "model", "parts": [{"functionCall": call} for call in calls]}

    expect(post(api, model, contents=[*HELLO, calling, {"parts": answered}]), 200)

    assert model.context[2:] == [("tool", f'{{"n":{n}}}') for n in (2, 0, 1)]


def test_allowed_names_narrow_the_tools(api, model):
    tools = [{"functionDeclarations": [{"name": name} for name in "abc"]}]
    calling = {"mode": "ANY", "allowedFunctionNames": ["a", "c"]}

    expect(post(api, model, tools=tools, toolConfig={"functionCallingConfig": calling}), 200)

    assert [tool["function"]["name"] for tool in model.sent["tools"]] == ["a", "c"]
    assert model.sent["tool_choice"] == "required"


def test_a_call_that_is_not_json_is_reported(api, model):
    call = {"id": "a", "function": {"name": "weather", "arguments": '{"city'}}
    model.play(json_body(chat.completion({"tool_calls": [call]}, "tool_calls")))

    [candidate] = expect(post(api, model), 200)["candidates"]

    assert candidate["finishReason"] == "MALFORMED_FUNCTION_CALL"


def test_without_alt_sse_the_stream_is_one_array(api, model):
    model.play(Reply("a", "b", finish="length"), Reply("a", Failure()))

    whole, broken = (expect(post(api, model, "streamGenerateContent"), 200) for _ in range(2))

    candidates = [chunk["candidates"][0] for chunk in whole]
    assert [candidate["content"]["parts"][0]["text"] for candidate in candidates] == ["a", "b", ""]
    assert candidates[-1]["finishReason"] == "MAX_TOKENS"
    assert broken[-1]["error"]["code"] == 502


@pytest.mark.parametrize(
    "feature",
    [
        {"cached_content": "cachedContents/1"},
        {"tools": [{"google_search": {}}]},
        {"tools": {"functionDeclarations": [{"name": "f"}], "codeExecution": {}}},
        said({"file_data": {"file_uri": "files/abc", "mime_type": "image/png"}}),
        said({"fileData": {"fileUri": "http://generativelanguage.googleapis.com/v1/files/a.png"}}),
    ],
)
def test_vendor_features_need_the_providers_consent(api, catalogue, feature):
    guarded = catalogue.add(dialect=GEMINI)
    trusting = catalogue.add(dialect=GEMINI, allowVendorFeatures=True)
    trusting.upstream.strict = False

    assert "allowVendorFeatures" in refusal(post(api, guarded, **feature))
    expect(post(api, trusting, **feature), 200)

    assert (len(guarded.requests), len(trusting.requests)) == (0, 1)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"contents": []}, "contents"),
        (said({"text": 1}), "contents.0.parts.0"),
        (said({"inlineData": {"mimeType": "image/png", "data": "é"}}), "contents.0.parts.0"),
        (said({"functionCall": {"name": "f"}}), "contents.0.parts.0"),
        (said({"functionResponse": {"name": "f", "response": 1}}), "contents.0.parts.0"),
        ({"generationConfig": {"top_p": 2}}, "generationConfig.topP"),
        ({"tools": [{"functionDeclarations": [{}]}]}, "tools.0.functionDeclarations.0.name"),
    ],
)
def test_bad_input_is_named(api, fields, named):
    assert refusal(post(api, "any", **fields)).startswith(f"{named}: ")


def nested_schema(spell):
    text, number = {"type": spell("string")}, {"type": [spell("integer"), spell("null")]}
    properties = {
        "type": text | {"enum": ["OBJECT"], "default": {"type": "KEPT"}},
        "pair": {"type": spell("array"), "prefixItems": [text, number], "items": {"not": text}},
        "map": {"type": spell("object"), "patternProperties": {"^a": {"anyOf": [number]}}},
    }
    return {"type": spell("object"), "properties": properties, "$defs": {"one": text}}


def test_types_in_upper_case_are_lowered_at_any_depth_for_another_dialect(api, model):
    given = nested_schema(str.upper)
    body = {
        "contents": HELLO,
        "tools": [{"functionDeclarations": [{"name": "f", "parametersJsonSchema": given}]}],
        "generationConfig": {"responseMimeType": "application/json", "responseJsonSchema": given},
    }

    expect(api.post(f"/v1beta/models/{model}:generateContent", body), 200)

    assert model.sent["response_format"]["json_schema"]["schema"] == nested_schema(str.lower)
    assert model.sent["tools"][0]["function"]["parameters"] == nested_schema(str.lower)
