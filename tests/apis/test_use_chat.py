"""The backend for the AI SDK's useChat. After each action, a reload shows what the page had."""

import pytest

from tests.support.apis import LITE
from tests.support.client import expect
from tests.support.reply import Failure, Reply, ToolCall, echo
from tests.support.shapes import having
from tests.support.use_chat import Page, text_of

PICTURE = {"type": "file", "mediaType": "image/png", "url": "data:image/png;base64,aGk="}
TOOLS = {"weather": {"description": "Looks it up.", "parameters": {"type": "object"}}}
OSLO = ToolCall("weather", {"city": "Oslo"})


@pytest.fixture
def page(api, model):
    return Page(api, model.play(echo), tools=TOOLS)


def talk(page, *texts):
    for text in texts:
        page.send(text)
    return page


def said(model):
    return [content for _, content in model.context]


def test_a_chat_is_stored_as_the_page_saw_it(api, any_model):
    any_model.play(Reply("é界", "😀", reasoning="Hm", signature="c2ln"))
    page = Page(api, any_model, "my/chat é")
    assert (page.stored(), page.resume(), page.stop()) == ([], False, False)

    page.send("Look", PICTURE | {"filename": "a.png"}, metadata={"tab": 1}).send("Again")

    assert page.stored() == page.messages
    assert [part["type"] for part in page.messages[1]["parts"]] == [
        "step-start",
        "reasoning",
        "text",
    ]
    assert page.chunks[-1] == having(type="finish", finishReason="stop")
    assert b"aGk=" in any_model.requests[-1].body
    assert [text for _, text in LITE.history(api, page.id)] == ["Look", "é界😀", "Again", "é界😀"]


def test_an_edit_drops_the_later_turns_and_keeps_them_as_versions(api, page, model):
    talk(page, "a", "b", "c").edit(2, "B")
    assert said(model) == ["a", "Re: a", "B"]
    page.send("d")

    assert said(model) == ["a", "Re: a", "B", "Re: B", "d"]
    assert page.stored() == page.messages
    assert api.read(f"/v1/conversations/{page.id}")["message_count"] == 6
    assert len(api.read(f"/v1/conversations/{page.id}/export")["messages"]) == 10


@pytest.mark.parametrize(("position", "context"), [(-1, ["a", "Re: a", "b"]), (1, ["a"])])
def test_a_reply_is_regenerated_also_after_a_reload(page, model, position, context):
    talk(page, "a", "b").reload()
    model.play(Reply("Better"))

    page.regenerate(position)

    assert (said(model), page.texts) == (context, [*context, "Better"])
    assert page.stored() == page.messages


def test_an_edit_under_a_new_id_names_the_message_that_it_replaces(page, model):
    replaced = talk(page, "a", "b").messages[2]["id"]
    del page.messages[2:]
    page.add("B")

    page.read(page.post(messageId=replaced))

    assert (said(model), page.stored()) == (["a", "Re: a", "B"], page.messages)


def test_a_stale_page_neither_drops_nor_stops_what_another_sent(api, page, model, pause):
    stale = Page(api, model, page.send("a").id).reload()
    model.play(Reply("Half", pause, " more"), echo)
    page.send("b", until="Half")

    stale.send("c")
    pause.release()

    assert page.read_on().texts[-1] == "Half more"
    assert list(map(text_of, page.stored())) == ["a", "Re: a", "b", "Half more", "c", "Re: c"]


def test_an_edit_that_was_refused_applies_with_the_next_message(page, model):
    first = talk(page, "a", "b").messages[0]["id"]
    page.messages.clear()
    page.add("A", id=first)
    expect(page.post(messageId=first, model="unknown"), 404)

    page.send("c")

    assert (said(model), page.stored()) == (["A", "c"], page.messages)


def test_a_result_that_comes_late_is_kept(page, model):
    rome = ToolCall("weather", {"city": "Rome"})
    model.play(Reply(calls=[OSLO, rome]), Reply("Sunny"))
    page.send("Weather?").answer(OSLO.id, output="Sun")
    page.submit().answer(rome.id, output="Rain")

    page.send("And?")

    assert b"Rain" in model.requests[-1].body
    assert page.stored() == page.messages


def test_stored_instructions_reach_the_model_once(api, model):
    items = [{"role": "developer", "content": "A rule"}]

    Page(api, model, api.add_conversation(items=items)).reload().send("Hi")

    assert model.context == [("system", "A rule"), ("user", "Hi")]


def test_what_another_api_added_meanwhile_stays(api, page, model):
    LITE.send(api, model, "b", page.send("a").id)

    page.send("c")

    assert said(model) == ["a", "Re: a", "b", "Re: b", "c"]


@pytest.mark.parametrize("output", [{"sky": ["é"]}, "Sun", "42", None])
def test_a_tool_of_the_page_continues_the_same_message(api, any_model, output):
    any_model.play(Reply("Wait. ", reasoning="Hm", signature="c2ln", calls=[OSLO]), Reply("Sunny"))
    page = Page(api, any_model, tools=TOOLS).send("Weather?")
    assert page.chunks[-1]["finishReason"] == "tool-calls"
    assert page.stored() == page.messages

    page.answer(*page.to_run, output=output)
    page.submit()

    assert page.texts == ["Weather?", "Wait. Sunny"]
    assert page.stored() == page.messages


