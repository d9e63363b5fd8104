"""The agent API: streamed chat, the conversation list and history."""

import time
from uuid import uuid4

import pytest

from tests.support.answer import ChatStream
from tests.support.apis import AGENT, exchange
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC
from tests.support.envelopes import agent_error
from tests.support.reply import Failure, Reply
from tests.support.shapes import INTEGER, NOW, TEXT, UUID, having
from tests.support.waiting import eventually

LIST = "/api/v1/agent/conversation-list"
HISTORY = "/api/v1/agent/conversation-history"
META = "/api/v1/agent/conversation-meta"
NOT_RETRIED = {"retry_group_id": None, "retry_index": None, "retry_total": None}


def listed(caller, **query):
    return [item["conversation_id"] for item in caller.read(LIST, **query)["data"]["list"]]


def test_a_reply_is_streamed_and_stored_with_its_reasoning(api, catalogue):
    model = catalogue.add(entry={"modelConfig": {"aliases": ["worker"]}})
    model.play(Reply("Ship", " it", reasoning="Deadlines first"))
    chosen = str(uuid4())

    response = AGENT.post(api, "worker", "What next?", chosen, thinking=True, extra={})

    stream = ChatStream(response)
    answer = stream.finish()
    assert (answer.reasoning, answer.text, answer.finish) == ("Deadlines first", "Ship it", "stop")
    assert {chunk["object"] for chunk in stream.chunks} == {"chat.completion.chunk"}
    assert not any(line.startswith("id:") for line in stream.events.lines)
    assert response.headers["X-Conversation-ID"] == chosen
    row = {"id": INTEGER, "created_at": NOW, "reasoning_duration_seconds": INTEGER} | NOT_RETRIED
    assert api.read(HISTORY, conversation_id=chosen) == {
        "status": "10000",
        "info": "success",
        "data": [
            having(role="user", content="What next?", reasoning_content="", **row),
            having(role="assistant", content="Ship it", reasoning_content="Deadlines first", **row),
        ],
    }


def test_without_an_id_a_conversation_is_begun(api, model):
    response = AGENT.post(api, model, "Hi")
    AGENT.reply(api, response)

    assert listed(api) == [response.headers["X-Conversation-ID"]] == [UUID]


@pytest.mark.parametrize("name", ["worker", "strategist", None])
def test_role_names_fall_back_to_the_default_model(api, catalogue, name):
    catalogue.add()
    catalogue.add(entry={"isDefault": True}).play(Reply("From the default"))

    assert AGENT.send(api, name, "Hi").reply == "From the default"


def test_thinking_is_switched_in_the_vendors_way(api, catalogue):
    model = catalogue.add(dialect=ANTHROPIC)

    for thinking in (True, False):
        AGENT.send(api, model, "Hi", thinking=thinking)

    modes = [request.json.get("thinking", {}).get("type", "disabled") for request in model.requests]
    assert [mode != "disabled" for mode in modes] == [True, False]


def test_the_time_spent_reasoning_is_stored_in_whole_seconds(api, model, conversation, pause):
    model.play(Reply(pause, "Done", reasoning="Hm"))
    asked = time.monotonic()
    stream = ChatStream(AGENT.post(api, model, "Hi", conversation))
    next(event for event in stream.events if "Hm" in event.data)
    thinking = time.monotonic()

    eventually(lambda: time.monotonic() - thinking > 1.05)
    pause.release()
    stream.finish()

    seconds = AGENT.rows(api, conversation)[1]["reasoning_duration_seconds"]
    assert 1 <= seconds <= time.monotonic() - asked


@pytest.mark.parametrize("said", [[], ["Half"]], ids=["at once", "midway"])
def test_a_failure_is_an_error_frame_and_then_done(api, model, conversation, said):
    model.play(Reply(*said, Failure()), Failure())
    stream = ChatStream(AGENT.post(api, model, "Hi", conversation))

    assert stream.finish().error == having(message=TEXT, type=TEXT, code=TEXT)
    assert stream.is_done
    assert AGENT.history(api, conversation) == exchange("Hi", *said)


