"""Each call has a row, refused and failed ones too, and no row holds content."""

import json
import uuid
from datetime import UTC, datetime

import pytest

from core.ids import first_id_at
from tests.support.back_ends import both_back_ends, embedded_only
from tests.support.client import GREETING, expect
from tests.support.messages import user
from tests.support.reply import Failure, Reply, Usage
from tests.support.script import Cut, Head, json_body
from tests.support.waiting import eventually

SECRET = "my-private-words"


def call_of(reader, response):
    """Another worker may not yet have written it."""
    request_id = response.headers["X-Request-Id"]
    [call] = eventually(lambda: reader.read("/v1/calls", request_id=request_id)["items"])
    return call


def wait_for_calls(reader, number, **query):
    eventually(lambda: len(reader.listed("/v1/calls", "status", **query)) == number)
    return reader.read("/v1/calls", **query)["items"]


@both_back_ends
def test_a_row_has_the_caller_the_attempts_the_tokens_and_the_cost(server, admin, catalogue):
    account = server.add_user(name="Ada")
    project = server.login(account).add_project(name="Search")
    first = catalogue.add().play(Failure(503, headers={"x-request-id": "req_vendor"}))
    price = {"input": 1000, "output": 2000, "cacheRead": 100}
    second = catalogue.add(
        name=first.name, entry={"displayOrder": 1, "modelConfig": {"price": price}}
    ).play(Reply("Hi", usage=Usage(100, 10, cached=40, reasoning=3)))

    response = server.client(project["api_key"]).chat(first, headers={"X-Request-Id": first.name})

    call = call_of(admin, response)
    wanted = {
        "request_id": first.name,
        "run_id": response.headers["X-Run-Id"],
        "stored": False,
        "user_id": account.id,
        "user_name": "Ada",
        "project_id": project["id"],
        "project_name": "Search",
        "model": first.name,
        "provider": admin.read(second.provider_path)["provider"]["name"],
        "status": "succeeded",
        "error_code": None,
        "prompt_tokens": 100,
        "cached_tokens": 40,
        "completion_tokens": 10,
        "reasoning_tokens": 3,
        "cost_usd": pytest.approx(0.084),
    }
    assert {name: call[name] for name in wanted} == wanted
    assert call["latency_ms"] >= call["first_token_ms"] >= 0
    failed, answered = call["attempts"]
    assert (failed["error_code"], answered["error_code"]) == ("provider_error", None)
    assert ("HTTP 503" in failed["error"], failed["vendor_request_id"]) == (True, "req_vendor")
    assert admin.read("/v1/calls", run_id=response.json()["id"])["items"] == [call]


def test_every_failed_or_refused_call_is_found_by_its_request_id(server, admin, member, catalogue):
    model, api = catalogue.add(), member.with_new_key()
    limited, poor = (
        member.with_new_key(requests_per_minute=1),
        member.with_new_key(monthly_budget_usd=0),
    )
    expect(limited.chat(model), 200)
    chat = "/v1/chat/completions"
    as_json = {"Content-Type": "application/json"}

    def failing(*script, **fields):
        response = api.chat(catalogue.add().play(*script), **fields)
        assert response.content
        return response

    refused = [
        server.anonymous.chat(model),
        server.client("rj-wrong").chat(model),
        api.chat("no-such-model"),
        api.chat(model, temperature="hot"),
        api.chat(model, []),
        api.post(f"/v1/conversations/{uuid.uuid4()}/messages", {"content": "Hi"}),
        api.post(chat, data=b"{", headers=as_json),
        limited.chat(model),
        poor.chat(model),
        member.with_new_key(allowed_models=["other"]).chat(model),
        api.post("/v1/messages", {"model": model.name}),
        api.post("/v1/responses", {"model": "no-such-model", "input": "Hi"}),
        api.post(
            "/v1beta/models/nothing:generateContent", {"contents": [{"parts": [{"text": "Hi"}]}]}
        ),
        api.post("/v1/embeddings", {"model": "no-such-model", "input": "Hi"}),
    ]
    failed = [
        *(failing(Failure(status)) for status in (400, 401, 402, 404, 429, 500)),
        failing([Head(200, "text/html"), b"<html>"]),
        failing([Cut.RESET]),
        failing(Reply("Half", Failure()), Failure(), stream=True),
    ]

    assert len(refused + failed) == 23
    for status, responses in (("refused", refused), ("failed", failed)):
        for response in responses:
            call = call_of(admin, response)
            assert (call["status"], call["run_id"]) == (status, response.headers.get("X-Run-Id"))
            assert call["error"] and call["error_code"], call
            assert response.status_code in (200, call["error_status"])
    assert call_of(admin, refused[2])["model"] == "no-such-model"
    assert "refused its key (HTTP 401" in call_of(admin, failed[1])["error"]


def test_each_api_logs_its_calls_and_its_refusals(any_api, api, model, conversation):
    turn = any_api.send(api, model, "Hi")
    refused = any_api.post(api, "no-such-model", "Hi", conversation)

    call = call_of(api, refused)
    assert (call["status"], call["model"]) == ("refused", "no-such-model")
    [call] = wait_for_calls(api, 1, run_id=turn.run_id)
    assert (call["status"], call["stored"]) == ("succeeded", True)


