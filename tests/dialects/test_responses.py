"""Creating a response with the official SDK, over each upstream dialect."""

import json

import openai
import pydantic
import pytest
from openai.types.responses import Response, ResponseStreamEvent

from tests.support.client import expect
from tests.support.dialects import CHAT, GEMINI, RESPONSES, responses
from tests.support.reply import Failure, Reply, ToolCall, Usage
from tests.support.script import json_body
from tests.support.sse import EventStream

WEATHER = {"type": "function", "name": "weather", "parameters": {"type": "object"}}
ASKED = {"role": "user", "content": "Weather?"}
STRICT_EVENT = pydantic.TypeAdapter(ResponseStreamEvent)


def respond(sdk, model, stream=False, **fields):
    fields = {"model": model.name, "input": "Hi"} | fields
    if not stream:
        return sdk.responses.create(**fields)
    with sdk.responses.stream(**fields) as events:
        return events.get_final_response()


def post(api, model, **fields):
    body = {"model": model.name, "input": "Hi"} | fields
    return api.post("/v1/responses", body, stream=fields.get("stream", False))


def events_of(response):
    *events, last = EventStream(response)
    assert last.data == "[DONE]"
    return [event.json() for event in events]


def calling(*cities):
    calls = [ToolCall("weather", {"city": city}) for city in cities]
    return Reply(reasoning="Look it up", signature="c2lnbmVk", calls=calls)


def results(response):
    calls = [item for item in response.output if item.type == "function_call"]
    return [{"type": "function_call_output", "call_id": c.call_id, "output": "Sun"} for c in calls]


@pytest.mark.parametrize("store", [True, False], ids=["stored", "light"])
def test_text_reasoning_and_usage_come_back(sdk, any_model, stream, store):
    any_model.play(Reply("é界", "😀", reasoning="Hm", signature="c2ln", usage=Usage(11, 7, 3)))

    answer = respond(sdk, any_model, stream, store=store, instructions="Be brief")

    assert (answer.status, answer.output_text) == ("completed", "é界😀")
    assert answer.output[0].summary[0].text == "Hm"
    assert (answer.usage.total_tokens, answer.usage.input_tokens_details.cached_tokens) == (18, 3)
    assert b"Be brief" in any_model.requests[0].body


def test_every_event_fits_the_sdks_types_and_the_items_add_up(api, any_model, dialect):
    calls = [ToolCall("weather", {"city": "Oslo"}), ToolCall("weather")]
    signature = "" if dialect == CHAT else "c2ln"  # there it comes late: see the next test
    any_model.play(Reply("One", " moment", reasoning="Hm", signature=signature, calls=calls))

    stream = EventStream(post(api, any_model, stream=True, tools=[WEATHER]))
    events = [event.json() for event in list(stream)[:-1]]

    for event in events:
        STRICT_EVENT.validate_python(event)
    assert [event["sequence_number"] for event in events] == list(range(len(events)))
    assert not any(line.startswith("id:") for line in stream.lines)
    final = events[-1]["response"]
    done = {e["output_index"]: e["item"] for e in events if e["type"].endswith("output_item.done")}
    assert done == dict(enumerate(final["output"]))
    assert api.read(f"/v1/responses/{final['id']}") == final
    Response.model_validate(final)


def test_a_signature_that_follows_the_text_is_in_the_last_event(api, model):
    model.play(Reply("One", reasoning="Hm", signature="c2ln"))

    events = events_of(post(api, model, stream=True))

    thought, text = events[-1]["response"]["output"]
    assert thought.pop("encrypted_content")
    assert [e["item"] for e in events if e["type"].endswith("output_item.done")] == [thought, text]


def test_a_custom_tools_items_pass_through_in_order(sdk, catalogue):
    call = {"type": "custom_tool_call", "id": "ctc_1", "call_id": "c", "name": "sh", "input": "ls"}
    result = {"type": "custom_tool_call_output", "call_id": "c", "output": "a.txt"}
    calls = json_body(responses.response([call]))
    model = catalogue.add(dialect=RESPONSES).play(calls, Reply("One file"))
    tools = [{"type": "custom", "name": "sh"}]
    first = respond(sdk, model, tools=tools)

    respond(sdk, model, tools=tools, previous_response_id=first.id, input=[result])

    assert first.output[0].to_dict() == call
    assert (model.sent["tools"], model.sent["input"][1:]) == (tools, [call, result])


def by_previous_id(first):
    return {"previous_response_id": first.id, "input": results(first)}


def by_resending(first):
    return {"input": [ASKED, *first.output, *results(first)]}


def by_resending_bare_calls(first):
    calls = [
        {"type": item.type, "call_id": item.call_id, "name": item.name, "arguments": item.arguments}
        for item in first.output
        if item.type == "function_call"
    ]
    return {"input": [ASKED, *calls, *results(first)]}


def by_reference(first):
    references = [{"type": "item_reference", "id": item.id} for item in first.output]
    return {"input": [ASKED, *references, *results(first)]}


