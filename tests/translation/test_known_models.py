"""What today's models take is sent to them on the first call."""

import json
import re

import pytest

from providers.catalogue.facts import bundled
from providers.catalogue.vendors import VENDORS
from tests.support.client import GREETING, expect
from tests.support.dialects import GEMINI, RESPONSES, gemini, responses
from tests.support.messages import WEATHER, user
from tests.support.reply import Reply, ToolCall
from tests.support.script import json_body
from tests.support.server import REPOSITORY

PDF = {"type": "file", "file": {"file_data": "data:application/pdf;base64,JVBERi0="}}
LONG_NAME = "a" * 65


def with_schema(schema):
    return {"type": "json_schema", "json_schema": {"name": "answer", "schema": schema}}


def test_no_adapter_names_a_model():
    names = re.compile(r"gpt-|claude-|gemini-\d|grok-|llama-|qwen|opus|sonnet|\bo\d\b", re.I)
    adapters = [*(REPOSITORY / "providers").rglob("*.py"), *(REPOSITORY / "engine").rglob("*.py")]

    assert [path.name for path in adapters if names.search(path.read_text())] == ["vendors.py"]


@pytest.mark.parametrize(
    ("name", "fields", "path"),
    [
        ("gpt-5.6-luna", {"tools": [WEATHER]}, "/v1/responses"),
        ("gpt-7-nova", {"tools": [WEATHER]}, "/v1/responses"),
        ("gpt-5.6-luna", {"tools": [WEATHER], "reasoning_effort": "none"}, "/v1/chat/completions"),
        ("gpt-5.6-luna", {}, "/v1/chat/completions"),
        ("gpt-5.5-pro-2026-04-23", {}, "/v1/responses"),
        ("gpt-5.3-codex", {}, "/v1/responses"),
        ("gpt-4o", {"tools": [WEATHER]}, "/v1/chat/completions"),
    ],
)
def test_openai_gets_the_api_that_the_model_needs(api, catalogue, name, fields, path):
    model = catalogue.add("openai", name=name)

    assert api.ask(model, prompt_cache_key="k", **fields).text == "Hello there"

    assert [request.path for request in model.requests] == [path]
    assert model.sent["prompt_cache_key"] == "k"


@pytest.mark.parametrize(
    ("name", "limit"),
    [("claude-haiku-4-5", 64_000), ("claude-opus-5", 128_000), ("claude-3-5-haiku-latest", 8192)],
)
def test_claude_gets_its_own_limit(sent_to, name, limit):
    assert sent_to("claude", name)["max_tokens"] == limit


@pytest.mark.parametrize(("asked", "sent"), [(None, 64), (10, 10), (5000, 64)])
def test_the_operators_limit_is_the_default_and_the_cap(api, catalogue, dialect, asked, sent):
    model = catalogue.add(dialect=dialect, entry={"modelConfig": {"maxTokens": 64}})

    api.ask(model, max_tokens=asked, reasoning_effort="high")

    [limit] = re.findall(r'"max\w*[tT]okens":(\d+)', model.requests[0].body.decode())
    assert int(limit) == (max(sent, 16) if dialect == RESPONSES else sent)


@pytest.mark.parametrize(
    ("vendor", "name", "asked", "sent"),
    [
        ("claude", "claude-fable-5", "none", "low"),
        ("claude", "claude-opus-5", "xhigh", "xhigh"),
        ("claude", "claude-sonnet-4-6", "xhigh", "high"),
        ("claude", "claude-opus-5", "minimal", "low"),
        ("mistral", "mistral-small-latest", "medium", "high"),
        ("mistral", "mistral-small-latest", "none", "none"),
        ("groq", "qwen/qwen3.6-27b", "medium", "default"),
        ("groq", "openai/gpt-oss-120b", "xhigh", "high"),
        ("cerebras", "gpt-oss-120b", "none", "low"),
        ("gemini", "gemini-3.5-flash", "medium", "medium"),
        ("gemini", "gemini-3.7-flash", "none", "low"),
        ("openai", "gpt-5-mini", "none", "minimal"),
        ("bedrock", "us.anthropic.claude-fable-5", "none", "low"),
        ("bedrock", "us.amazon.nova-2-lite-v1:0", "max", "high"),
    ],
)
def test_an_effort_becomes_the_nearest_that_the_model_has(sent_to, vendor, name, asked, sent):
    body = json.dumps(sent_to(vendor, name, reasoning_effort=asked))

    assert re.findall(r'(?:[eE]ffort|thinkingLevel)": "(\w+)"', body) == [sent]
    assert "disabled" not in body


@pytest.mark.parametrize(
    "thinking", [{"type": "disabled"}, {"type": "enabled", "budget_tokens": 2000}]
)
def test_an_anthropic_clients_own_thinking_is_changed_only_if_it_must_be(api, catalogue, thinking):
    old, new = (catalogue.add("claude", name=n) for n in ("claude-haiku-4-5", "claude-fable-5"))

    for model in (old, new):
        body = {"model": model.name, "max_tokens": 4000, "messages": GREETING, "thinking": thinking}
        expect(api.post("/v1/messages", body), 200)

    assert (old.sent["thinking"], new.sent["thinking"]["type"]) == (thinking, "adaptive")


@pytest.mark.parametrize(
    ("name", "choice"), [("claude-fable-5-1", "auto"), ("claude-opus-5", "any")]
)
def test_a_model_that_cannot_be_forced_is_asked(sent_to, name, choice):
    body = sent_to("claude", name, tools=[WEATHER], tool_choice="required")

    assert body["tool_choice"] == {"type": choice}
    assert ("by calling one of the tools" in str(body["messages"][-1])) == (choice == "auto")


