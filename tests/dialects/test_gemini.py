"""What the Gemini API does beyond the matrix."""

import json

import pydantic
import pytest
from google.genai import errors

from tests.dialects.sdks import gemini_client
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, chat
from tests.support.reply import Failure, Reply, ToolCall
from tests.support.script import json_body

pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)

HELLO = [{"role": "user", "parts": [{"text": "Hello"}]}]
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


@pytest.fixture
def google(api):
    with gemini_client(api) as client:
        yield client


def post(api, model, method="generateContent", **fields):
    return api.post(f"/v1beta/models/{model}:{method}", {"contents": HELLO} | fields, stream=True)


def said(*parts):
    return {"contents": [{"parts": list(parts)}]}


def refusal(response):
    error = expect(response, 400)["error"]
    assert (error["code"], error["status"]) == (400, "INVALID_ARGUMENT")
    return error["message"]


@pytest.mark.parametrize("version", ["v1", "v1beta"])
def test_a_model_name_may_hold_slashes_and_colons(api, catalogue, version):
    model = catalogue.add(name=f"{unique('maker')}/llama:8b")

    with gemini_client(api, api_version=version) as google:
        answer = google.models.generate_content(model=model.name, contents="Hi")

    assert (answer.text, answer.model_version) == ("Hello there", model.name)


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


def test_a_response_schema_becomes_json_schema(google, model):
    class City(pydantic.BaseModel):
        min_items: list[str] = pydantic.Field(min_length=1)
        nullable: int | None

    model.play(Reply('{"min_items": ["a"], "nullable": null}'))
    config = {"response_mime_type": "application/json", "response_schema": City}

    answer = google.models.generate_content(model=model.name, contents="Hi", config=config)

    assert answer.parsed == City(min_items=["a"], nullable=None)
    assert model.sent["response_format"]["json_schema"]["schema"]["properties"] == {
        "min_items": {
            "type": "array",
            "title": "Min Items",
            "items": {"type": "string"},
            "minItems": 1,
        },
        "nullable": {"anyOf": [{"type": "integer", "title": "Nullable"}, {"type": "null"}]},
    }


def test_a_chat_calls_functions_by_itself_with_its_thoughts_hidden(google, catalogue, stream):
    def weather(city: str) -> str:
        return f"Mild in {city}"

    calls = [ToolCall("weather", {"city": city}) for city in ("Oslo", "Lima")]
    calling = Reply("Let me ", "see", reasoning="Unseen", signature="c2ln", calls=calls)
    model = catalogue.add(dialect=ANTHROPIC).play(calling, Reply("Both mild"))
    talk = google.chats.create(model=model.name, config={"tools": [weather]})

    chunks = list(talk.send_message_stream("Well?")) if stream else [talk.send_message("Well?")]

    assert not any(part.thought for chunk in chunks for part in chunk.parts)
    assert talk.get_history(curated=True) == talk.get_history()
    _, turn, results = (message["content"] for message in model.sent["messages"])
    assert [block["type"] for block in turn] == ["thinking", "text", "tool_use", "tool_use"]
    assert [(block["tool_use_id"], json.loads(block["content"])) for block in results] == [
        (call.id, {"result": weather(**call.arguments)}) for call in calls
    ]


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


def test_a_silence_upsets_nobody_and_a_stopped_run_ends_normally(api, google, model, pause):
    model.play(Reply("Half", pause))
    chunks = google.models.generate_content_stream(model=model.name, contents="Hi")
    first = next(chunks)
    array = post(api, model, "streamGenerateContent")
    pieces = array.iter_content(None)

    opening, heartbeat = next(pieces), next(pieces)
    for run_id in (first.response_id, array.headers["X-Run-Id"]):
        expect(api.interrupt(run_id), 200)

    [last] = chunks
    assert (first.text, last.candidates[0].finish_reason) == ("Half", "STOP")
    assert heartbeat.isspace()
    assert json.loads(b"".join([opening, heartbeat, *pieces]))[-1]["interrupted"]


def test_tokens_are_counted_by_gemini_or_else_estimated(api, google, catalogue, model):
    counting = catalogue.add(dialect=GEMINI).play(json_body({"totalTokens": 321}))

    counted = google.models.count_tokens(model=counting.name, contents="Hello")
    wrapped = {"generateContentRequest": said({"text": "word " * 400})}
    estimate = expect(api.post(f"/v1beta/models/{model}:countTokens", wrapped), 200)

    assert counted.total_tokens == 321
    assert counting.requests[0].path.endswith(":countTokens")
    assert counting.sent["generateContentRequest"]["contents"] == HELLO
    assert estimate["estimated"]
    assert 400 < estimate["totalTokens"] < 600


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


def test_errors_carry_googles_status(api, model):
    model.play(Failure(429, "Slow down", {"Retry-After": "30"}))

    def error_of(caller, name):
        with gemini_client(caller) as google, pytest.raises(errors.ClientError) as raised:
            google.models.generate_content(model=name, contents="Hi")
        return raised.value

    assert error_of(api.using("wrong"), model.name).status == "UNAUTHENTICATED"
    assert error_of(api, "unknown").status == "NOT_FOUND"
    limited = error_of(api, model.name)
    assert limited.status == "RESOURCE_EXHAUSTED"
    assert limited.details["error"]["details"][-1]["retryDelay"] == "30s"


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


def test_gemini_clis_routing_call_works_anywhere(google, any_model, dialect):
    score = {"type": "OBJECT", "properties": {"score": {"type": "INTEGER"}}, "required": ["score"]}
    config = {
        "system_instruction": "Rate the task.",
        "response_mime_type": "application/json",
        "response_json_schema": score,
        "thinking_config": {"thinking_budget": 512},
        "max_output_tokens": 1024,
        "temperature": 0,
        "top_p": 1,
    }
    any_model.play(Reply('{"score": 3}'))

    answer = google.models.generate_content(model=any_model.name, contents="Hi", config=config)

    assert answer.parsed == {"score": 3}
    assert ("'INTEGER'" if dialect == GEMINI else "'integer'") in str(any_model.sent)
