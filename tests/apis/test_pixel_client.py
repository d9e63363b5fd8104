"""What Pixel-Client, the gateway API's own frontend, sends beyond the contract."""

import pytest

from tests.support.answer import ChatStream
from tests.support.apis import GATEWAY
from tests.support.client import GREETING, expect
from tests.support.dialects import ANTHROPIC
from tests.support.envelopes import gateway_error
from tests.support.shapes import having

ON = {"enabled": True, "includeThoughtsInResponse": True, "maxIterations": 5}
NOT_ON = [{"enabled": False, "maxIterations": 5}, {"enabled": "yes"}, {}, False, None, "on", 1, [1]]


def test_its_own_fields_reach_no_vendor(api, any_model):
    for value in (ON, *NOT_ON):
        answer = api.ask(any_model, selfThinking=value, contextCompression={"autoThreshold": True})

        assert answer.text == "Hello there"
        assert b"selfThinking" not in any_model.requests[-1].body
        assert b"contextCompression" not in any_model.requests[-1].body


def test_self_thinking_turns_reasoning_on_and_otherwise_changes_nothing(api, catalogue):
    model = catalogue.add(dialect=ANTHROPIC)
    api.ask(model)
    plain = model.sent

    for value in NOT_ON:
        api.ask(model, selfThinking=value)
        assert model.sent == plain
    for value in (ON, True):
        api.ask(model, selfThinking=value)
        assert model.sent["thinking"]["type"] != "disabled"


def test_a_reasoning_effort_wins_over_self_thinking(api, model):
    api.ask(model, selfThinking=ON, reasoning_effort="low")

    assert model.sent["reasoning_effort"] == "low"


def test_self_thinking_in_a_preset_reaches_no_vendor(api, model):
    api.ask(model, agent_id=api.add_assistant(model, model_preset={"selfThinking": ON}))

    assert "selfThinking" not in model.sent


@pytest.mark.parametrize("fields", [{}, {"stream": False}], ids=str)
def test_simple_stream_always_streams(api, model, fields):
    body = {"model": model.name, "messages": GREETING, "temperature": 0.7} | fields

    stream = ChatStream(api.post("/v1/chat/simple-stream", body, stream=True))

    assert stream.finish().text == "Hello there"
    assert stream.is_done
    gateway_error(api.post("/v1/chat/simple-stream", {"model": model.name}), 400)


def test_the_kind_anthropic_is_claude(admin, api, catalogue, model):
    created = catalogue.post_provider(
        provider="anthropic", baseConfig={"apiKey": "sk-any", "baseURL": model.upstream.url}
    )
    changed = admin.put(model.provider_path, {"provider": "anthropic"})

    assert expect(created, 201)["provider"] == having(provider="claude")
    assert expect(changed, 200)["provider"] == having(provider="claude")
    assert api.ask(catalogue.add("claude"), provider="anthropic").text == "Hello there"


def test_context_length_and_context_are_one_setting(admin, api, catalogue):
    model = catalogue.add(entry={"modelConfig": {"contextLength": 8000}})

    def change(**config):
        stored = expect(admin.put(model.path, {"modelConfig": config}), 200)["model"]
        assert stored["modelConfig"].get("contextLength") == stored["facts"]["context"]
        assert stored["modelConfig"].get("context") == stored["facts"]["context"]
        return stored["facts"]["context"]

    assert api.listed_models()[model.name]["context"] == change() == 8000
    assert change(contextLength=9000) == 9000
    assert change(context=7000) == 7000
    assert change(context=7000, contextLength=6000) == 6000
    assert change(context=5000, contextLength=6000) == 5000
    assert change(contextLength=None) is None
    expect(admin.put(model.path, {"modelConfig": {"contextLength": "long"}}), 400)


def test_deleting_an_unknown_session_succeeds_and_deletes_nobodys(api, member, model):
    other = member.with_new_key()
    theirs = GATEWAY.send(other, model, "Hi").conversation

    for name in ("never-used", theirs):
        assert expect(api.delete(f"/v1/chat/sessions/{name}"), 200) == having(success=True)

    assert len(GATEWAY.history(other, theirs)) == 2


@pytest.mark.parametrize("path", ["/v1/chat/sessions", "/v1/chat/sessions/"])
def test_deleting_a_session_needs_its_id(api, path):
    error = expect(api.delete(path), 400)["error"]

    assert error == having(message="conversationId is required", type="invalid_request")
