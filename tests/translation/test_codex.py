"""The shapes that Codex sends to the Responses API, on a provider of each dialect."""

import json

import pytest

from tests.dialects.test_codex import (
    NO_ARGUMENTS,
    PATCH,
    READ,
    bringing,
    namespace,
    offered,
    output,
)
from tests.dialects.test_responses import post
from tests.support.client import expect
from tests.support.dialects import CHAT, RESPONSES
from tests.support.messages import user
from tests.support.reply import Reply, ToolCall
from tests.support.shapes import having

SEARCH = {"type": "tool_search", "execution": "client", "parameters": NO_ARGUMENTS}
WEB = {"type": "web_search", "external_web_access": False}


def as_json(value):
    return json.loads(json.dumps(value))


@pytest.fixture
def own_model(catalogue):
    model = catalogue.add(dialect=RESPONSES)
    model.upstream.strict = False
    return model


@pytest.mark.parametrize(
    ("arguments", "text"), [({"patch": "x"}, "x"), ({"a": 1, "b": 2}, '{"a": 1, "b": 2}')]
)
def test_free_text_under_another_name_is_not_lost(api, model, arguments, text):
    model.play(Reply(calls=[ToolCall("patch", arguments)]))

    assert output(api, model, tools=[PATCH]) == [having(type="custom_tool_call", input=text)]


def test_tools_of_one_name_stay_apart(api, model):
    tools = [READ | {"name": "a__read"}, READ, namespace("a", READ), namespace("functions", READ)]
    tools.append(namespace("n" * 70, READ))

    def call_each(request):
        return Reply(calls=[ToolCall(tool["function"]["name"]) for tool in request.json["tools"]])

    calls = output(api, model.play(call_each), tools=tools)

    assert len(offered(model)) == 5
    assert [(call.get("namespace"), call["name"]) for call in calls] == [
        *((None, "a__read"), (None, "read"), ("a", "read"), ("functions", "read")),
        ("n" * 70, "read"),
    ]


def test_tools_that_the_client_finds_become_callable(api, model, stream):
    model.play(Reply(calls=[ToolCall("tool_search", {"query": "files"})]), Reply("Found"))
    [call] = output(api, model, stream, tools=[SEARCH])
    found = {"type": "tool_search_output", "execution": "client", "call_id": call["call_id"]}
    found["tools"] = [namespace("files", READ)]

    output(api, model, tools=[SEARCH], input=[user("Hi"), call, found])

    assert call == having(type="tool_search_call", execution="client", arguments={"query": "files"})
    assert list(offered(model)) == ["tool_search", "files__read"]
    assert model.context[-1] == ("tool", "These tools are now available: files__read")


@pytest.mark.parametrize(
    ("choice", "sent", "names"),
    [
        ({"type": "custom", "name": "patch"}, "patch", ["patch", "files__read"]),
        (READ | {"namespace": "files"}, "files__read", ["patch", "files__read"]),
        ({"type": "function", "name": "read"}, "files__read", ["patch", "files__read"]),
        ({"type": "allowed_tools", "mode": "required", "tools": [PATCH]}, None, ["patch"]),
    ],
)
def test_a_choice_of_such_a_tool_is_translated(api, model, choice, sent, names):
    output(api, model, input=[bringing(PATCH, namespace("files", READ))], tool_choice=choice)

    forced = {"type": "function", "function": {"name": sent}}
    assert model.sent["tool_choice"] == (forced if sent else "required")
    assert list(offered(model)) == names


def test_what_other_items_say_reaches_the_model(api, model):
    parts = [{"type": "input_text", "text": "Task: "}]
    parts.append({"type": "encrypted_content", "encrypted_content": "count"})
    items = [
        user("Hi"),
        {"type": "shell_call", "call_id": "s", "action": {"commands": ["ls"]}},
        {"type": "shell_call_output", "call_id": "s", "output": [{"stdout": "a.txt"}]},
        {"type": "agent_message", "id": "a", "author": "/a", "recipient": "/b", "content": parts},
        {"type": "current_time_reminder", "id": "t", "current_time": "noon"},
        {"type": "configuration_update", "reasoning": {"effort": "high"}},
    ]

    output(api, model, input=items, client_metadata={"a": "b"}, reasoning={"effort": "low"})

    _, call, result, from_agent, time = model.sent["messages"]
    assert call["tool_calls"][0]["function"]["name"] == "shell"
    assert (result["role"], "a.txt" in result["content"]) == ("tool", True)
    said = "".join(part["text"] for part in from_agent["content"])
    assert said == "A message from the agent /a to /b:\nTask: count"
    assert (time["content"], model.sent["reasoning_effort"]) == ("The time is now noon.", "high")
    assert "client_metadata" not in model.sent


@pytest.mark.parametrize(
    "item",
    [
        {"type": "compaction", "id": "cmp_1", "encrypted_content": "gAAAAAB"},
        {"type": "agent_message", "id": "a", "content": [{"encrypted_content": "gAAAAAB"}]},
        {"type": "configuration_update", "tools": {"add": []}},
        {"type": "additional_tools", "id": "at_1", "tools": "all"},
        {"type": "of_next_year", "id": "x"},
    ],
)
def test_an_item_that_cannot_be_translated_is_refused_by_name(api, model, item):
    error = expect(post(api, model, input=[user("Hi"), item]), 400)["error"]

    assert (error["param"], item["type"] in error["message"]) == ("input.1.type", True)


