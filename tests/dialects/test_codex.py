"""What Codex needs of the Responses API, beyond the translation of one request."""

import pytest

from tests.dialects.test_responses import STRICT_EVENT, events_of, post
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, GEMINI
from tests.support.messages import user
from tests.support.reply import Reply, ToolCall
from tests.support.shapes import having

NO_ARGUMENTS = {"type": "object", "properties": {}}
READ = {"type": "function", "name": "read", "description": "Reads.", "parameters": NO_ARGUMENTS}
GRAMMAR = {"type": "grammar", "syntax": "lark", "definition": "start: PATCH"}
PATCH = {"type": "custom", "name": "patch", "description": "Edits.", "format": GRAMMAR}


def namespace(name, *tools):
    return {"type": "namespace", "name": name, "description": f"About {name}.", "tools": tools}


def bringing(*tools):
    return {"type": "additional_tools", "id": "at_1", "role": "developer", "tools": tools}


def offered(model):
    return {tool["function"]["name"]: tool["function"] for tool in model.sent.get("tools", ())}


def output(api, model, stream=False, **fields):
    response = post(api, model, stream=stream, store=False, **fields)
    if not stream:
        return expect(response, 200)["output"]
    events = events_of(response)
    for event in events:
        STRICT_EVENT.validate_python(event)
    return [event["item"] for event in events if event["type"] == "response.output_item.done"]


@pytest.fixture(params=[CHAT, ANTHROPIC, GEMINI])
def other_model(request, catalogue):
    return catalogue.add(dialect=request.param)


def test_a_loop_with_namespaces_and_free_text_works_in_any_dialect(api, other_model, stream):
    calls = [ToolCall("files__read", {"path": "a"}), ToolCall("patch", {"input": '+"é"\n'})]
    other_model.play(Reply(reasoning="Hm", signature="c2ln", calls=calls), Reply("Done"))
    items = [bringing(namespace("files", READ), namespace("functions", PATCH)), user("Go")]

    *thoughts, read, patch = output(api, other_model, stream, input=items)
    results = [
        {"type": "function_call_output", "call_id": read["call_id"], "output": "Text of a"},
        {"type": "custom_tool_call_output", "call_id": patch["call_id"], "output": "Patched"},
    ]
    [answer] = output(api, other_model, stream, input=[*items, *thoughts, read, patch, *results])

    assert read == having(type="function_call", name="read", namespace="files")
    assert patch == having(
        type="custom_tool_call", name="patch", namespace="functions", input='+"é"\n'
    )
    assert answer["content"][0]["text"] == "Done"
    body = other_model.requests[-1].body.decode()
    assert all(said in body for said in ("Text of a", "Patched", "start: PATCH", "About files."))
    assert "Tool result:" not in body


def test_a_websocket_is_refused_so_that_the_client_falls_back_at_once(api):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket"}

    assert api.get("/v1/responses", headers=upgrade).status_code == 426
    assert api.get("/v1/responses").status_code == 426


def test_tools_and_instructions_outlast_the_turns_that_are_cut(api, catalogue):
    model = catalogue.add(entry={"modelConfig": {"context": 2000}})
    exchange = [user("long " * 300), {"role": "assistant", "content": "long " * 300}]
    rule = {"role": "developer", "content": "A rule"}
    items = [user("First"), bringing(READ), rule, *exchange * 6, user("Last")]

    output(api, model, input=items, truncation="auto")

    assert (list(offered(model)), model.context[0]) == (["read"], ("system", "A rule"))
    assert b"First" not in model.requests[0].body