def test_a_call_that_is_stopped_is_cancelled(api, model, pause):
    stream = api.open_stream(model.play(Reply("One", pause))).read_until("One")

    stream.response.close()

    assert wait_for_calls(api, 1)[0]["status"] == "cancelled"


@pytest.mark.parametrize(
    "script",
    [
        Reply(SECRET),
        Failure(400, f"Invalid prompt: {SECRET}"),
        Reply("So", Failure(500, f"Choked on {SECRET}")),
        json_body({"detail": [{"type": "x", "input": {"type": SECRET, "code": SECRET}}]}, 422),
        [Head(400, "text/plain"), f"I cannot read {SECRET}".encode()],
    ],
    ids=["reply", "error", "mid-stream", "echoed-json", "plain-text"],
)
def test_no_row_holds_what_was_said(admin, api, model, script):
    response = api.chat(model.play(script), [user(SECRET)], stream=True)
    assert response.content

    call = call_of(admin, response)

    assert SECRET not in json.dumps([call, admin.read("/api/llm/providers/health")])
    assert model.api_key not in json.dumps(call)


@pytest.mark.parametrize(
    "fields",
    [
        {"messages": [{"role": SECRET, "content": "Hi"}]},
        {"messages": [{"role": "user", "content": [{"type": "text", "text": [SECRET]}]}]},
        {"messages": SECRET},
        {"messages": GREETING, "metadata": {SECRET: [SECRET]}, "temperature": SECRET},
        {"messages": GREETING, "tool_choice": SECRET},
    ],
)
def test_no_refusal_quotes_the_request(admin, api, model, fields):
    response = api.post("/v1/chat/completions", {"model": model.name} | fields)

    call = call_of(admin, response)

    assert call["status"] == "refused"
    assert SECRET not in json.dumps(call)


@both_back_ends
def test_an_admin_sees_all_a_login_its_own_and_a_key_its_projects(server, admin, api, model):
    account = server.add_user()
    login = server.login(account)
    keys = [login.with_new_key(), login.with_new_key()]
    admins_key = admin.with_new_key()
    for caller in (login, *keys, api, admins_key):
        caller.ask(model)

    calls = wait_for_calls(admin, 5, model=model.name)

    seen = [
        len(one.read("/v1/calls", model=model.name)["items"]) for one in (login, *keys, admins_key)
    ]
    assert seen == [3, 1, 1, 1]
    own = next(call for call in calls if call["user_id"] == account.id)
    for name in ("request_id", "run_id", "user_id"):
        assert api.read("/v1/calls", **{name: own[name]})["items"] == []
    assert server.anonymous.get("/v1/calls").status_code == 401


@both_back_ends
def test_calls_are_filtered_and_paged(api, catalogue):
    good, bad = catalogue.add(), catalogue.add().play(Failure(500))
    api.ask(good), api.ask(bad), api.ask("no-such-model")
    refused, failed, succeeded = wait_for_calls(api, 3)

    def found(**query):
        return api.read("/v1/calls", **query)["items"]

    assert found(status="failed") == found(error_code=failed["error_code"]) == [failed]
    assert found(model=good.name) == found(provider=succeeded["provider"]) == [succeeded]
    assert found(model=good.name, status="failed") == found(run_id="nonsense") == []
    assert found(project_id=failed["project_id"].upper()) == [refused, failed, succeeded]
    assert found(since=refused["created_at"])[0] == refused
    assert refused not in found(until=refused["created_at"])
    assert found(until="1960-01-01T00:00:00Z") == found(since="9999-01-01T00:00:00Z") == []
    cursor = api.read("/v1/calls", limit=2)["next_cursor"]
    assert found(cursor=cursor) == [succeeded]
    for query in ({"status": "odd"}, {"since": "yesterday"}, {"cursor": "x"}):
        assert api.get("/v1/calls", params=query).status_code == 400


@embedded_only
def test_a_flood_is_counted_and_displaces_nobody(new_server, storage):
    server = new_server().start()
    flooding, other = server.admin.with_new_key(), server.admin.with_new_key()

    for _ in range(450):
        flooding.chat("x" * 200)
    refused = other.chat("no-such-model")

    assert call_of(other, refused)["status"] == "refused"
    flood = "SELECT COUNT(*), SUM(omitted) FROM call_record WHERE model LIKE 'xx%'"
    [(rows, omitted)] = storage.query(flood)
    assert rows + omitted == 450
    assert 200 <= rows <= 400  # more only if the flood spans two windows


@both_back_ends
def test_old_calls_are_deleted(new_server, storage):
    server = new_server(REJOINDER_CALL_RETENTION_DAYS=2).start()
    calls = [call_of(server.admin, server.admin.chat(name)) for name in ("old", "kept")]
    server.stop()
    for call, days in zip(calls, (3, 1), strict=True):
        then = int(datetime.now(UTC).timestamp() - days * 86_400) * 1000
        storage.query(
            f"UPDATE call_record SET id = '{first_id_at(then)}' WHERE model = '{call['model']}'"
        )

    server.start()

    eventually(lambda: server.admin.listed("/v1/calls", "model") == ["kept"])
