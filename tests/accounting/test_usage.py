"""Every call is counted, and priced where the price is known."""

from datetime import UTC, datetime

import pytest

from tests.support.apis import LITE
from tests.support.back_ends import both_back_ends
from tests.support.client import GREETING, expect
from tests.support.dialects import anthropic
from tests.support.reply import Failure, Reply, Usage
from tests.support.script import Cut, json_body
from tests.support.waiting import eventually

pytestmark = both_back_ends

PRICED = {"modelConfig": {"price": {"input": 2, "output": 10}}}


def test_a_configured_price_gives_the_cost(api, catalogue, stream):
    api.ask(catalogue.add(entry=PRICED).play(Reply("Hi", usage=Usage(1000, 100))), stream=stream)

    total = api.usage(requests=1)

    assert (total["prompt_tokens"], total["completion_tokens"]) == (1000, 100)
    assert (total["cost_usd"], total["estimated_tokens"]) == (pytest.approx(0.003), 0)


def test_a_well_known_model_is_priced_from_the_bundled_table(api, catalogue):
    model = catalogue.add("openai", name="gpt-4o-2024-08-06")
    api.ask(model.play(Reply("Hi", usage=Usage(1000, 100, cached=400))))

    assert api.usage(requests=1)["cost_usd"] == pytest.approx(600 * 2.5e-6 + 400 * 1.25e-6 + 100e-5)


def claude_saying(**usage):
    return json_body(anthropic.message([{"type": "text", "text": "Hi"}], "end_turn", **usage))


def test_an_hours_cache_and_web_searches_have_their_own_prices(api, catalogue):
    reply = claude_saying(
        cache_creation_input_tokens=3000,
        cache_creation={"ephemeral_5m_input_tokens": 1000, "ephemeral_1h_input_tokens": 2000},
        server_tool_use={"web_search_requests": 3},
    )
    api.ask(catalogue.add("claude", name="claude-haiku-4-5").play(reply))

    assert api.usage(requests=1)["cost_usd"] == pytest.approx(1000 * 1.25e-6 + 2000 * 2e-6 + 0.03)


def test_a_compaction_is_charged_and_shown_to_the_client_once(api, catalogue):
    answering = {"input_tokens": 50, "output_tokens": 5}
    compacting = {"type": "compaction", "input_tokens": 9000, "output_tokens": 300}
    usage = answering | {"iterations": [compacting, {"type": "message"} | answering]}
    model = catalogue.add("claude").play(claude_saying(**usage))

    body = {"model": model.name, "max_tokens": 64, "messages": GREETING}
    shown = expect(api.post("/v1/messages", body), 200)["usage"]

    total = api.usage(requests=1)
    assert (total["prompt_tokens"], total["completion_tokens"]) == (9050, 305)
    assert shown == shown | usage


def test_an_unknown_price_is_null_and_not_zero(api, model):
    api.ask(model)

    total = api.usage(requests=1)

    assert (total["cost_usd"], total["unpriced_calls"]) == (None, 1)


def test_a_stopped_call_is_counted_by_estimate(api, model, pause):
    stream = api.open_stream(model.play(Reply("Twelve chars", pause))).read_until("Twelve chars")

    api.interrupt(stream.run_id)

    total = api.usage(requests=1)
    assert total["completion_tokens"] == 3
    assert total["estimated_tokens"] == total["total_tokens"] > 3


def test_both_calls_of_a_continued_reply_count_and_outlive_the_conversation(api, model):
    turn = LITE.send(api, model.play(Reply("Twelve chars", Cut.END), Reply(", so")), "Hi")

    expect(api.delete(f"/v1/conversations/{turn.conversation}"), 204)

    total = api.usage(requests=1)
    assert (total["completion_tokens"], total["total_tokens"] - total["estimated_tokens"]) == (
        10,
        18,
    )


def test_usage_is_grouped_and_seen_only_by_those_it_concerns(server, admin, catalogue):
    account = server.add_user()
    login, (good, bad) = (
        server.login(account),
        (catalogue.add(), catalogue.add().play(Failure(500))),
    )
    project = login.add_project()
    key = login.using(project["api_key"])
    for caller, model in ((key, good), (key, bad), (login, good)):
        caller.ask(model)
    login.usage(requests=3)

    def grouped(caller, name, field=None, **query):
        items = caller.read("/v1/usage", group_by=name, **query)["items"]
        return {item[field or name]: (item["requests"], item["failed"]) for item in items}

    assert grouped(login, "day") == {str(datetime.now(UTC).date()): (3, 1)}
    assert grouped(login, "model") == {good.name: (2, 0), bad.name: (1, 1)}
    assert grouped(login, "project", "project_id") == {project["project_id"]: (2, 1), None: (1, 0)}
    assert grouped(key, "user", "user_id") == {account.id: (2, 1)}
    assert grouped(admin, "user", "user_id")[account.id] == (3, 1)
    assert grouped(admin.with_new_key(admin=True), "user", "user_id", user_id=account.id) == {}
    assert grouped(login, "day", until="2001-01-01") == {}
    assert len(login.read("/v1/usage", group_by="model,project")["items"]) == 3
    assert len(login.read("/v1/usage", group_by="day,model,provider,project,user")["items"]) == 3
    expect(login.get("/v1/usage?group_by=colour"), 400)


def test_under_200_calls_at_once_totals_match_the_upstream_and_the_rate_limit_holds(
    member, model, background, pause
):
    key, sizes = member.with_new_key(requests_per_minute=150), iter(range(1, 1000))
    model.play(lambda _: Reply(pause, "Hi", usage=Usage(size := next(sizes), 2 * size)))

    def call(number):
        stored = {"conversation_id": f"c{number}"} if number % 3 == 0 else {}
        return key.ask(model, stream=number % 2 == 0, **stored).status

    calls = [background(call, number) for number in range(200)]
    eventually(lambda: len(model.requests) + sum(call.done() for call in calls) == 200)
    pause.release()

    assert sorted(call.result() for call in calls) == [200] * 150 + [429] * 50
    total = key.usage(requests=len(model.requests))
    assert (total["prompt_tokens"], total["completion_tokens"]) == (11325, 22650)
