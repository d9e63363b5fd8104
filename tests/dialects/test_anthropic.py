"""What the Anthropic Messages API does beyond the matrix."""

import anthropic
import pydantic
import pytest

from tests.dialects.sdks import Anthropic, anthropic_client
from tests.support.client import GREETING, expect
from tests.support.dialects import ANTHROPIC, CHAT
from tests.support.dialects import anthropic as vendor
from tests.support.messages import user
from tests.support.reply import Failure, Reply, ToolCall
from tests.support.script import json_body
from tests.support.sse import EventStream

pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)

CACHED = {"cache_control": {"type": "ephemeral", "ttl": "1h"}}
USE = {"type": "tool_use", "id": "toolu_1", "name": "Read", "input": {"file_id": "notes"}}
READ = [{"type": "text", "text": "A line"} | CACHED, {"type": "tool_reference", "tool_name": "Ls"}]
CODING_AGENT = {
    "max_tokens": 32000,
    "system": [{"type": "text", "text": "You code."}, {"type": "text", "text": "Well."} | CACHED],
    "messages": [
        user([{"type": "text", "text": "Read it"} | CACHED]),
        {"role": "assistant", "content": [USE | CACHED]},
        user([{"type": "tool_result", "tool_use_id": "toolu_1", "content": READ} | CACHED]),
    ],
    "tools": [{"name": "Read", "input_schema": {"type": "object", "properties": {}}} | CACHED],
    "metadata": {"user_id": "someone"},
    "thinking": {"type": "adaptive", "display": "omitted"},
    "output_config": {"effort": "high"},
    "context_management": {"edits": [{"type": "clear_thinking_20251015", "keep": "all"}]},
}
BETAS = ["context-management-2025-06-27", "interleaved-thinking-2025-05-14"]


@pytest.fixture
def claude(api):
    with anthropic_client(api) as client:
        yield client


def post(api, model, path="/v1/messages", **fields):
    body = {"model": str(model), "max_tokens": 64, "messages": GREETING} | fields
    return api.post(path, body, stream=True)


def refusal(response, status=400, kind="invalid_request_error"):
    body = expect(response, status)
    assert (body["type"], body["error"]["type"]) == ("error", kind)
    assert body["request_id"] == response.headers["Request-Id"]
    return body["error"]["message"]


def test_a_coding_agents_request_reaches_anthropic_as_it_came(claude, catalogue):
    model = catalogue.add(dialect=ANTHROPIC)

    claude.beta.messages.create(model=model.name, betas=BETAS, **CODING_AGENT)

    assert model.sent == CODING_AGENT | {"model": model.name}
    assert model.requests[0].headers["anthropic-beta"] == ",".join(BETAS)


def test_a_coding_agents_request_works_anywhere(claude, catalogue, dialect):
    model = catalogue.add(dialect=dialect, entry={"modelConfig": {"maxTokens": 8192}})

    answer = claude.beta.messages.create(model=model.name, betas=BETAS, **CODING_AGENT)

    sent, is_foreign = str(model.sent), dialect != ANTHROPIC
    assert answer.content[0].text == "Hello there"
    assert all(words in sent for words in ("You code.", "Well.", "A line"))
    assert "8192" in sent
    assert ("cache_control" not in sent) == is_foreign
    assert ("anthropic-beta" not in model.requests[0].headers) == is_foreign


def test_a_call_may_only_warm_the_cache(claude, catalogue):
    same = catalogue.add(dialect=ANTHROPIC).play(Reply(finish="length"))
    other = catalogue.add(dialect=CHAT).play(Reply("A", finish="length"))

    for model in (same, other):
        answer = claude.messages.create(model=model.name, max_tokens=0, messages=GREETING)
        assert answer.stop_reason == "max_tokens"

    assert (same.sent["max_tokens"], other.sent["max_tokens"]) == (0, 1)


def test_structured_output_parses(claude, any_model):
    class City(pydantic.BaseModel):
        inhabitants: int

    any_model.play(Reply('{"inhabitants": 7}'))

    answer = claude.messages.parse(
        model=any_model.name, max_tokens=64, messages=GREETING, output_format=City
    )

    assert answer.parsed_output == City(inhabitants=7)
    assert "inhabitants" in str(any_model.sent)