@pytest.mark.parametrize("inner", [[7], [{"type": "function"}], [namespace("deep", READ)], None])
def test_a_namespace_of_what_is_no_tool_is_refused(api, model, inner):
    response = post(api, model, tools=[namespace("files") | {"tools": inner}])

    assert expect(response, 400)["error"]["param"] == "tools"


def test_a_responses_provider_gets_it_all_as_it_came(api, own_model):
    call = {"type": "tool_search_call", "call_id": "c", "execution": "client", "arguments": {}}
    found = {"type": "tool_search_output", "call_id": "c", "execution": "client", "tools": [READ]}
    items = [bringing(namespace("files", READ, PATCH)), call, found]
    items += [{"type": "configuration_update", "reasoning": {"effort": "low"}}]
    items += [{"type": "compaction_trigger"}]
    fields = {"input": items, "tool_choice": "none", "parallel_tool_calls": False}

    output(api, own_model, **fields)
    assert own_model.sent == having(**as_json(fields))

    tools = [namespace("files", READ), SEARCH, PATCH, {"type": "apply_patch"}]
    output(api, own_model, tools=tools)
    assert own_model.sent["tools"] == as_json(tools)


HOSTED = [
    {"tools": [READ, WEB]},
    {"tools": [READ, {"type": "tool_search"}]},
    {"tools": [namespace("functions", READ, WEB)]},
    {"input": [bringing(READ, WEB), user("Hi")]},
    {
        "tools": [READ, WEB],
        "tool_choice": {"type": "allowed_tools", "mode": "auto", "tools": [READ, WEB]},
    },
    {"input": [bringing(namespace("functions", READ, WEB)), user("Hi")]},
]


@pytest.mark.parametrize("fields", HOSTED)
def test_a_hosted_tool_is_refused_wherever_it_stands(api, own_model, model, fields):
    errors = [expect(post(api, one, **fields), 400)["error"] for one in (own_model, model)]

    assert errors[0]["code"] == "vendor_feature_not_allowed"
    assert "dropHostedTools" in errors[0]["message"]
    assert own_model.requests == model.requests == []


@pytest.mark.parametrize("fields", HOSTED)
@pytest.mark.parametrize("dialect", [CHAT, RESPONSES])
def test_a_provider_can_drop_hosted_tools_instead(api, catalogue, dialect, fields):
    model = catalogue.add(dialect=dialect, dropHostedTools=True)

    output(api, model, **fields)

    body = model.requests[0].body
    assert (b'"read"' in body, b"_search" in body) == (True, False)


def test_a_provider_that_allows_hosted_tools_keeps_them(api, catalogue):
    model = catalogue.add(dialect=RESPONSES, dropHostedTools=True, allowVendorFeatures=True)
    model.upstream.strict = False

    output(api, model, tools=[WEB])

    assert model.sent["tools"] == [WEB]


def test_a_change_of_tools_is_passed_on_unless_it_adds_a_hosted_one(api, own_model):
    def changing(**tools):
        return [user("Hi"), {"type": "configuration_update", "tools": tools}]

    allowed = changing(add=[{"definition": READ}], remove=[{"reference": WEB}])
    output(api, own_model, input=allowed)

    assert own_model.sent["input"][1] == allowed[1]
    for way in ("add", "replace"):
        expect(post(api, own_model, input=changing(**{way: [{"definition": WEB}]})), 400)


def test_a_hosted_tool_that_a_system_message_adds_is_refused_or_dropped(api, catalogue):
    definition = {"type": "code_execution_20250825", "name": "code_execution"}
    addition = {
        "type": "tool_addition",
        "tool": {"type": "tool_definition", "definition": definition},
    }
    body = {"max_tokens": 9, "messages": [user("Hi"), {"role": "system", "content": [addition]}]}
    refusing, dropping = (catalogue.add("claude", dropHostedTools=on) for on in (False, True))

    expect(api.post("/v1/messages", body | {"model": refusing.name}), 400)
    expect(api.post("/v1/messages", body | {"model": dropping.name}), 200)

    assert b"code_execution" not in dropping.requests[0].body


def test_a_forced_hosted_tool_is_not_dropped(api, catalogue):
    model = catalogue.add(dialect=RESPONSES, dropHostedTools=True)

    expect(post(api, model, tools=[READ, WEB], tool_choice={"type": "web_search"}), 400)


def test_a_namespaces_description_is_not_multiplied(api, model):
    tools = [READ | {"name": f"read{number}"} for number in range(200)]

    output(api, model, tools=[namespace("files", *tools) | {"description": "x" * 100_000}])

    assert 100_000 < len(model.requests[0].body) < 200_000


def test_a_screenshot_stays_an_image(api, model):
    shot = {"type": "computer_screenshot", "image_url": "data:image/png;base64,aGk="}
    call = {"type": "computer_call", "call_id": "c", "action": {"type": "screenshot"}}
    result = {"type": "computer_call_output", "call_id": "c", "output": shot}

    output(api, model, input=[user("Hi"), call, result])

    assert model.context[-1] == ("user", [having(image_url={"url": shot["image_url"]})])


def test_calls_that_share_an_id_get_their_own(api, model):
    model.play(Reply(calls=[ToolCall("read", id="same"), ToolCall("read", id="same")]))

    assert len({call["call_id"] for call in output(api, model, tools=[READ])}) == 2
