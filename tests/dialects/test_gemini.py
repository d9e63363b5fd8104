"""What the Gemini API does beyond the matrix."""

import json

import pydantic
import pytest
from google.genai import errors

from tests.dialects.sdks import gemini_client
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, GEMINI
from tests.support.reply import Failure, Reply, ToolCall
from tests.support.script import json_body

pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)

HELLO = [{"role": "user", "parts": [{"text": "Hello"}]}]


@pytest.fixture
def google(api):
    with gemini_client(api) as client:
        yield client


def post(api, model, method="generateContent", **fields):
    return api.post(f"/v1beta/models/{model}:{method}", {"contents": HELLO} | fields, stream=True)


def said(*parts):
    return {"contents": [{"parts": list(parts)}]}


@pytest.mark.parametrize("version", ["v1", "v1beta"])
def test_a_model_name_may_hold_slashes_and_colons(api, catalogue, version):
    model = catalogue.add(name=f"{unique('maker')}/llama:8b")

    with gemini_client(api, api_version=version) as google:
        answer = google.models.generate_content(model=model.name, contents="Hi")

    assert (answer.text, answer.model_version) == ("Hello there", model.name)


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