def test_redacted_and_native_blocks_go_both_ways(api, catalogue, stream):
    blocks = [
        {"type": "redacted_thinking", "data": "c2VjcmV0"},
        {"type": "server_tool_use", "id": "srvtoolu_1", "name": "web_search", "input": {"q": "a"}},
        {"type": "text", "text": "Found"},
    ]
    model = catalogue.add(dialect=ANTHROPIC)
    model.play(json_body(vendor.message(blocks, "end_turn", input_tokens=1, output_tokens=1)))
    client = Anthropic(api)

    client.ask(model, [*GREETING, *client.ask(model, GREETING, stream).echo, user("And?")])

    assert model.sent["messages"][1]["content"] == blocks


def test_thinking_that_a_client_drops_is_put_back(api, catalogue):
    calling = Reply(reasoning="Hm", signature="c2ln", calls=[ToolCall("weather")])
    model = catalogue.add(dialect=ANTHROPIC).play(calling, Reply("Mild"))
    client = Anthropic(api)
    turn = client.ask(model, GREETING, stream=True)

    only_the_call = {"role": "assistant", "content": turn.echo[0]["content"][1:]}
    client.ask(model, [*GREETING, only_the_call, *client.results(turn.calls, "Mild")])

    assert model.sent["messages"][1]["content"][0]["signature"] == "c2ln"


def test_pings_fill_a_silence_and_a_stopped_run_ends_normally(api, claude, model, pause):
    model.play(Reply("Half", pause))
    request = {"model": model.name, "max_tokens": 64, "messages": GREETING}

    with claude.messages.stream(**request) as helper:
        watched = EventStream(post(api, model, stream=True))
        next(event for event in watched if event.name == "ping")
        for response in (helper.response, watched.response):
            expect(api.interrupt(response.headers["X-Run-Id"]), 200)
        final = helper.get_final_message()

    *_, delta, stop = watched
    assert (final.content[0].text, final.stop_reason) == ("Half", "end_turn")
    assert (delta.json()["interrupted"], stop.name) == (True, "message_stop")


def test_tokens_are_counted_by_anthropic(claude, catalogue):
    model = catalogue.add(dialect=ANTHROPIC).play(json_body({"input_tokens": 321}))

    count = claude.messages.count_tokens(model=model.name, messages=GREETING)

    assert count.to_dict() == {"input_tokens": 321}
    assert model.requests[0].path == "/v1/messages/count_tokens"
    assert set(model.sent) == {"model", "messages"}


@pytest.mark.parametrize("spoken", [CHAT, ANTHROPIC])
def test_tokens_are_estimated_when_the_vendor_cannot_count(claude, catalogue, spoken):
    model = catalogue.add(dialect=spoken).play(json_body({}, 404))

    count = claude.messages.count_tokens(model=model.name, messages=[user("word " * 400)])

    assert count.estimated
    assert 400 < count.input_tokens < 600


@pytest.mark.parametrize("path", ["/v1/messages", "/v1/messages/count_tokens"])
@pytest.mark.parametrize(
    "feature",
    [
        {"tools": [{"type": "web_search_20250305", "name": "web_search"}]},
        {"mcp_servers": [{"type": "url", "name": "one"}]},
        {"container": "container_1"},
        {"thread": {"type": "continue", "previous_message_id": "msg_1"}},
        {"messages": [user([{"type": "document", "source": {"type": "file", "file_id": "f"}}])]},
    ],
    ids=lambda feature: next(iter(feature)),
)
def test_vendor_features_need_the_providers_consent(api, catalogue, path, feature):
    guarded = catalogue.add(dialect=ANTHROPIC)
    trusting = catalogue.add(dialect=ANTHROPIC, allowVendorFeatures=True)
    trusting.upstream.strict = False

    assert "allowVendorFeatures" in refusal(post(api, guarded, path, **feature))
    expect(post(api, trusting, path, **feature), 200)

    assert (len(guarded.requests), len(trusting.requests)) == (0, 1)


def test_errors_raise_the_matching_exception(api, claude, model):
    request = {"max_tokens": 64, "messages": GREETING}
    model.play(Failure(400, "The maximum context length is 4096"))

    with pytest.raises(anthropic.AuthenticationError):
        anthropic_client(api.using("wrong")).messages.create(model=model.name, **request)
    with pytest.raises(anthropic.NotFoundError):
        claude.messages.create(model="unknown", **request)
    with pytest.raises(anthropic.BadRequestError, match="prompt is too long"):
        claude.messages.create(model=model.name, **request)


def test_the_key_may_come_as_x_api_key(api, model):
    body = {"model": model.name, "max_tokens": 64, "messages": GREETING}

    expect(api.using(None).post("/v1/messages", body, {"x-api-key": api.token}), 200)
    refusal(api.using(None).post("/v1/messages", body), 401, "authentication_error")