def test_a_result_that_comes_with_the_next_message_is_kept(page, model):
    model.play(Reply(calls=[OSLO]), Reply("Sorry"))
    page.send("Weather?").answer(OSLO.id, state="output-error", errorText="No signal")

    page.send("Well?")

    assert model.context[-2:] == [("tool", "No signal"), ("user", "Well?")]
    assert page.stored() == page.messages


def test_a_result_sent_again_after_a_failure_is_stored_once(page, model):
    model.play(Reply(calls=[OSLO]), Failure(500), Reply("Sunny"))
    page.send("Weather?").answer(OSLO.id, output="Sun")
    assert page.submit().chunks[-1]["type"] == "error"

    page.submit()

    assert [role for role, _ in model.context] == ["user", "assistant", "tool"]
    assert text_of(page.stored()[-1]) == "Sunny"


def test_a_resumed_message_has_its_earlier_steps_and_runs_no_tool_again(api, page, model, pause):
    model.play(Reply("Wait. ", calls=[OSLO]), Reply("Sun", pause, "ny"))
    page.send("Weather?").answer(OSLO.id, output="Sun")
    page.submit(until="Sun")
    reloaded = Page(api, model, page.id).reload()

    response = api.get(f"/api/chat/{page.id}/stream", stream=True)
    pause.release()
    reloaded.read(response, is_replay=True)

    assert (reloaded.texts, reloaded.to_run) == (["Weather?", "Wait. Sunny"], [])
    assert reloaded.messages == page.read_on().messages == page.stored()
    assert not reloaded.resume()


def test_stop_keeps_the_text_so_far(page, model, pause):
    model.play(Reply("Half", pause, " more"))
    page.send("Hi", until="Half")

    assert page.stop()

    assert page.read_on().messages[-1]["metadata"] == having(interrupted=True)
    assert (page.stored(), page.texts) == (page.messages, ["Hi", "Half"])


def test_sending_on_stops_a_reply_that_the_page_has_left(page, model, pause):
    model.play(Reply("Half", pause, " more"), echo)

    page.send("a", until="Half").send("b")

    assert said(model) == ["a", "Half", "b"]
    assert list(map(text_of, page.stored())) == page.texts


def test_a_failure_is_an_error_chunk_and_the_question_stays(page, model):
    model.play(Failure(500), echo)

    assert page.send("a").chunks[-1] == having(type="error")
    page.send("b")

    assert list(map(text_of, page.stored())) == ["a", "b", "Re: b"]


def test_a_history_that_the_page_brings_is_stored_once_under_its_ids(page, model):
    call = {"type": "tool-weather", "toolCallId": "c", "input": {}, "state": "output-available"}
    steps = [call | {"output": 1}, {"type": "step-start"}, {"type": "text", "text": "Sunny"}]
    page.add("Weather?")
    page.messages.append({"id": "old", "role": "assistant", "parts": [*steps, {"type": "data-x"}]})

    talk(page, "a", "b")

    assert said(model) == ["Weather?", "", "1", "Sunny", "a", "Re: a", "b"]
    assert [m["id"] for m in page.stored()] == [m["id"] for m in page.messages]


def test_a_page_may_send_only_its_last_message(page, model):
    for text in "ab":
        page.add(text)
        page.read(page.post(messages=None, message=page.messages[-1]))

    assert said(model) == ["a", "Re: a", "b"]


def test_the_body_may_name_an_assistant_and_add_fields_of_its_own(api, model):
    tutor = api.add_assistant(model, system_prompt="Teach")
    body = {"assistant_id": tutor, "system": "Be brief", "temperature": 0.2, "webSearch": True}

    page = Page(api, "", **body).send("Hi")

    assert model.context == [("system", "Teach\n\nBe brief"), ("user", "Hi")]
    assert (model.sent["temperature"], "webSearch" in model.sent) == (0.2, False)
    assert api.listed("/v1/conversations", "alias", assistant_id=tutor) == [page.id]


def test_a_repeat_under_one_idempotency_key_is_one_reply(page, model):
    page.add("a")
    responses = [page.post({"Idempotency-Key": page.id}) for _ in range(2)]

    assert responses[0].text == responses[1].text
    assert len(model.requests) == 1


@pytest.mark.parametrize(
    "fields",
    [
        {"id": ""},
        {"id": "x" * 129},
        {"messages": []},
        {"messages": [{"id": "m", "role": "user", "content": "Hi"}]},
        {"messages": [{"id": "m", "role": "user", "parts": []}]},
        {"messages": [{"id": "m", "role": "user", "parts": [{"type": "text"}]}]},
        {"messages": [{"id": "m", "role": "user", "parts": [PICTURE | {"url": "blob:1"}]}]},
        {"messages": [{"id": "m", "role": "assistant", "parts": [{"type": "text", "text": "a"}]}]},
        {"tools": {"weather": 1}},
        {"trigger": "another"},
    ],
)
def test_a_bad_request_is_refused_and_stores_nothing(api, page, fields):
    page.add("Hi")

    assert expect(page.post(**fields), 400)["error"]["message"]
    assert api.listed("/v1/conversations", "id") == []
