"""The shape of a chat completion, and what passes through to the vendor."""

import json
import re

import pytest

from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, chat
from tests.support.envelopes import gateway_error
from tests.support.messages import user
from tests.support.reply import Reply, Usage
from tests.support.script import frame, json_body

OUR_FIELDS = {
    "provider": "custom",
    "agent_id": "an-agent",
    "agentId": "an-agent",
    "user_id": "someone",
    "userId": "someone",
    "apexMeta": {"userId": "someone"},
    "history": False,
}
LOGPROBS = {"content": [{"token": "Hi", "logprob": -0.25, "bytes": [72, 105], "top_logprobs": []}]}


def test_a_completion_has_the_openai_shape(api, model):
    model.play(Reply("Hi", usage=Usage(input=15, output=20)))

    response = api.chat(model)

    body = expect(response, 200)
    [choice] = body["choices"]
    assert (body["object"], body["model"]) == ("chat.completion", model.name)
    assert body["id"] == response.headers["X-Run-Id"]
    assert 10**9 < body["created"] < 10**10
    assert (choice["index"], choice["finish_reason"]) == (0, "stop")
    assert choice["message"].items() >= {"role": "assistant", "content": "Hi"}.items()
    usage = {"prompt_tokens": 15, "completion_tokens": 20, "total_tokens": 35}
    assert body["usage"].items() >= usage.items()


def test_a_stream_has_the_openai_shape(api, model):
    stream = api.open_stream(model)
    stream.finish()

    first, *_, last = stream.chunks
    identities = {(chunk["id"], chunk["object"], chunk["model"]) for chunk in stream.chunks}
    assert identities == {(stream.run_id, "chat.completion.chunk", model.name)}
    assert first["requestId"] == stream.run_id
    assert first["choices"][0]["delta"]["role"] == "assistant"
    assert (last["choices"], last["usage"]["total_tokens"]) == ([], 18)
    assert stream.is_done
    assert all(line.startswith("data: ") for line in stream.events.lines if line)


def test_a_stream_has_no_usage_chunk_unless_asked(api, model):
    stream = api.open_stream(model, stream_options=None)

    assert stream.finish().text == "Hello there"
    assert all(chunk["choices"] for chunk in stream.chunks)


def test_the_sdks_stream_helper_assembles_the_reply(sdk, model):
    with sdk.chat.completions.stream(model=model.name, messages=[user("Hi")]) as stream:
        [choice] = stream.get_final_completion().choices

    assert (choice.message.content, choice.finish_reason) == ("Hello there", "stop")


def test_known_and_unknown_fields_reach_a_vendor_of_the_same_dialect(api, model):
    fields = {
        "temperature": 0.7,
        "top_p": 0.9,
        "top_k": 40,
        "max_tokens": 1000,
        "frequency_penalty": 0.5,
        "presence_penalty": -0.5,
        "stop": ["\n\n"],
        "seed": 7,
        "logit_bias": {"50256": -100},
        "chat_template_kwargs": {"enable_thinking": False},
    }

    expect(api.chat(model, **fields), 200)

    assert model.sent.items() >= fields.items()


def test_a_participants_name_reaches_the_vendor(api, model):
    expect(api.chat(model, [user("Hi") | {"name": "ada"}]), 200)

    assert model.sent["messages"][0]["name"] == "ada"


def test_our_own_fields_never_reach_the_vendor(api, model):
    expect(api.chat(model, **OUR_FIELDS), 200)

    assert not set(OUR_FIELDS) & set(model.sent)


def test_several_choices_stay_apart_in_a_completion(api, model):
    choices = [
        {"index": index, "message": {"role": "assistant", "content": text}, "finish_reason": finish}
        for index, text, finish in [(0, "heads", "stop"), (1, "tails", "length")]
    ]
    model.play(json_body({"choices": choices}))

    received = expect(api.chat(model, n=2), 200)["choices"]

    assert model.sent["n"] == 2
    assert [(c["index"], c["message"]["content"], c["finish_reason"]) for c in received] == [
        (0, "heads", "stop"),
        (1, "tails", "length"),
    ]


def test_several_choices_stay_apart_in_a_stream(sdk, model):
    deltas = [(0, "he", None), (1, "ta", None), (0, "ads", "stop"), (1, "ils", "stop")]
    choices = [{"index": i, "delta": {"content": t}, "finish_reason": f} for i, t, f in deltas]
    model.play([*(frame({"choices": [choice]}) for choice in choices), chat.DONE])

    with sdk.chat.completions.stream(model=model.name, messages=[user("Toss")], n=2) as stream:
        messages = [choice.message for choice in stream.get_final_completion().choices]

    assert [(m.role, m.content) for m in messages] == [
        ("assistant", "heads"),
        ("assistant", "tails"),
    ]


def test_logprobs_come_back(api, model, stream):
    choice = {"index": 0, "logprobs": LOGPROBS, "finish_reason": "stop"}
    if stream:
        model.play([frame({"choices": [choice | {"delta": {"content": "Hi"}}]}), chat.DONE])
    else:
        model.play(json_body({"choices": [choice | {"message": {"content": "Hi"}}]}))

    response = api.chat(model, logprobs=True, top_logprobs=2, stream=stream)

    assert json.dumps(LOGPROBS["content"]).replace(" ", "") in response.text.replace(" ", "")
    assert (model.sent["logprobs"], model.sent["top_logprobs"]) == (True, 2)


def test_sampling_hints_that_a_dialect_lacks_are_dropped(api, any_model):
    hints = {"frequency_penalty": 0.5, "presence_penalty": 0.5, "seed": 7, "top_k": 40, "n": 1}

    expect(api.chat(any_model, **hints, user="user-123"), 200)


@pytest.mark.parametrize(("field", "value"), [("n", 2), ("logprobs", True)])
def test_what_a_dialect_cannot_do_is_refused_by_name(api, catalogue, field, value):
    model = catalogue.add(dialect=ANTHROPIC)

    message = gateway_error(api.chat(model, **{field: value}), 400, "invalid_request")

    assert re.search(rf"\b{field}\b", message)
    assert not model.requests


def test_upstream_connections_are_reused(api, model, stream):
    for _ in range(4):
        assert api.ask(model, stream=stream).text == "Hello there"

    assert len({request.peer_port for request in model.requests}) < 4


def test_a_vendors_cookie_is_not_kept(api, model):
    model.play(json_body(chat.whole(Reply("Hi")), headers={"Set-Cookie": "session=1"}))

    assert "Set-Cookie" not in api.ask(model).headers
    expect(api.chat(model), 200)

    assert "Cookie" not in model.requests[1].headers


def test_concurrent_calls_each_get_their_own_reply(api, model, background):
    model.play(lambda request: Reply(*request.json["messages"][0]["content"]))
    prompts = [f"prompt number {number}" for number in range(40)]

    calls = [background(api.ask, model, [user(prompt)], stream=True) for prompt in prompts]

    assert [call.result().text for call in calls] == prompts


def test_an_image_address_is_passed_on_and_never_fetched(api, any_model, upstream):
    address = f"{upstream.origin}/fox.png"

    expect(api.chat(any_model, [user([{"type": "image_url", "image_url": {"url": address}}])]), 200)

    assert address in str(any_model.sent)
    assert not upstream.requests
