"""What holds whichever API a conversation is reached through."""

import pytest

from tests.support.apis import AGENT, ALL, ASSISTANTS, GATEWAY, LITE, WITH_HISTORY, exchange
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.reply import Reply, echo
from tests.support.run_stream import follow_run
from tests.support.shapes import having
from tests.support.waiting import eventually

pytestmark = both_back_ends

SAMPLES = [
    "🦊𠮷 é界 مرحبا 👩‍👩‍👧 e\u0301 \ufeff\ufffd\U0010ffff",
    "  edges \t\r\n\r\ndata: [DONE]\n\n\u2028\x85 ",
    "nul \x00 quote ' \" backslash \\ %s {0}",
    "界🦊" * 40_000,
]


@pytest.fixture
def conversation(api):
    return AGENT.add_conversation(api)


def test_one_conversation_goes_through_all_five_apis(api, model, conversation):
    model.play(echo)
    said = []

    for face in ALL:
        question = f"Asked through {face}"
        turn = face.send(api, model, question, conversation)

        assert model.context == exchange(*said, question)
        assert (turn.conversation, turn.reply) == (conversation, f"Re: {question}")
        said += [question, turn.reply]
        for view in WITH_HISTORY:
            assert view.history(api, conversation) == exchange(*said), view

    assert api.listed("/v1/conversations", "messageCount") == [10]
    assert api.read("/api/v1/agent/conversation-list")["data"]["list"] == [having(message_count=10)]
    assert api.read("/v1/chat/sessions/active")["data"]["sessions"] == [
        having(sessionId=conversation, metadata=having(messageCount=10, totalTokens=90))
    ]


def test_a_message_has_the_same_id_wherever_its_form_is_the_same(api, model, conversation):
    LITE.send(api, model, "Hi", conversation)

    def ids(view, field="id"):
        return [row[field] for row in view.rows(api, conversation)]

    assert ids(GATEWAY) == ids(AGENT)
    assert ids(LITE) == ids(ASSISTANTS, "message_id")


def test_any_text_survives_unchanged(api, any_api, model, conversation):
    model.play(*(Reply(text[:3], text[3:]) for text in SAMPLES))

    turns = [any_api.send(api, model, text, conversation) for text in SAMPLES]

    history = exchange(*(text for text in SAMPLES for _ in range(2)))
    assert [turn.reply for turn in turns] == SAMPLES
    assert [follow_run(api, turn.run_id).finish().text for turn in turns] == SAMPLES
    assert model.context == history[:-1]
    for view in WITH_HISTORY:
        assert view.history(api, conversation) == history, view


def test_four_byte_characters_survive_in_names(api, model):
    text = "🦊𠮷"
    assistant = api.add_assistant(model, name=text, system_prompt=text)
    conversation = api.add_conversation(title=text, metadata={text: text})

    assert api.read(f"/v1/assistants/{assistant}") == having(name=text, system_prompt=text)
    assert api.read(f"/v1/conversations/{conversation}") == having(
        title=text, metadata={text: text}
    )


def test_bad_text_is_refused_and_nothing_is_stored(api, any_api, model, conversation):
    for text in (None, 5, {"text": "Hi"}):
        any_api.error(any_api.post(api, model, text, conversation), any_api.invalid)

    assert (LITE.history(api, conversation), model.requests) == ([], [])


def test_an_unknown_model_is_refused_and_nothing_is_stored(api, any_api, model, conversation):
    response = any_api.post(api, f"not-{model}", "Hi", conversation)

    assert 400 <= response.status_code < 500
    assert "model" in any_api.error(response, response.status_code).lower()
    assert LITE.history(api, conversation) == []


@pytest.mark.parametrize("face", [face for face in ALL if face not in (LITE, ASSISTANTS)], ids=str)
def test_a_conversation_id_in_a_body_must_be_text(api, face, model):
    for wrong in (0, []):
        face.error(face.post(api, model, "Hi", wrong), face.invalid)

    assert (api.listed("/v1/conversations", "id"), model.requests) == ([], [])


def test_an_archived_conversation_takes_no_message(api, any_api, model, conversation):
    expect(api.put(f"/v1/conversations/{conversation}", {"archived": True}), 200)

    response = any_api.post(api, model, "Hi", conversation)

    assert "archived" in any_api.error(response, 400)
    assert model.requests == []


def test_errors_outside_the_views_have_each_apis_envelope(server, api, any_api, conversation):
    response = any_api.post(server.anonymous, "any", "Hi", conversation)
    path = response.request.path_url

    any_api.error(response, 401)
    any_api.error(api.request("PATCH", path), 405)
    any_api.error(api.post(path, data=b'{"cut": '), any_api.invalid)
    any_api.error(api.post(path, ["not", "an", "object"]), any_api.invalid)


@pytest.mark.parametrize("face", [GATEWAY, LITE, AGENT], ids=str)
def test_a_reply_is_saved_after_its_client_has_left(api, face, model, conversation, pause):
    model.play(Reply("a", pause, "b"))
    response = face.post(api, model, "Hi", conversation)
    pause.wait_until_reached()

    response.close()
    follow_run(api, response.headers["X-Run-Id"]).read_until("a").close()
    pause.release()

    eventually(lambda: LITE.history(api, conversation) == exchange("Hi", "ab"))
    assert response.headers["X-Accel-Buffering"] == "no"
