"""The gateway's session routes."""

import pytest

from tests.support.apis import GATEWAY
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.envelopes import gateway_error
from tests.support.reply import Failure, Reply, echo
from tests.support.run_stream import follow_run
from tests.support.shapes import INTEGER, NOW, NOW_MS, TEXT, having

pytestmark = both_back_ends

NAME = "session-123"
PATH = f"/v1/chat/sessions/{NAME}"
ACTIVE = "/v1/chat/sessions/active"
STATE = {"sessionId": NAME, "status": "active", "createdAt": NOW_MS, "lastActivityAt": NOW_MS}


@pytest.fixture
def turns(api, model):
    return [GATEWAY.send(api, model.play(echo), text, NAME) for text in ("你好", "Two")]


@pytest.mark.usefixtures("turns")
def test_a_session_counts_its_messages_and_tokens(api):
    assert api.read(PATH) == {
        "success": True,
        "data": having(
            **STATE,
            activeGoals=[],
            reflectionCount=0,
            lastReflectionTime=0,
            lastReflectionDataHash="",
            metadata=having(
                lastMessageAt=NOW_MS,
                messageCount=4,
                totalTokens=36,
                totalInputTokens=22,
                totalOutputTokens=14,
            ),
        ),
    }


@pytest.mark.usefixtures("turns")
def test_active_sessions_are_those_since_the_cutoff(api):
    recent = api.read(ACTIVE)

    listed = having(**STATE, activeGoals=[], reflectionCount=0, metadata=having())
    assert recent == {"success": True, "data": having(sessions=[listed], total=1)}
    assert recent["data"]["cutoffTime"] + 3_600_000 == NOW_MS
    later = recent["data"]["sessions"][0]["lastActivityAt"] + 1000
    assert api.read(ACTIVE, cutoffTime=later)["data"] == having(sessions=[], cutoffTime=later)
    assert api.read(ACTIVE, cutoffTime=-1)["data"] == having(sessions=[listed], total=1)


@pytest.mark.usefixtures("turns")
def test_messages_are_paged_oldest_first(api):
    page = api.read(f"{PATH}/messages", limit=2, offset=1)

    row = {"id": INTEGER, "conversation_id": NAME, "created_at": NOW_MS, "metadata": None}
    messages = [
        having(role="assistant", content="Re: 你好", **row),
        having(role="user", content="Two", **row),
    ]
    assert page == {
        "success": True,
        "data": {"messages": messages, "total": 4, "limit": 2, "offset": 1},
    }
    assert api.read(f"{PATH}/messages")["data"] == having(limit=100, offset=0)


def test_history_tells_what_happened_newest_first(api, turns):
    history = api.read(f"{PATH}/history")["data"]

    newest_first = [turn.run_id for turn in reversed(turns)]
    entry = {"ts": NOW, "source": TEXT, "session_id": NAME}
    assert history["sessionState"] == having(**STATE)
    assert history["directives"] == [
        having(trace_id=run_id, command="generate", status=TEXT, **entry) for run_id in newest_first
    ]
    for event in history["telemetry"]:
        assert event == having(summary=TEXT, embedding_id=None, **entry)
    assert list(dict.fromkeys(event["trace_id"] for event in history["telemetry"])) == newest_first


def test_history_shows_a_failover_and_an_interrupt(api, catalogue, model, pause):
    catalogue.add_fallback(model.play(Failure(503, "Overloaded"))).play(Reply("a", pause))
    stream = api.open_stream(model, conversation_id=NAME).read_until("a")
    expect(api.interrupt(stream.run_id), 200)
    follow_run(api, stream.run_id).finish()

    history = api.read(f"{PATH}/history")["data"]

    assert [directive["command"] for directive in history["directives"]] == [
        "interrupt",
        "generate",
    ]
    assert len(history["telemetry"]) >= 3


@pytest.mark.usefixtures("turns")
def test_history_is_narrowed_by_type_and_limit(api):
    parts = {"state": "sessionState", "telemetry": "telemetry", "directives": "directives"}

    for kind, part in parts.items():
        history = api.read(f"{PATH}/history", type=kind)["data"]
        assert [name for name in history if history[name]] == [part]

    limited = api.read(f"{PATH}/history", limit=1)["data"]
    assert (len(limited["telemetry"]), len(limited["directives"])) == (1, 1)


@pytest.mark.usefixtures("turns")
def test_a_deleted_session_is_not_found_and_its_name_starts_afresh(api, model):
    answer = expect(api.delete(PATH), 200)

    assert answer == {"success": True, "message": "Session deleted successfully"}
    assert expect(api.delete(PATH), 200) == answer
    for response in (api.get(PATH + end) for end in ("", "/history")):
        assert gateway_error(response, 404, "not_found") == "Session not found"
    GATEWAY.send(api, model, "Anew", NAME)
    assert model.context == [("user", "Anew")]


@pytest.mark.parametrize(
    "target",
    [
        f"{ACTIVE}?cutoffTime=soon",
        f"{PATH}/history?type=gossip",
        f"{PATH}/messages?limit=0",
        f"{PATH}/messages?offset=-1",
    ],
)
def test_a_bad_query_is_refused(api, target):
    gateway_error(api.get(target), 400, "invalid_request")