@pytest.mark.parametrize(
    ("follow_up", "stores"),
    [
        (by_previous_id, (True, True)),
        (by_previous_id, (True, False)),
        (by_reference, (True, True)),
        (by_resending, (True, True)),
        (by_resending, (False, False)),
        (by_resending_bare_calls, (True, False)),
        (by_resending_bare_calls, (False, True)),
    ],
)
def test_a_tool_loop_brings_the_signature_back(sdk, any_model, dialect, follow_up, stores):
    any_model.play(calling("Oslo", "Lima"), Reply("Sunny"))
    settings = {"tools": [WEATHER], "reasoning": {"effort": "low"}}
    first = respond(sdk, any_model, input=[ASKED], store=stores[0], **settings)

    second = respond(sdk, any_model, store=stores[1], **settings, **follow_up(first))

    cities = [json.loads(item.arguments)["city"] for item in first.output[1:]]
    assert (cities, second.output_text) == (["Oslo", "Lima"], "Sunny")
    assert any_model.requests[1].body.count(b"Sun") == 2
    assert dialect == CHAT or b"c2lnbmVk" in any_model.requests[1].body


def test_a_stranger_does_not_get_the_signature_of_the_same_call(sdk, member, catalogue):
    model = catalogue.add(dialect=GEMINI).play(calling("Oslo"), Reply("Sunny"))
    model.upstream.strict = False
    first = respond(sdk, model, input=[ASKED], tools=[WEATHER])

    expect(post(member.with_new_key(), model, **by_resending_bare_calls(first)), 200)

    assert b"c2lnbmVk" not in model.requests[1].body


def test_a_signature_does_not_go_upstream_under_an_item_id_of_ours(sdk, catalogue):
    model = catalogue.add(dialect=RESPONSES).play(calling("Oslo"), Reply("Sunny"))
    first = respond(sdk, model, input=[ASKED], tools=[WEATHER])

    respond(sdk, model, tools=[WEATHER], **by_resending(first))

    assert first.output[0].encrypted_content == model.sent["input"][1]["encrypted_content"]
    assert "id" not in model.sent["input"][1]


def test_images_and_files_reach_the_model(sdk, any_model):
    content = [
        {"type": "input_text", "text": "Look"},
        {"type": "input_image", "image_url": "data:image/png;base64,aW1hZ2U=", "detail": "low"},
        {"type": "input_file", "filename": "a.pdf", "file_data": "cGFwZXI="},
    ]

    respond(sdk, any_model, input=[{"role": "user", "content": content}])

    assert b"aW1hZ2U=" in any_model.requests[0].body
    assert b"cGFwZXI=" in any_model.requests[0].body


def test_structured_output_is_asked_for_and_parsed(sdk, any_model, stream):
    class Forecast(pydantic.BaseModel):
        degrees: int

    any_model.play(Reply('{"degrees"', ": 21}"))

    if stream:
        answer = respond(sdk, any_model, stream, text_format=Forecast)
    else:
        answer = sdk.responses.parse(model=any_model.name, input="Hi", text_format=Forecast)

    assert answer.output_parsed == Forecast(degrees=21)
    assert b"degrees" in any_model.requests[0].body


def test_a_failure_before_output_is_the_sdks_exception(sdk, model, stream):
    model.play(Failure(429))

    with pytest.raises(openai.RateLimitError) as raised:
        respond(sdk, model, stream)

    assert raised.value.type == "rate_limit_error"


def test_hints_are_dropped_for_another_dialect(sdk, any_model, dialect):
    respond(sdk, any_model, prompt_cache_key="hinted", text={"verbosity": "low"})

    body = any_model.requests[0].body
    assert (b"hinted" in body) == (b"verbosity" in body) == (dialect == RESPONSES)


@pytest.mark.parametrize("include", [[], ["web_search_call.results"]])
def test_a_clients_include_keeps_the_signatures_coming(sdk, catalogue, include):
    model = catalogue.add(dialect=RESPONSES)

    respond(sdk, model, include=include)

    assert model.sent["include"] == ["reasoning.encrypted_content", *include]


@pytest.mark.parametrize(
    ("fields", "param"),
    [
        ({"input": None}, "input"),
        ({"input": []}, "input"),
        ({"input": 7}, "input"),
        ({"input": ["Hi"]}, "input.0"),
        ({"input": [{"type": "novel"}]}, "input.0.type"),
        ({"input": [{"role": "robot", "content": "Hi"}]}, "input.0.role"),
        ({"input": [{"role": "user", "content": [{"type": "input_image"}]}]}, "input.0.content"),
        ({"input": [{"type": "function_call_output", "output": ""}]}, "input.0.call_id"),
        ({"input": [{"type": "item_reference", "id": "msg_1"}]}, "input"),
        ({"tools": [{"type": "function"}]}, "tools.0.name"),
        ({"tool_choice": 3}, "tool_choice"),
        ({"text": {"format": {"type": "json_schema"}}}, "text.format.schema"),
        ({"reasoning": {"effort": "heroic"}}, "reasoning.effort"),
        ({"metadata": {"count": 1}}, "metadata.count.value"),
        ({"background": True, "store": False}, "store"),
        ({"previous_response_id": "resp_unknown"}, "previous_response_id"),
    ],
)
def test_bad_input_names_its_field(api, model, fields, param):
    error = expect(post(api, model, **fields), 400)["error"]

    assert (error["type"], error["param"], model.requests) == ("invalid_request_error", param, [])
