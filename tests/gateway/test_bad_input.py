"""JSON as people really send it works; anything else is a 4xx that says why."""

import json
import re
from functools import partial

import pytest

from tests.support.client import expect
from tests.support.envelopes import gateway_error
from tests.support.messages import assistant, user

OPTIONAL = (
    "temperature max_tokens top_p stop n stream stream_options tools tool_choice user provider"
    " response_format seed logprobs reasoning_effort conversation_id agent_id"
)
VENDOR_FEATURES = {
    "models": {"models": ["a-dearer-model"]},
    "file_id": {"messages": [user([{"type": "file", "file": {"file_id": "file-1"}}])]},
    "web_search_options": {"web_search_options": {}},
    "tools": {"tools": [{"type": "web_search"}]},
}


@pytest.fixture
def send(api):
    return partial(api.post, "/v1/chat/completions")


@pytest.fixture
def body(model):
    return json.dumps({"model": model.name, "messages": [user("é界😀")]}, ensure_ascii=False)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_may_have_a_bom_or_be_utf16(send, model, body, encoding):
    expect(send(data=body.encode(encoding), headers={"Content-Type": "application/json"}), 200)

    assert model.sent["messages"] == [user("é界😀")]


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_may_come_under_any_content_type(send, model, body, content_type):
    expect(send(data=body.encode(), headers={"Content-Type": content_type}), 200)

    assert model.sent["messages"] == [user("é界😀")]


def test_json_may_be_sent_in_chunks(send, body):
    expect(send(data=(character.encode() for character in body)), 200)


def test_null_stands_for_an_optional_field_left_out(api, model):
    nulls = dict.fromkeys(OPTIONAL.split())
    history = [user("Hi"), assistant("Yes?", tool_calls=None, refusal=None, name=None), user("Hi")]

    expect(api.chat(model, history, **nulls), 200)

    assert None not in model.sent.values()


def test_half_an_emoji_is_no_server_error(api, model):
    assert api.chat(model, [user("cut short \ud83d")]).status_code in (200, 400)


@pytest.mark.parametrize("data", [b"", b"{", b"[]", b"null", b'"text"', b"\xff\xfe\xfd", b"a=1"])
def test_a_body_that_is_no_json_object_is_refused(send, data):
    gateway_error(send(data=data), 400, "invalid_request")


@pytest.mark.parametrize("number", ["NaN", "Infinity", "1e999"])
def test_a_number_that_is_not_finite_is_refused(send, model, body, number):
    gateway_error(send(data=f'{body[:-1]}, "temperature": {number}}}'.encode()), 400)
    assert not model.requests


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("messages", None),
        ("messages", []),
        ("messages", "Hello"),
        ("messages", ["Hello"]),
        ("model", ["a-model"]),
        ("temperature", 2.5),
        ("temperature", "warm"),
        ("top_p", -0.1),
        ("frequency_penalty", 3),
        ("max_tokens", 0),
        ("max_tokens", 1.5),
        ("n", 0),
        ("stop", [1]),
        ("stream", "perhaps"),
        ("stream_options", "usage"),
        ("tools", {}),
        ("tools", [{"type": "function"}]),
        ("tools", [{"type": "function", "function": {"name": "f", "parameters": []}}]),
        ("tool_choice", "sometimes"),
        ("tool_choice", {"type": "function"}),
        ("response_format", "json"),
        ("response_format", {"type": "json_schema"}),
    ],
    ids=str,
)
def test_a_bad_field_is_named(send, model, body, field, value):
    message = gateway_error(send(json.loads(body) | {field: value}), 400, "invalid_request")

    assert re.search(rf"\b{field}\b", message)
    assert not model.requests


@pytest.mark.parametrize(
    ("message", "field"),
    [
        ({"content": "Hi"}, "role"),
        ({"role": "narrator", "content": "Hi"}, "role"),
        ({"role": ["user"], "content": "Hi"}, "role"),
        (user(7), "content"),
        (user([7]), "content"),
        (user([{"type": "text", "text": 7}]), "content"),
        (user([{"type": "image_url"}]), "content"),
        ({"role": "tool", "content": "12 degrees"}, "tool_call_id"),
        (assistant(None, {"id": "call_1"}), "tool_calls"),
        (assistant("Hi", reasoning_details="signed"), "reasoning_details"),
    ],
    ids=str,
)
def test_a_bad_message_is_named(api, model, message, field):
    assert field in gateway_error(api.chat(model, [user("Hi"), message]), 400, "invalid_request")
    assert not model.requests


@pytest.mark.parametrize("feature", VENDOR_FEATURES)
def test_vendor_features_need_the_operators_leave(api, catalogue, feature):
    guarded = catalogue.add("openrouter")
    allowed = catalogue.add("openrouter", allowVendorFeatures=True)

    assert feature in gateway_error(api.chat(guarded, **VENDOR_FEATURES[feature]), 400)
    assert not guarded.requests
    expect(api.chat(allowed, **VENDOR_FEATURES[feature]), 200)
    assert f'"{feature}"' in allowed.requests[0].body.decode()


def test_a_wrong_method_is_refused_in_the_envelope(api):
    response = api.get("/v1/chat/completions")

    gateway_error(response, 405)
    assert "POST" in response.headers["Allow"]
