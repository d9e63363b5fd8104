"""The context always fits the model's window."""

import pytest

from tests.support.back_ends import embedded_only
from tests.support.messages import user
from tests.support.notes import notes, session, talk
from tests.support.reply import Failure, Reply, ToolCall

WINDOW = 4000
PROMPT = "You are terse."


def with_window(tokens):
    return {"modelConfig": {"context": tokens}}


def tokens_in(request):
    """Harsher than the product's own estimate: three and a half characters each, and the reply."""
    said = sum(len(message["content"]) / 3.5 + 4 for message in request.json["messages"])
    return said + request.json.get("max_tokens", 500)


@embedded_only
@pytest.mark.parametrize("reflection", [None, "reflector"], ids=["plain", "reflecting"])
def test_five_hundred_turns_never_send_an_oversized_request(new_server, reflection):
    server = new_server(REJOINDER_REFLECTION_MODEL=reflection).start()
    model = server.catalogue.add(entry=with_window(WINDOW)).play(Reply("An answer. " * 30))
    reflector = server.catalogue.add(name="reflector", entry=with_window(WINDOW))
    reflector.play(
        lambda _: notes("So far. " * 2000, facts=[f"Fact {len(reflector.requests)} " * 40])
    )
    server.admin.add_assistant(model, name="Terse", system_prompt=PROMPT)

    questions = [f"Question {number}. " * 25 for number in range(500)]
    talk(server.admin, model, "long", *questions, agent_id="Terse")

    assert max(map(tokens_in, model.requests + reflector.requests)) <= WINDOW
    for request, question in zip(model.requests, questions, strict=True):
        system, first, *_ = messages = request.json["messages"]
        assert system["content"].startswith(PROMPT)
        assert (first["role"], messages[-1]["content"]) == ("user", question)
    assert len(model.sent["messages"]) > 5
    assert (session(server.admin, "long")["reflectionCount"] >= 50) == bool(reflection)


def test_a_tool_call_is_never_parted_from_its_result(api, catalogue, conversation):
    model, call = catalogue.add(entry=with_window(600)), ToolCall("look")
    model.play(Reply("x" * 900), Reply(calls=[call]), Reply("Found"))
    talk(api, model, conversation, "Old question", "Look it up")
    result = {"role": "tool", "tool_call_id": call.id, "content": "y" * 900}

    api.ask(model, [result], conversation_id=conversation)
    assert [m["role"] for m in model.sent["messages"]] == ["user", "assistant", "tool"]
    talk(api, model, conversation, "z" * 900)
    assert [m["role"] for m in model.sent["messages"]] == ["user"]


def test_a_complaint_about_length_is_met_by_cutting_more_once(api, model, conversation):
    talk(api, model, conversation, *["Some question. " * 20] * 8)
    too_long = Failure(400, "This model's maximum context length is exceeded")

    model.play(too_long, Reply("Fits"))
    assert api.ask(model, conversation_id=conversation).text == "Fits"
    refused, accepted = (len(request.json["messages"]) for request in model.requests[-2:])
    assert 1 < accepted < refused == 17

    model.play(too_long).requests.clear()
    assert api.ask(model, conversation_id=conversation).error["code"] == "context_length_exceeded"
    assert len(model.requests) == 2


def test_a_history_that_the_client_sent_is_not_cut(api, catalogue, conversation):
    model = catalogue.add(entry=with_window(100))
    messages = [user("x" * 900), {"role": "assistant", "content": "y" * 900}, user("z")]

    api.ask(model, messages, conversation_id=conversation)

    assert model.sent["messages"] == messages


def test_a_reply_limit_as_large_as_the_window_does_not_push_out_the_history(
    api, catalogue, conversation
):
    model = catalogue.add(entry=with_window(4096))

    talk(api, model, conversation, "One", "Two", max_tokens=4096)

    assert len(model.sent["messages"]) == 3
    assert 4000 < model.sent["max_tokens"] < 4096


def test_an_old_attachment_does_not_keep_another_model_from_answering(
    api, catalogue, model, conversation
):
    sound = {"type": "input_audio", "input_audio": {"data": "AAAA", "format": "wav"}}
    api.ask(model, [user([sound])], conversation_id=conversation)

    assert api.ask(catalogue.add("claude"), conversation_id=conversation).text == "Hello there"
