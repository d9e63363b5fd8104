"""Registered servers through the Responses API, with the official SDK."""

import openai
import pytest
from openai.types.responses import Response

from tests.dialects.test_responses import STRICT_EVENT, WEATHER, events_of, post, respond
from tests.support.client import expect
from tests.support.messages import user
from tests.support.reply import Reply, ToolCall
from tests.support.shapes import having
from tests.support.tools import offered, results_sent


def mcp(tools, **fields):
    return [{"type": "mcp", "server_label": tools.name} | fields]


def kinds(response):
    return [item.type for item in response.output]


def answers(response, approve=True):
    asked = (item for item in response.output if item.type == "mcp_approval_request")
    return [
        {"type": "mcp_approval_response", "approval_request_id": item.id, "approve": approve}
        for item in asked
    ]


@pytest.fixture
def asking(sdk, model, tools):
    model.play(tools.calling("send_mail", to="a"), Reply("Done."))
    return respond(sdk, model, tools=mcp(tools))


@pytest.mark.parametrize("store", [True, False], ids=["stored", "light"])
def test_the_events_fit_the_sdks_types_and_add_up(api, model, tools, store):
    calls = [tools.call("add", a=1, b=2), tools.call("fail")]
    model.play(Reply("First.", reasoning="Hm", calls=calls), Reply("Done.", reasoning="So"))

    events = events_of(post(api, model, stream=True, store=store, tools=mcp(tools)))

    for event in events:
        STRICT_EVENT.validate_python(event)
    final = events[-1]["response"]
    done = {e["output_index"]: e["item"] for e in events if e["type"].endswith("output_item.done")}
    assert done == dict(enumerate(final["output"]))
    listing, _, _, added, failed, _, _ = Response.model_validate(final).output
    assert "add" in [tool.name for tool in listing.tools]
    assert (added.name, added.output, added.status, failed.status) == (
        "add",
        "3",
        "completed",
        "failed",
    )
    assert "The tool broke" in failed.error.content
    assert [e["type"] for e in events if e.get("item_id") == added.id] == [
        *("response.mcp_call.in_progress", "response.mcp_call_arguments.delta"),
        *("response.mcp_call_arguments.done", "response.mcp_call.completed"),
    ]
    assert final["tools"] == mcp(tools)
    assert not store or api.read(f"/v1/responses/{final['id']}") == final


@pytest.mark.parametrize("way", ["previous_response_id", "conversation", "resending"])
def test_a_loop_with_two_approvals(sdk, any_model, tools, tool_server, stream, way):
    mails = [
        Reply(reasoning="Hm", signature="c2ln", calls=[tools.call("send_mail", to=to)])
        for to in "ab"
    ]
    any_model.play(*mails, Reply("Done."))
    fields = {"conversation": sdk.conversations.create().id} if way == "conversation" else {}
    history, responses = [], []

    def send(items):
        history.extend(items)
        if responses and way == "previous_response_id":
            fields[way] = responses[-1].id
        given = history if way == "resending" else items
        responses.append(respond(sdk, any_model, stream, input=given, tools=mcp(tools), **fields))
        history.extend(item.to_dict(warnings=False) for item in responses[-1].output)
        return responses[-1]

    first = send([user("Go")])
    second = send(answers(first))
    third = send(answers(second, approve=False))
    send([user("More")])

    assert kinds(first) == ["mcp_list_tools", "reasoning", "mcp_approval_request"]
    assert kinds(second) == ["mcp_call", "reasoning", "mcp_approval_request"]
    assert (kinds(third), third.output_text, third.status) == (["message"], "Done.", "completed")
    assert second.output[0].approval_request_id == first.output[-1].id
    assert len({response.id for response in responses}) == 4
    assert [kinds(sdk.responses.retrieve(r.id)) for r in responses] == list(map(kinds, responses))
    assert [response.usage.total_tokens for response in responses] == [18] * 4
    assert b"Sent to a." in any_model.requests[-1].body
    assert len(tool_server.calls()) == 1


