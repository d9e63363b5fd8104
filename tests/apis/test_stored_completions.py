"""Chat completions that name a conversation or an assistant."""

from urllib.parse import quote

import pytest

from tests.support.apis import AGENT, GATEWAY, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI, RESPONSES
from tests.support.envelopes import gateway_error
from tests.support.messages import WEATHER, assistant, result, system, user
from tests.support.reply import Reply, ToolCall
from tests.support.shapes import UUID, having
from tests.support.waiting import eventually

pytestmark = both_back_ends


def spellings(field, camel_case, values):
    """Ways to give a field, in falling priority."""
    first, second, third = values
    return [{field: first}, {camel_case: second}, {"apexMeta": {camel_case: third}}]


def merged(parts):
    return {name: value for part in parts for name, value in part.items()}


def aliases(caller):
    return caller.listed("/v1/conversations", "alias")


def test_a_turn_is_stored_and_put_before_the_next(api, model, stream):
    ours = {"conversation_id": "conv-456", "agent_id": "apex-bridge-001", "user_id": "user-123"}
    api.ask(model, [system("Be kind"), user("One")], stream, **ours)

    answer = api.ask(model, [system("Be brief"), user("Two")], stream, **ours)

    assert answer.headers["X-Conversation-ID"] == "conv-456"
    assert model.context == [("system", "Be brief"), *exchange("One", "Hello there", "Two")]
    assert not set(ours) & set(model.sent)
    assert GATEWAY.history(api, "conv-456") == exchange("One", "Hello there", "Two", "Hello there")


def test_without_a_conversation_id_nothing_is_stored(api, model):
    answer = api.ask(model, user="user-123")

    assert "X-Conversation-ID" not in answer.headers
    assert aliases(api) == []


@pytest.mark.parametrize("rank", range(3))
def test_the_conversation_id_is_spelled_three_ways(api, model, rank):
    names = ["snake", "camel", "nested"]

    api.ask(model, **merged(spellings("conversation_id", "conversationId", names)[rank:]))

    assert aliases(api) == [names[rank]]
    assert not {"conversationId", "apexMeta"} & set(model.sent)


@pytest.mark.parametrize("rank", range(3))
def test_the_agent_id_is_spelled_three_ways(api, model, rank):
    prompts = ["snake", "camel", "nested"]
    ids = [api.add_assistant(model, system_prompt=prompt) for prompt in prompts]

    api.ask(model, **merged(spellings("agent_id", "agentId", ids)[rank:]))

    assert model.context == [("system", prompts[rank]), ("user", "Hello")]


def test_an_assistant_chosen_by_name_supplies_model_and_preset(api, model):
    api.add_assistant(model, name="Poet", model_preset={"temperature": 1.4, "top_p": 0.9})

    api.ask(None, agent_id="Poet", top_p=0.5)

    assert model.sent == having(temperature=1.4, top_p=0.5)


def test_history_can_be_left_out(api, model, conversation):
    GATEWAY.send(api, model, "One", conversation)

    GATEWAY.send(api, model, "Two", conversation, history=False)

    assert model.context == exchange("Two")
    assert "history" not in model.sent
    assert len(GATEWAY.history(api, conversation)) == 4


def test_a_request_with_its_own_history_adds_only_its_end(api, model, conversation):
    GATEWAY.send(api, model, "One", conversation)
    messages = [user("Uno"), assistant("Hola"), user("Two")]

    answer = api.ask(model, messages, conversation_id=conversation)

    assert model.sent["messages"] == messages
    stored = GATEWAY.history(api, conversation)
    assert stored == exchange("One", "Hello there", "Two", "Hello there")
    run = api.read(f"/v1/runs/{answer.headers['X-Run-Id']}")
    assert run["request_payload"]["messages"] == messages


def test_a_stored_image_goes_to_the_model_again(api, model, conversation):
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64,aGk="}}
    content = [{"type": "text", "text": "What is this?"}, image]
    GATEWAY.send(api, model, content, conversation)

    GATEWAY.send(api, model, "Sure?", conversation)

    assert model.context[0] == ("user", content)


def test_aliases_are_compared_byte_for_byte(api, model):
    names = ["chat", "Chat", "chat ", "chät", "team/chat", "🦊" * 128]

    for name in names:
        GATEWAY.send(api, model, f"In {name}", name)

    assert sorted(aliases(api)) == sorted(names)
    for name in names:
        assert GATEWAY.history(api, quote(name)) == exchange(f"In {name}", "Hello there")


def test_a_conversation_answers_to_its_alias_and_to_its_uuid(api, model):
    GATEWAY.send(api, model, "One", "team/chat")
    found = api.read("/v1/conversations/team/chat")

    GATEWAY.send(api, model, "Two", found["id"])

    assert found == having(id=UUID, conversation_id=found["id"], alias="team/chat")
    assert model.context == exchange("One", "Hello there", "Two")


def test_each_project_has_its_own_aliases(member, api, model):
    GATEWAY.send(api, model, "Mine", "shared-name")

    GATEWAY.send(member.with_new_key(), model, "Theirs", "shared-name")

    assert model.context == exchange("Theirs")
    assert GATEWAY.history(api, "shared-name") == exchange("Mine", "Hello there")


def test_an_alias_has_at_most_128_characters(api, model):
    assert "conversation_id" in gateway_error(api.chat(model, conversation_id="c" * 129), 400)

    assert aliases(api) == []


@pytest.mark.parametrize(
    ("vendor", "dialect", "signature"),
    [
        ("deepseek", CHAT, ""),
        *((None, dialect, "c2ln") for dialect in (RESPONSES, ANTHROPIC, GEMINI)),
    ],
)
def test_a_stored_tool_call_keeps_its_reasoning(here, there, vendor, dialect, signature):
    calling = Reply(reasoning="r1", signature=signature, calls=[ToolCall("weather", {"city": "A"})])
    model = here.catalogue.add(vendor, dialect).play(calling, Reply("Mild"))
    eventually(lambda: model.name in there.admin.get("/v1/models").text)
    conversation = here.admin.add_conversation()
    fields = {"conversation_id": conversation, "tools": [WEATHER], "reasoning_effort": "low"}
    (call,) = here.admin.ask(model, **fields).tool_calls
    here.storage.redis.forget("rejoinder:*")

    expect(there.admin.chat(model, [result(call["id"], "12 °C")], **fields), 200)

    assert repr(signature or "r1") in str(model.sent)
    assert AGENT.history(here.admin, conversation)[2:] == [
        ("system", "12 °C"),
        ("assistant", "Mild"),
    ]
