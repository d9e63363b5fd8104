"""A user who tries a failed reply again gets it from its writes on, which are not repeated."""

import pytest

from tests.support.apis import AGENT, ALL, ASSISTANTS, LITE, MESSAGES, exchange, retrying
from tests.support.client import expect
from tests.support.run_stream import follow_message
from tests.support.tools import Turn, results_sent
from tests.support.use_chat import Page
from tests.tools.test_repeats import REFUSAL, ordering


@pytest.fixture
def tools(register):
    return register(require_approval="never")


def again_by_retry_of(api, model, conversation):
    (question, *_) = ASSISTANTS.rows(api, conversation)
    return ASSISTANTS.post(api, model, "Order", conversation, retry_of=question["message_id"])


def again_by_agent(api, model, conversation):
    extra = retrying(AGENT.rows(api, conversation)[0]["id"], 0)
    return AGENT.post(api, model, "Order", conversation, extra=extra)


def again_by_sending(by):
    def send(api, model, conversation):
        response = by.post(api, model, "Order", conversation)
        if by is MESSAGES:
            follow_message(api, response.json()["message_id"]).finish()
        return response

    return pytest.param(send, id=f"sent by {by}")


@pytest.mark.parametrize("again", [again_by_retry_of, again_by_agent, *map(again_by_sending, ALL)])
def test_try_again_goes_on_from_a_write_and_a_regeneration_does_not(
    api, model, tools, tool_server, again
):
    assistant = api.add_assistant(model, tool_servers=[tools.name])
    conversation = api.add_conversation(assistant_id=assistant, title="Titled")
    model.play(ordering(tools, REFUSAL, REFUSAL))
    ASSISTANTS.post(api, model, "Order", conversation)

    for _ in range(2):
        assert again(api, model, conversation).content

    assert LITE.history(api, conversation) == exchange("Order", "Done.")
    assert (len(tool_server.calls()), results_sent(model)) == (1, ["Sent to shop."])
    expect(again_by_retry_of(api, model, conversation), 200)
    assert len(tool_server.calls()) == 2


def test_an_edit_after_a_failure_starts_afresh(api, model, tools, tool_server):
    turn = Turn.send(api, model.play(ordering(tools, REFUSAL)), tools).finish("failed")
    edit = {"conversation": turn.conversation, "retry_of": turn.run_id, "content": "Other"}

    Turn.send(api, model, tools, **edit).finish()

    assert len(tool_server.calls()) == 2


def test_an_approved_write_is_not_asked_for_again(api, model, register, tool_server):
    asking = register()
    turn = Turn.send(api, model.play(ordering(asking, REFUSAL)), asking)
    turn.answer(*turn.pending())
    turn.finish("failed")

    again = Turn.send(api, model, conversation=turn.conversation, retry_of=turn.run_id).finish()

    assert (again.outcomes, again.detail["output_text"]) == (["Sent to shop."], "Done.")
    assert len(tool_server.calls()) == 1


def test_a_page_regenerates_from_the_result_of_its_write(api, model, tools, tool_server):
    page = Page(api, model.play(ordering(tools, REFUSAL)), tool_servers=[tools.name])
    note = {"type": "file", "mediaType": "text/plain", "url": "data:text/plain;base64,SGk="}
    assert page.send("Order", note).chunks[-1]["type"] == "error"

    page.regenerate()

    assert (page.texts, len(tool_server.calls())) == (["Order", "Done."], 1)
    assert page.stored()[-1] == page.messages[-1]