def test_an_answer_sent_twice_runs_the_tool_once(sdk, model, asking, tool_server):
    fields = {"previous_response_id": asking.id, "input": answers(asking)}

    first, again = (respond(sdk, model, **fields) for _ in range(2))

    assert (again, len(tool_server.calls())) == (first, 1)
    with pytest.raises(openai.ConflictError):
        respond(sdk, model, **fields | {"input": answers(asking, approve=False)})


def test_the_run_waits_and_can_be_answered_as_any_other(api, sdk, asking):
    run = api.read(f"/v1/runs/{asking.id}")
    expect(api.get(f"/v1/responses/{asking.id}_1"), 404)
    body = {"call_id": run["pending_approvals"][0]["call_id"], "approve": True}

    expect(api.post(f"/v1/runs/{asking.id}/approvals", body), 200)

    assert run["status"] == "waiting"
    events = list(sdk.responses.retrieve(f"{asking.id}_1", stream=True))
    assert events[-1].response.output_text == "Done."


def test_going_on_without_an_answer_is_refused(api, model, asking, member):
    previous = {"previous_response_id": asking.id}
    for fields in (
        previous | {"input": "More"},
        previous | {"input": [user("More"), *answers(asking)]},
        {"input": [*answers(asking), user("More")]},
    ):
        expect(post(api, model, **fields), 400)
    expect(post(member.with_new_key(), model, input=answers(asking)), 400)

    assert api.read(f"/v1/runs/{asking.id}")["status"] == "waiting"


def test_every_request_of_one_response_needs_its_answer(api, sdk, model, tools):
    model.play(Reply(calls=[tools.call("send_mail", to=to) for to in "ab"]))
    first = respond(sdk, model, tools=mcp(tools))

    expect(post(api, model, input=answers(first)[:1]), 400)

    assert len(api.read(f"/v1/runs/{first.id}")["pending_approvals"]) == 2


def test_output_items_can_be_referred_to(sdk, model, asking):
    second = respond(sdk, model, input=answers(asking))
    items = [{"id": item.id} for item in (*asking.output, *second.output)]

    respond(sdk, model, input=[user("Go"), *items, user("More")])

    assert model.context[-3:] == [("tool", "Sent to a."), ("assistant", "Done."), ("user", "More")]


def test_a_function_of_the_client_comes_after_the_approvals(sdk, model, tools):
    model.play(Reply(calls=[ToolCall("weather"), tools.call("send_mail", to="a")]), Reply("Done."))
    first = respond(sdk, model, tools=[WEATHER, *mcp(tools)])
    second = respond(sdk, model, input=answers(first))
    result = {"type": "function_call_output", "call_id": second.output[1].call_id, "output": "Sun"}

    respond(sdk, model, previous_response_id=second.id, input=[result])

    assert (kinds(first)[1:], kinds(second)) == (
        ["mcp_approval_request"],
        ["mcp_call", "function_call"],
    )
    assert results_sent(model) == ["Sun", "Sent to a."]


def test_a_caller_can_narrow_the_rules_and_not_widen_them(sdk, model, tools):
    def first_item(tool, **fields):
        model.play(tools.calling(tool, a=1, b=2, to="a"), Reply("Done."))
        return kinds(respond(sdk, model, tools=mcp(tools, **fields)))[1]

    assert first_item("send_mail", require_approval="never") == "mcp_approval_request"
    assert first_item("add", require_approval="always") == "mcp_approval_request"
    assert first_item("add", allowed_tools=["add"]) == "mcp_call"
    assert offered(model) == [f"{tools.name}__add"]


