"""Replies that few servers send, and that are easy to take for something else."""

import pytest

from tests.support.dialects import ANTHROPIC, RESPONSES
from tests.support.script import frame

DONE = b"data: [DONE]\n\n"


def delta(finish=None, **fields):
    return frame({"choices": [{"index": 0, "delta": fields, "finish_reason": finish}]})


@pytest.mark.parametrize(
    "ending",
    [
        frame({"message": "Broke", "code": 500}),
        frame({"x_groq": {"error": "Broke"}}),
        delta("abort"),
    ],
    ids=["flat error", "groq", "abort"],
)
def test_an_error_before_done_is_no_success(api, model, ending):
    answer = api.ask(model.play([delta(content="Half"), ending, DONE]), stream=True)

    assert (answer.text, answer.finish, bool(answer.error)) == ("Half", None, True)


def test_a_tools_name_may_come_after_its_id(api, model):
    fragments = ({"id": "call_1"}, {"function": {"name": "add", "arguments": "{}"}})
    model.play([*(delta(tool_calls=[{"index": 0} | f]) for f in fragments), delta("tool_calls")])

    answer = api.ask(model, stream=True)

    assert (answer.tool_calls[0]["id"], answer.calls) == ("call_1", [("add", {})])


def test_a_message_that_is_only_in_the_last_event_is_read(api, catalogue):
    thought = {"type": "reasoning", "id": "rs", "summary": [{"text": "Hm"}]}
    said = {"type": "message", "content": [{"type": "output_text", "text": "Yes"}]}
    done = frame({"type": "response.output_item.done", "output_index": 0, "item": thought})
    completed = frame({"type": "response.completed", "response": {"output": [thought, said]}})

    answer = api.ask(catalogue.add(dialect=RESPONSES).play([done, completed]), stream=True)

    assert (answer.reasoning, answer.text) == ("Hm", "Yes")


def test_a_whole_reply_inside_message_start_is_read(api, catalogue):
    message = {"content": [{"type": "text", "text": "Yes"}], "stop_reason": "end_turn"}
    model = catalogue.add(dialect=ANTHROPIC).play(
        [frame({"type": "message_start", "message": message})]
    )

    assert api.ask(model, stream=True).text == "Yes"