def test_a_schema_is_closed_for_claude_and_its_other_rules_are_described(sent_to):
    age = {"type": "integer", "minimum": 1, "description": "In years"}
    pets = {"type": "array", "minItems": 2, "items": {"$ref": "#/$defs/Pet"}}
    pet = {"type": "object", "properties": {"minimum": {"oneOf": [age, {"type": "null"}]}}}
    schema = {"type": "object", "properties": {"pets": pets}, "$defs": {"Pet": pet}}

    body = sent_to("claude", "claude-opus-5", response_format=with_schema(schema))

    sent = body["output_config"]["format"]["schema"]
    assert sent["additionalProperties"] is sent["$defs"]["Pet"]["additionalProperties"] is False
    assert "minItems" not in sent["properties"]["pets"]
    number, _ = sent["$defs"]["Pet"]["properties"]["minimum"]["anyOf"]
    assert number == {
        "type": "integer",
        "description": 'In years\n\nIt must also fit: {"minimum":1}',
    }


@pytest.mark.parametrize(
    "inner", [{"$ref": "#"}, {}, {"type": "object", "additionalProperties": {"type": "integer"}}]
)
def test_a_schema_that_claude_cannot_be_held_to_is_told_to_it(sent_to, inner):
    schema = {"type": "object", "properties": {"inner": inner}}
    tool = {"type": "function", "function": {"name": "f", "parameters": schema, "strict": True}}

    body = sent_to("claude", "claude-opus-5", response_format=with_schema(schema), tools=[tool])

    assert "output_config" not in body
    assert json.dumps(schema, separators=(",", ":")) in body["system"]
    assert body["tools"] == [{"name": "f", "input_schema": schema}]


def test_another_dialects_tool_is_made_valid_for_openai(api, catalogue):
    model = catalogue.add("openai")
    choices = [
        {"properties": {"tags": {"type": "array"}}},
        {"properties": {"id": {"type": "STRING"}}},
    ]
    tool = {"name": "find", "input_schema": {"anyOf": choices}, "strict": True}

    body = {"model": model.name, "max_tokens": 9, "messages": GREETING, "tools": [tool]}
    expect(api.post("/v1/messages", body), 200)

    function = model.sent["tools"][0]["function"]
    assert (function["strict"], "anyOf" in function["parameters"]) == (False, False)
    properties = {"tags": {"type": "array", "items": {}}, "id": {"type": "string"}}
    assert function["parameters"]["properties"] == properties


def test_fields_that_a_vendor_lacks_are_dropped_or_renamed(sent_to):
    assert "Penalty" not in str(sent_to("gemini", "gemini-3.5-flash", frequency_penalty=1))

    body = sent_to("mistral", "mistral-small-latest", [user([PDF])], store=False, seed=7)

    assert (body.keys() & {"store", "seed"}, body["random_seed"]) == (set(), 7)
    document = {"type": "document_url", "document_url": PDF["file"]["file_data"]}
    assert body["messages"][0]["content"] == [document]


def test_text_that_only_begins_like_a_stop_is_kept(api, catalogue, stream):
    model = catalogue.add("claude").play(Reply("One\n", "Two\n"))

    assert api.ask(model, stream=stream, stop="\n\n").text == "One\nTwo\n"


@pytest.mark.parametrize(("vendor", "name"), [("openai", LONG_NAME), ("claude", "files.read")])
def test_a_tools_name_is_made_valid_and_restored(api, catalogue, stream, vendor, name):
    def calling(request):
        [sent] = set(re.findall(r'"name":"([^"]+)"', request.body.decode()))
        assert re.fullmatch(r"[\w-]{1,64}", sent)
        return Reply(calls=[ToolCall(sent)])

    model, function = catalogue.add(vendor).play(calling), {"function": {"name": name}}
    earlier = {"role": "assistant", "tool_calls": [{"id": "c1"} | function]}
    messages = [*GREETING, earlier, {"role": "tool", "tool_call_id": "c1", "content": "Done"}]

    answer = api.ask(model, messages, stream, tools=[function], tool_choice=function)

    assert answer.calls == [(name, {})]


def test_a_reply_that_gemini_would_continue_is_marked_as_cut(api, catalogue):
    paused = gemini.candidate({"text": "So far"}, finish="CONTINUATION")

    answer = api.ask(catalogue.add(dialect=GEMINI).play(json_body(paused)))

    assert (answer.text, answer.finish) == ("So far", "length")


def test_streamed_summaries_are_paragraphs(api, catalogue):
    deltas = [
        responses.event("response.reasoning_summary_text.delta", delta=text, summary_index=index)
        for index, text in ((0, "**Pl"), (0, "an**"), (1, "**Check**"))
    ]
    done = responses.event("response.completed", response=responses.response([]))

    answer = api.ask(catalogue.add(dialect=RESPONSES).play([*deltas, done]), stream=True)

    assert answer.reasoning == "**Plan**\n\n**Check**"


@pytest.mark.parametrize("name", ["claude-haiku-4-5", "claude-sonnet-4-6", "claude-3-7-sonnet"])
def test_a_minor_version_is_not_taken_for_a_later_generation(name):
    facts = bundled(VENDORS["claude"], name)

    assert (facts.binds_thinking, "xhigh" in (facts.efforts or ())) == (None, False)