def test_a_tool_can_be_forced_and_the_calls_limited(sdk, model, tools, tool_server):
    model.play(Reply(calls=[tools.call("add", a=n, b=1) for n in range(3)]), Reply("Done."))
    choice = {"type": "mcp", "server_label": tools.name, "name": "add"}

    answer = respond(sdk, model, tools=mcp(tools), tool_choice=choice, max_tool_calls=2)

    assert model.requests[0].json["tool_choice"]["function"]["name"] == f"{tools.name}__add"
    assert (answer.output_text, len(tool_server.calls()), offered(model)) == ("Done.", 2, [])


def test_a_callers_own_url_is_never_called(api, model, tools, upstream):
    expect(post(api, model, tools=mcp(tools, server_url=upstream.url)), 400)
    error = expect(post(api, model, tools=[{"type": "mcp", "server_label": "unknown"}]), 400)
    expect(post(api, model, store=False, tools=mcp(tools, require_approval="always")), 400)

    assert (error["error"]["code"], upstream.requests) == ("tool_server_not_found", [])


def test_a_conversation_lists_the_call_and_erases_it_with_its_result(
    sdk, model, tools, conversation
):
    model.play(tools.calling("look_up", key="secret"), Reply("Done."))
    respond(sdk, model, tools=mcp(tools), conversation=conversation)
    _, call, _ = sdk.conversations.items.list(conversation, order="asc")

    sdk.conversations.items.delete(call.id, conversation_id=conversation)

    assert call.to_dict() == having(type="mcp_call", output="The value of secret.")
    respond(sdk, model, conversation=conversation)
    assert b"secret" not in model.requests[-1].body


@pytest.mark.parametrize(
    ("policy", "asked"),
    [
        ({"never": {"tool_names": ["add"]}}, ["send_mail"]),
        ({"never": {"read_only": True}}, ["send_mail"]),
        ({"always": {"read_only": False}}, ["send_mail"]),
        ({"always": {"tool_names": ["add"]}}, ["add"]),
        ({"always": {"tool_names": ["add"]}, "never": {"read_only": True}}, ["add", "send_mail"]),
        (None, []),
    ],
)
def test_a_filter_says_which_calls_need_approval(sdk, model, register, policy, asked):
    tools = register(require_approval="never")
    calls = [tools.call("add", a=1, b=2), tools.call("send_mail", to="a")]

    answer = respond(
        sdk, model.play(Reply(calls=calls), Reply()), tools=mcp(tools, require_approval=policy)
    )

    assert [item.name for item in answer.output if item.type == "mcp_approval_request"] == asked


@pytest.mark.parametrize(
    "policy", [{"always": ["add"]}, {"Always": {}}, "yes", {"never": {"read_only": 1}}]
)
def test_a_filter_that_cannot_be_read_is_refused(api, model, tools, policy):
    assert (
        "require_approval"
        in expect(post(api, model, tools=mcp(tools, require_approval=policy)), 400)["error"][
            "message"
        ]
    )


def test_a_server_cannot_be_named_twice(api, model, tools):
    expect(post(api, model, tools=mcp(tools, require_approval="always") + mcp(tools)), 400)


@pytest.mark.parametrize("fields", [{"max_tool_calls": 0}, {"tool_choice": "none"}])
def test_no_tool_runs_where_the_request_allows_none(sdk, model, tools, tool_server, fields):
    model.play(tools.calling("add", a=1, b=2), Reply("Done."))

    assert respond(sdk, model, tools=mcp(tools), **fields).output_text == "Done."
    assert tool_server.calls() == []


def test_a_client_that_keeps_the_history_loses_neither_a_message_nor_a_denial(
    api, sdk, model, asking
):
    history = [user("Go"), *(item.to_dict(warnings=False) for item in asking.output)]
    denial = answers(asking, False)

    expect(post(api, model, input=[*history, user("And this"), *denial]), 400)
    assert respond(sdk, model, input=[*history, *denial]).output_text == "Done."
    respond(sdk, model, input=[*history, *denial, user("More")])

    assert results_sent(model) == ["The call was denied, and not made."]
