"""OpenAI's Conversations API, with its SDK, over the store that the other APIs show."""

import openai
import pydantic
import pytest
from openai.types.conversations import Conversation, ConversationItem

from tests.dialects.test_responses import WEATHER, calling, post, respond, results
from tests.support.apis import LITE
from tests.support.client import expect
from tests.support.messages import assistant, user
from tests.support.reply import Failure, Reply
from tests.support.shapes import NOW

STRICT_ITEM = pydantic.TypeAdapter(ConversationItem)
CALL = {"type": "function_call", "call_id": "c", "name": "weather", "arguments": '{"in": "Oslo"}'}
RESULT = {"type": "function_call_output", "call_id": "c", "output": "Sun"}


def items(sdk, conversation, **query):
    return list(sdk.conversations.items.list(conversation, **{"order": "asc"} | query))


def texts(sdk, conversation, **query):
    return [item.content[0].text for item in items(sdk, conversation, **query)]


def test_a_conversation_has_the_shape_that_each_client_expects(sdk, api):
    made = sdk.conversations.create(metadata={"a": "b"})
    changed = sdk.conversations.update(made.id, metadata={"c": "d"})

    for shown in (made, changed, sdk.conversations.retrieve(made.id)):
        Conversation.model_validate(shown.to_dict(), strict=True)
    assert (made.metadata, changed.metadata) == ({"a": "b"}, {"c": "d"})
    assert api.read(f"/v1/conversations/{made.id}")["created_at"] == NOW
    assert sdk.conversations.delete(made.id).deleted is True
    with pytest.raises(openai.NotFoundError):
        items(sdk, made.id)


def test_items_and_responses_are_the_messages_of_the_other_apis(sdk, api, model):
    conversation = sdk.conversations.create(items=[user("One"), assistant("Two")]).id
    model.play(Reply("Four"), Reply("Six"))

    answer = respond(sdk, model, input="Three", conversation=conversation, instructions="Be brief")
    assert model.context[:2] == [("system", "Be brief"), ("user", "One")]
    LITE.send(api, model, "Five", conversation)

    said = ["One", "Two", "Three", "Four", "Five", "Six"]
    assert [text for _, text in model.context] == said[:5]
    assert texts(sdk, conversation) == [text for _, text in LITE.history(api, conversation)] == said
    assert api.listed(f"/v1/conversations/{conversation}/messages", "turn") == [3, 3, 2, 2, 1, 1]
    assert items(sdk, conversation)[3].id == answer.output[0].id
    assert sdk.responses.retrieve(answer.id).to_dict() == answer.to_dict()
    assert (answer.conversation.id, answer.instructions) == (conversation, "Be brief")
    given = sdk.responses.input_items.list(answer.id, order="asc")
    assert [item.content[0].text for item in given] == said[:3]


def test_a_tool_loop_runs_in_a_conversation(sdk, any_model, stream):
    fields = {"conversation": {"id": sdk.conversations.create().id}, "tools": [WEATHER]}
    first = respond(sdk, any_model.play(calling("Oslo", "Rome"), Reply("Sunny")), stream, **fields)

    last = respond(sdk, any_model, stream, input=results(first), **fields)

    listed = items(sdk, fields["conversation"]["id"])
    assert last.output_text == "Sunny"
    assert [item.type for item in listed] == [
        *("message", "reasoning", "function_call", "function_call"),
        *("function_call_output", "function_call_output", "message"),
    ]
    for item in listed:
        STRICT_ITEM.validate_python(item.to_dict())


def test_a_reply_added_item_by_item_keeps_its_reasoning(sdk, any_model):
    first = respond(sdk, any_model.play(calling("Oslo"), Reply("Sunny")), tools=[WEATHER])
    conversation = sdk.conversations.create(items=[user("Hi")]).id
    for item in [*(item.to_dict() for item in first.output), *results(first)]:
        sdk.conversations.items.create(conversation, items=[item])

    last = sdk.responses.create(model=any_model.name, conversation=conversation, tools=[WEATHER])

    assert last.output_text == "Sunny"
    assert (
        b"c2lnbmVk" in any_model.requests[-1].body or b"Look it up" in any_model.requests[-1].body
    )


def test_a_response_without_input_answers_the_last_turn(sdk, api, model):
    conversation = sdk.conversations.create().id
    assert expect(post(api, model, input=None, conversation=conversation), 400)
    sdk.conversations.items.create(conversation, items=[user("Hi")])

    sdk.responses.create(model=model.name, conversation=conversation)

    assert model.context == [("user", "Hi")]
    assert api.listed(f"/v1/conversations/{conversation}/messages", "turn") == [1, 1]


def test_an_input_with_replies_in_it_is_stored_whole_after_the_history(sdk, api, model):
    conversation = sdk.conversations.create(items=[user("One")]).id
    new = [assistant("Two"), {"role": "developer", "content": "Three"}, user("Four")]

    answer = respond(sdk, model, input=new, conversation=conversation)

    assert texts(sdk, conversation) == ["One", "Two", "Three", "Four", "Hello there"]
    assert items(sdk, conversation)[2].role == "developer"
    assert (
        api.read(f"/v1/runs/{answer.id}")["request_payload"]["messages"] == model.sent["messages"]
    )


@pytest.mark.parametrize("order", ["asc", "desc"])
def test_pages_may_end_within_a_message(sdk, order):
    calls = [CALL | {"call_id": f"c{number}"} for number in range(5)]
    conversation = sdk.conversations.create(items=[user("Hi"), *calls, user("Bye")]).id

    paged, whole = (items(sdk, conversation, order=order, limit=limit) for limit in (2, 100))

    assert paged == whole
    assert len({item.id for item in whole}) == 7
    assert whole[0].content[0].text == {"asc": "Hi", "desc": "Bye"}[order]


