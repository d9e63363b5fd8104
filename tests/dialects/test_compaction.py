"""A long history becomes a summary that any provider can go on from."""

import pytest

from tests.dialects.test_codex import READ, bringing, output
from tests.dialects.test_responses import respond
from tests.support.client import expect
from tests.support.messages import user
from tests.support.reply import Reply
from tests.support.shapes import having

RULES = {"role": "developer", "content": "Be brief"}
HISTORY = [
    RULES,
    user("What is in a?"),
    {"type": "function_call", "call_id": "c", "name": "read", "arguments": "{}"},
    {"type": "function_call_output", "call_id": "c", "output": "A long file"},
    {"role": "assistant", "content": "A long answer"},
]


def test_a_compacted_history_serves_on_another_provider(sdk, any_model, model):
    any_model.play(Reply("a holds é"))

    compacted = sdk.responses.compact(model=any_model.name, input=HISTORY, tools=[READ])
    respond(
        sdk,
        model,
        input=[*(item.to_dict(warnings=False) for item in compacted.output), user("And b?")],
    )

    assert b"A long file" in any_model.requests[0].body
    assert (compacted.object, compacted.usage.total_tokens) == ("response.compaction", 18)
    assert [item.type for item in compacted.output] == ["message", "message", "compaction"]
    rules, question, (role, summary), last = model.context
    assert (rules, question) == (("system", "Be brief"), ("user", "What is in a?"))
    assert (role, summary.endswith("\n\na holds é"), last) == ("user", True, ("user", "And b?"))


def test_a_stored_response_is_compacted_and_a_summary_replaces_the_last(sdk, model):
    first = respond(sdk, model.play(Reply("One"), Reply("First"), Reply("Second")))

    once = sdk.responses.compact(model=model.name, previous_response_id=first.id)
    twice = sdk.responses.compact(
        model=model.name, input=[i.to_dict(warnings=False) for i in once.output]
    )

    assert b"One" in model.requests[1].body
    assert b"First" in model.requests[2].body
    assert [item.type for item in twice.output] == ["message", "compaction"]


def test_only_the_users_newest_messages_are_kept(sdk, model):
    items = [bringing(READ), user("old " * 15_000), user("new " * 15_000)]

    tools, kept, _ = sdk.responses.compact(model=model.name, input=items).output

    assert (tools.type, kept.content[0].text[:3]) == ("additional_tools", "new")


@pytest.mark.parametrize("reply", [Reply("Half a summ", finish="length"), Reply(" ")])
def test_a_summary_that_is_not_whole_replaces_nothing(api, model, reply):
    body = {"model": model.play(reply).name, "input": HISTORY}

    error = expect(api.post("/v1/responses/compact", body), 502)["error"]
    body["input"] = [*HISTORY, {"type": "compaction_trigger"}]
    triggered = expect(api.post("/v1/responses", body), 200)

    assert error["code"] == "compaction_failed"
    assert triggered == having(status="incomplete", output=[])


def test_compacting_needs_a_model_and_is_charged(api, model):
    expect(api.post("/v1/responses/compact", {"input": "Hi"}), 400)
    expect(api.post("/v1/responses/compact", {"input": "Hi", "model": model.name}), 200)

    assert api.usage(requests=1)["completion_tokens"] == 7


def test_a_trigger_gives_one_item_where_the_vendor_cannot_compact(api, model, stream):
    model.play(Reply("a holds ", "é", reasoning="Hm"), Reply("Fine"))
    trigger = {"type": "compaction_trigger"}

    [item] = output(api, model, stream, input=[*HISTORY, trigger], tools=[READ])
    assert model.sent["tool_choice"] == "none"
    output(api, model, input=[item, user("And b?")])

    assert item["type"] == "compaction"
    assert model.context[0][1].endswith("a holds é")


@pytest.mark.parametrize("way", ["previous_response_id", "conversation", "reference"])
def test_a_stored_trigger_fires_once_and_its_summary_is_used(sdk, model, any_model, way):
    kept = {"conversation": sdk.conversations.create().id} if way == "conversation" else {}
    items = [*HISTORY, {"type": "compaction_trigger"}]
    first = respond(sdk, model.play(Reply("a holds one")), input=items, **kept)
    if way == "previous_response_id":
        kept = {way: first.id}
    before = [{"id": first.output[0].id}] if way == "reference" else []

    answer = respond(sdk, any_model, input=[*before, user("And b?")], **kept)

    body = any_model.requests[-1].body
    assert answer.output_text == "Hello there"
    assert (b"a holds one" in body, b"A long file" in body, b"compaction" in body) == (
        True,
        False,
        False,
    )


def test_a_format_does_not_apply_to_the_summary_and_stays_for_later(sdk, model):
    shape = {"type": "json_schema", "name": "a", "schema": {"type": "object"}}
    update = {"type": "configuration_update", "text": {"format": shape}}

    compacted = sdk.responses.compact(model=model.name, input=[user("Hi"), update])

    assert "response_format" not in model.sent
    assert [item.type for item in compacted.output] == ["message", update["type"], "compaction"]