def test_the_list_describes_each_conversation(api, model):
    untitled = api.add_conversation()
    titled = AGENT.send(api, model, "Hi", api.add_conversation(title="Tasks")).conversation

    answer = api.read(LIST, page=1, page_size=20, limit=20, status="active")

    page = {"page": 1, "page_size": 20, "limit": 20, "total": 2, "has_more": False}
    both = {"status": "active", "created_at": NOW}
    items = [
        having(conversation_id=titled, title="Tasks", has_title=True, message_count=2, **both),
        having(conversation_id=untitled, title="", has_title=False, message_count=0, **both),
    ]
    assert answer == {"status": "10000", "info": "success", "data": page | {"list": items}}
    assert [item["last_message_at"] for item in answer["data"]["list"]] == [NOW, None]
    assert api.read(META, conversation_id=titled)["data"] == answer["data"]["list"][0]


def test_the_list_is_paged_and_limit_beats_page_size(api):
    made = [api.add_conversation() for _ in range(3)]

    first = api.read(LIST, page_size=1, limit=2)["data"]

    assert first == having(page_size=2, limit=2, total=3, has_more=True)
    assert listed(api, page=2, page_size=2) == made[:1]
    assert listed(api, page=3, page_size=2) == []


def test_the_list_is_filtered_by_status(api, conversation):
    archived = api.add_conversation()
    expect(api.put(f"/v1/conversations/{archived}", {"archived": True}), 200)

    assert listed(api, status="active") == [conversation]
    assert listed(api, status="archived") == [archived]
    assert set(listed(api)) == {conversation, archived}


@pytest.mark.parametrize(
    ("target", "code"),
    [
        (HISTORY, "40004"),
        (META, "40004"),
        (f"{HISTORY}?conversation_id=8df59142-0000-4000-8000-000000000000", "40005"),
        (f"{LIST}?page=0", "40005"),
        (f"{LIST}?page_size=101", "40005"),
        (f"{LIST}?limit=many", "40005"),
        (f"{LIST}?status=lost", "40005"),
    ],
)
def test_a_bad_query_has_its_status(api, target, code):
    agent_error(api.get(target), 400, code)


@pytest.mark.parametrize(
    ("body", "code"),
    [({}, "40004"), ({"message": 5}, "40005"), ({"message": "Hi", "extra": []}, "40005")],
    ids=str,
)
def test_a_bad_body_has_its_status(api, model, body, code):
    agent_error(api.post("/api/v1/agent/chat", {"model": model.name} | body), 400, code)

    assert listed(api) == []


def test_a_missing_token_is_told_from_a_bad_one(server):
    agent_error(server.anonymous.get(LIST), 401, "40009")
    agent_error(server.client("nonsense").get(LIST), 401, "40011")


@pytest.mark.parametrize(
    ("chosen", "shown"),
    [("draft-17", "draft-17"), ("A b/c?d", "A b/c?d"), ("会话", UUID), (" padded", UUID)],
    ids=["plain", "punctuated", "not ASCII", "padded"],
)
def test_a_conversation_has_one_id_everywhere(api, model, chosen, shown):
    in_header = AGENT.send(api, model, "Hi", chosen).conversation

    assert listed(api) == [in_header] == [shown]
    for name in (chosen, in_header):
        assert api.read(META, conversation_id=name)["data"]["conversation_id"] == in_header
        assert AGENT.history(api, name) == exchange("Hi", "Hello there")


def test_a_login_can_tell_apart_its_projects_conversations_of_one_id(server, model):
    login = server.login(server.add_user())
    for number, caller in enumerate((login, login.with_new_key(), login.with_new_key())):
        AGENT.send(caller, model, str(number), "default")

    names = listed(login)

    assert names == [UUID, UUID, "default"]
    assert [AGENT.history(login, name)[0][1] for name in names] == ["2", "1", "0"]
    assert AGENT.send(login, model, "Again", names[1]).conversation == names[1]
