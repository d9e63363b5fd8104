"""Conversations, messages and runs, as the assistants API shows them."""

import pytest

from tests.support.apis import ASSISTANTS, LITE, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.envelopes import resource_error
from tests.support.reply import Failure, echo
from tests.support.shapes import INTEGER, NOW, TEXT, UUID, having

pytestmark = both_back_ends

PATH = "/v1/conversations"


def test_a_conversation_has_the_fields_of_both_apis(member, model):
    project = member.add_project()["project_id"]
    assistant = member.add_assistant(model, project_id=project)
    body = {"assistant_id": assistant, "project_id": project, "title": "可选标题"}

    created = expect(member.post(PATH, body), 201)

    assert created == having(id=UUID, last_activity_at=NOW, archived_at=None, **body)
    assert created == having(conversation_id=created["id"], created_at=created["createdAt"])


def test_the_list_holds_all_conversations_or_one_assistants(api, model, conversation):
    assistant = api.add_assistant(model)
    assisted = api.add_conversation(assistant_id=assistant)

    assert api.listed(PATH, "conversation_id") == [assisted, conversation]
    assert api.listed(PATH, "conversation_id", assistant_id=assistant) == [assisted]


def test_a_page_holds_thirty_conversations(api):
    made = [api.add_conversation() for _ in range(31)]

    first = api.read(PATH)

    assert [item["id"] for item in first["items"]] == made[:0:-1]
    last = api.read(PATH, cursor=first["next_cursor"])
    assert last == {"items": [having(id=made[0])], "next_cursor": None}


def test_a_login_sees_the_conversations_of_its_keys(member, api, model):
    turn = LITE.send(api, model, "Hi")

    assert LITE.history(member, turn.conversation) == exchange("Hi", "Hello there")


def test_an_archived_conversation_is_read_but_not_listed_or_added_to(api, model, conversation):
    ASSISTANTS.send(api, model, "Hi", conversation)

    archived = expect(api.put(f"{PATH}/{conversation}", {"title": "Done", "archived": True}), 200)

    assert archived == having(title="Done", archived_at=NOW)
    assert api.listed(PATH, "id") == []
    assert api.listed(PATH, "id", archived="true") == [conversation]
    assert "archived" in resource_error(ASSISTANTS.post(api, model, "More", conversation), 400)
    assert ASSISTANTS.history(api, conversation) == exchange("Hi", "Hello there")


def test_a_restored_conversation_goes_on(api, model):
    conversation = api.add_conversation(title="Kept")
    expect(api.put(f"{PATH}/{conversation}", {"archived": True}), 200)

    restored = expect(api.put(f"{PATH}/{conversation}", {"archived": False}), 200)

    assert restored == having(title="Kept", archived_at=None)
    assert ASSISTANTS.send(api, model, "Hi", conversation).reply == "Hello there"


def test_a_message_is_answered_with_its_run(api, model, conversation):
    response = ASSISTANTS.post(api, model, "你好", conversation, model_preset={"temperature": 0.2})

    answer = expect(response, 200)
    run = having(
        run_id=UUID,
        requested_logical_model=model.name,
        status="succeeded",
        output_preview="Hello there",
        latency_ms=INTEGER,
        error_code=None,
    )
    assert answer == having(message_id=UUID, baseline_run=run)
    assert model.sent["temperature"] == 0.2
    assert api.read(f"{PATH}/{conversation}/messages")["items"] == [
        having(role="assistant", content={"type": "text", "text": "Hello there"}, runs=[]),
        having(message_id=answer["message_id"], role="user", created_at=NOW, runs=[run]),
    ]


def test_a_run_is_loaded_in_full_on_demand(api, model, conversation):
    question = "Why? " * 300
    ASSISTANTS.send(api, model.play(echo), "First", conversation)
    answer = expect(ASSISTANTS.post(api, model, question, conversation), 200)
    sent = model.sent["messages"]
    ASSISTANTS.send(api, model, "Later", conversation)

    run = api.read(f"/v1/runs/{answer['baseline_run']['run_id']}")

    assert len(answer["baseline_run"]["output_preview"]) < len(question)
    assert run == having(
        message_id=answer["message_id"],
        status="succeeded",
        selected_provider_model=model.name,
        output_text=f"Re: {question}",
        request_payload=having(messages=sent),
        created_at=NOW,
        updated_at=NOW,
    )
    assert str(run["selected_provider_id"]) == str(model.provider_id)
    assert f"Re: {question}" in str(run["response_payload"])
    assert {"usage", "attempts"} <= set(run)
    assert model.api_key not in str(run)


def test_with_an_assistant_a_failed_run_is_reported_in_the_answer(api, model):
    conversation = api.add_conversation(assistant_id=api.add_assistant(model.play(Failure())))

    answer = expect(ASSISTANTS.post(api, None, "Hi", conversation), 200)

    failed = having(status="failed", error_code=TEXT)
    assert answer["baseline_run"] == failed
    assert ASSISTANTS.rows(api, conversation) == [having(role="user", runs=[failed])]


def test_messages_are_paged_newest_first(api, model, conversation):
    for text in ("One", "Two"):
        ASSISTANTS.send(api, model.play(echo), text, conversation)
    path = f"{PATH}/{conversation}/messages"

    first = api.read(path, limit=3)
    second = api.read(path, limit=3, cursor=first["next_cursor"])

    texts = [[item["content"]["text"] for item in page["items"]] for page in (first, second)]
    assert texts == [["Re: Two", "Two", "Re: One"], ["One"]]
    assert second["next_cursor"] is None


def test_a_message_needs_a_model_from_somewhere(api, model, conversation):
    assert "model" in resource_error(ASSISTANTS.post(api, None, "Hi", conversation), 400)

    assert (ASSISTANTS.history(api, conversation), model.requests) == ([], [])


@pytest.mark.parametrize(
    "query", [{"limit": 0}, {"limit": 101}, {"cursor": "x"}, {"archived": "perhaps"}], ids=str
)
def test_a_bad_query_is_named(api, query):
    assert next(iter(query)) in resource_error(api.get(PATH, params=query), 400)


@pytest.mark.parametrize(
    "body",
    [{"title": 5}, {"title": "t" * 100_000}, {"metadata": []}, {"assistant_id": []}],
    ids=lambda body: str(body)[:30],
)
def test_a_bad_field_is_named_and_nothing_is_stored(api, body):
    assert next(iter(body)) in resource_error(api.post(PATH, body), 400, "VALIDATION_ERROR")

    assert api.listed(PATH, "id") == []