@pytest.mark.both_back_ends
def test_a_deleted_item_is_gone_everywhere_and_the_others_keep_their_ids(sdk, api, model):
    conversation = sdk.conversations.create().id
    model.play(Reply("a-secret", reasoning="Hm"), Reply("Fine"))
    answer = respond(sdk, model, input="q-secret", conversation=conversation)
    sdk.conversations.items.create(conversation, items=[user("Later")])
    question, thought, text, later = items(sdk, conversation)

    for item in (question, text):
        sdk.conversations.items.delete(item.id, conversation_id=conversation)

    assert items(sdk, conversation) == [thought, later]
    assert sdk.conversations.items.retrieve(later.id, conversation_id=conversation) == later
    with pytest.raises(openai.NotFoundError):
        sdk.conversations.items.delete(text.id, conversation_id=conversation)
    respond(sdk, model, conversation=conversation)
    paths = [f"/v1/conversations/{conversation}/export", f"/v1/runs/{answer.id}", "/v1/runs"]
    paths += [f"/v1/responses/{answer.id}", "/v1/conversations?q=secret"]
    assert "secret" not in str([model.sent, *map(api.read, paths)])
    assert "secret" not in api.get(f"/v1/runs/{answer.id}/events").text


def test_a_response_that_is_not_stored_reads_the_conversation_and_adds_nothing(sdk, model):
    conversation = sdk.conversations.create(items=[user("One")]).id

    respond(sdk, model, input="Two", conversation=conversation, store=False)

    assert (len(model.context), texts(sdk, conversation)) == (2, ["One"])


def test_chaining_or_deleting_a_response_leaves_its_conversation(sdk, model):
    conversation = sdk.conversations.create().id
    first = respond(sdk, model, conversation=conversation)

    respond(sdk, model, input="More", previous_response_id=first.id)
    sdk.responses.delete(first.id)

    assert [text for _, text in model.context] == ["Hi", "Hello there", "More"]
    assert texts(sdk, conversation) == ["Hi", "Hello there"]


def test_instructions_go_after_an_assistants_prompt(sdk, api, model):
    tutor = api.add_assistant(model, system_prompt="Teach")
    conversation = api.add_conversation(assistant_id=tutor)

    with_own = sdk.responses.create(input="Hi", conversation=conversation, instructions="Be brief")
    assert model.context[0] == ("system", "Teach\n\nBe brief")
    without = sdk.responses.create(input="Hi", conversation=conversation)

    assert sdk.responses.retrieve(with_own.id).instructions == "Be brief"
    assert sdk.responses.retrieve(without.id).instructions is None


def test_what_cannot_be_done_is_refused_and_stores_nothing(api, model, conversation):
    path = f"/v1/conversations/{conversation}"
    expect(api.post("/v1/conversations", {"items": [{"role": "user"}]}), 400)
    expect(api.post(f"{path}/items", {"items": []}), 400)
    expect(api.post(f"{path}/items", {"items": [user("Hi"), {"id": "msg_unknown"}]}), 400)
    expect(api.get(f"{path}/items?after=msg_unknown"), 400)
    expect(post(api, model, conversation="unknown"), 404)
    expect(post(api, model, conversation=conversation, previous_response_id="resp_1"), 400)
    expect(post(api, model, conversation=conversation, input=[{"type": "of_next_year"}]), 400)
    expect(api.put(path, {"archived": True}), 200)
    expect(api.post(f"{path}/items", {"items": [user("Hi")]}), 400)

    assert api.read(f"{path}/items")["data"] == []
    assert api.listed("/v1/conversations", "id") == []


def test_a_request_that_is_sent_again_after_a_failure_adds_its_input_once(sdk, model, conversation):
    model.play(Failure(400), Failure(400), Reply("Paid"))
    for _ in range(2):
        with pytest.raises(openai.BadRequestError):
            respond(sdk, model, input="Pay", conversation=conversation)

    respond(sdk, model, input="Pay", conversation=conversation)

    assert (model.context, texts(sdk, conversation)) == ([("user", "Pay")], ["Pay", "Paid"])


def test_a_deleted_item_leaves_the_request_that_brought_it(sdk, api, model, conversation):
    new = [user("secret"), assistant("Two"), user("Three")]
    answer = respond(sdk, model, input=new, conversation=conversation)

    for item in items(sdk, conversation)[::3]:
        sdk.conversations.items.delete(item.id, conversation_id=conversation)

    assert "secret" not in str(api.read(f"/v1/responses/{answer.id}/input_items"))
    assert sdk.responses.retrieve(answer.id).usage == answer.usage


def test_items_that_are_no_messages_do_not_break_the_other_apis(sdk, api, any_model):
    tools = {"type": "additional_tools", "role": "developer", "tools": [WEATHER]}
    task = {"type": "agent_message", "content": [{"type": "input_text", "text": "A task"}]}
    conversation = sdk.conversations.create(items=[tools, task, user("One")]).id

    LITE.send(api, any_model, "Two", conversation)

    assert LITE.history(api, conversation)[-1] == ("assistant", "Hello there")
    body = any_model.requests[0].body
    assert (b"A task" in body, b"additional_tools" in body) == (True, False)
    assert all(message["parts"] for message in api.read(f"/api/chat/{conversation}/messages"))
