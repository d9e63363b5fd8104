"""A call that writes waits for its run's owner."""

import pytest

from tests.support.apis import AGENT
from tests.support.back_ends import both_back_ends
from tests.support.client import expect
from tests.support.reply import Reply, ToolCall
from tests.support.shapes import having
from tests.support.tools import Registered, Turn, offered, results_sent
from tests.support.waiting import eventually

pytestmark = both_back_ends


@pytest.fixture
def waiting(api, model, tools):
    turn = Turn.send(api, model.play(tools.calling("send_mail", to="a"), Reply("Done")), tools)
    turn.pending()
    return turn


def test_only_what_is_approved_runs(api, model, tools, tool_server):
    calls = [tools.call("send_mail", to=to) for to in "ab"] + [tools.call("add", a=1, b=2)]
    turn = Turn.send(api, model.play(Reply(calls=calls), Reply("Done")), tools)
    following = turn.follow().read_until_event("approval_required")
    first, second = turn.detail["pending_approvals"]
    assert first == having(call_id=calls[0].id, name="send_mail", arguments='{"to": "a"}')

    expect(turn.answer(first), 200)
    assert (turn.detail["status"], turn.pending()) == ("waiting", [second])
    expect(turn.answer(second, False, reason="Not to b"), 200)

    assert following.finish().text == "Done"
    assert following.events == turn.follow().finish().events
    assert turn.outcomes == ["Sent to a.", "denied", "3"]
    assert "Not to b" in results_sent(model)[1]
    assert [call.arguments["to"] for call in tool_server.calls("send_mail")] == ["a"]


def test_the_same_answer_may_be_given_again_and_no_other(waiting, tool_server, background):
    [call] = waiting.pending()

    answers = [background(waiting.answer, call) for _ in range(8)]

    assert {answer.result().status_code for answer in answers} == {200}
    expect(waiting.finish().answer(call), 200)
    expect(waiting.answer(call, False), 409)
    expect(waiting.answer({"call_id": "unknown"}), 404)
    assert len(tool_server.calls()) == 1


@pytest.mark.parametrize("approve", ["false", 1, None, "yes"])
def test_only_a_boolean_answers(waiting, approve):
    expect(waiting.answer(waiting.pending()[0], approve), 400)

    assert waiting.detail["status"] == "waiting"


def test_nobody_else_answers(waiting, admin, member):
    for stranger in (admin, member.with_new_key()):
        expect(waiting.via(stranger).answer(waiting.pending()[0]), 404)


def test_a_send_that_waits_for_its_reply_returns_with_the_question(api, model, tools, conversation):
    model.play(Reply("One moment.", calls=[tools.call("send_mail", to="a")]))
    body = {"content": "Go", "model": model.name, "tool_servers": [tools.name]}

    answer = expect(api.post(f"/v1/conversations/{conversation}/messages", body), 200)

    assert answer["baseline_run"]["status"] == "waiting"
    assert answer["pending_approvals"] == [having(name="send_mail", server=tools.name)]
    assert answer["message"]["content"] == "One moment."


def test_a_waiting_run_can_be_stopped(api, model, waiting, tool_server):
    [call] = waiting.pending()

    expect(api.interrupt(waiting.run_id), 200)

    expect(waiting.answer(call), 409)
    assert waiting.finish("cancelled").outcomes == ["not_run"]
    assert waiting.next_reply(model) == "Done"
    assert tool_server.calls() == []


def test_deleting_its_conversation_leaves_nothing(server, api, waiting):
    expect(api.delete(f"/v1/conversations/{waiting.conversation}"), 204)

    for table in ("approval", "run_step"):
        assert not server.storage.query(f"SELECT 1 FROM {table} WHERE run_id = '{waiting.run_id}'")


@pytest.mark.parametrize(
    "change", [None, {"allowed_tools": ["add"]}, {"allowed_users": []}], ids=str
)
def test_an_approved_call_obeys_todays_rules(admin, waiting, tools, tool_server, change):
    assert (admin.put(tools.path, change) if change else admin.delete(tools.path)).ok

    expect(waiting.answer(waiting.pending()[0]), 200)

    assert (waiting.finish().outcomes, tool_server.calls()) == (["not_run"], [])


@pytest.mark.parametrize(
    ("fields", "asks"),
    [
        ({"trust_hints": False}, True),
        ({"require_approval": "always"}, True),
        ({"trust_hints": False, "require_approval": "never"}, False),
    ],
)
def test_the_policy_decides_about_a_tool_that_only_reads(api, model, register, fields, asks):
    tools = register(**fields)
    turn = Turn.send(api, model.play(tools.calling("add", a=1, b=2), Reply("Done")), tools)

    eventually(lambda: turn.detail["status"] == ("waiting" if asks else "succeeded"))


def test_an_api_that_cannot_ask_neither_offers_nor_runs_such_a_tool(api, model, tools, tool_server):
    tutor = api.add_assistant(model, tool_servers=[tools.name])
    conversation = api.add_conversation(assistant_id=tutor)
    lite = f"/lite/v1/conversations/{conversation}/messages"
    for send in (
        lambda: api.ask(model, agent_id=tutor).text,
        lambda: (
            AGENT.send(api, model, "Go", conversation)
            and AGENT.rows(api, conversation)[-1]["content"]
        ),
        lambda: api.post(lite, {"content": "Go"}).json()["message"]["content"],
    ):
        model.play(tools.calling("send_mail", to="a"), Reply("Done"))

        assert send() == "Done"
        assert f"{tools.name}__add" in offered(model)
        assert f"{tools.name}__send_mail" not in offered(model)
    assert tool_server.calls() == []


def test_an_approval_outlives_a_restart_and_another_expires(new_server, tool_server):
    server = new_server().start()
    tools = Registered.by(server.admin, tool_server.url)
    model = server.catalogue.add().play(tools.calling("send_mail", to="a"), Reply("Done"))
    turn = Turn.send(server.admin, model, tools)
    [call] = turn.pending()
    server.stop()
    later = new_server(REJOINDER_APPROVAL_SECONDS=1).start()

    expect(turn.via(later.admin).answer(call), 200)
    assert turn.via(later.admin).finish().outcomes == ["Sent to a."]
    model.play(tools.calling("send_mail", to="b"), Reply("Done"))
    expired = Turn.send(later.admin, model, tools).finish()

    assert (expired.outcomes, "in time" in results_sent(model)[0]) == (["denied"], True)
    assert expect(expired.answer(expired.tool_steps[0]), 409)["code"] == "APPROVAL_EXPIRED"
    assert len(tool_server.calls()) == 1


def test_an_edit_withdraws_the_question_and_a_new_message_does_not(
    api, model, waiting, tool_server
):
    [call] = waiting.pending()
    asked = api.read(f"/v1/conversations/{waiting.conversation}/messages")["items"][0]["message_id"]

    assert waiting.next_reply(model) == "Done"
    assert waiting.pending() == [call]
    Turn.send(api, model, conversation=waiting.conversation, retry_of=asked).finish()

    expect(waiting.answer(call), 409)
    assert waiting.finish("cancelled").outcomes == ["not_run"]


def test_a_server_may_get_another_url_while_a_run_waits(admin, waiting, tools, tool_server):
    expect(admin.put(tools.path, {"url": f"{tool_server.url}?v=2"}), 200)

    expect(waiting.answer(*waiting.pending()), 200)

    assert waiting.finish().outcomes == ["Sent to a."]


def test_ids_that_differ_by_a_space_are_answered_apart(api, model, tools):
    calls = [ToolCall(f"{tools.name}__send_mail", {"to": "a"}, id=id) for id in ("a", "a ")]
    turn = Turn.send(api, model.play(Reply(calls=calls), Reply("Done")), tools)

    for call, approve in zip(turn.pending(), (True, False), strict=True):
        expect(turn.answer(call, approve), 200)

    assert turn.finish().outcomes == ["Sent to a.", "denied"]


def test_a_repeated_send_tells_how_far_its_run_has_come(api, model, tools, conversation):
    def send():
        body = {"content": "Go", "model": model.name, "tool_servers": [tools.name]}
        path = f"/v1/conversations/{conversation}/messages"
        return expect(api.post(path, body, {"Idempotency-Key": conversation}), 200)

    model.play(tools.calling("send_mail", to="a"), Reply("Done"))
    first = send()
    assert send()["pending_approvals"] == first["pending_approvals"]

    Turn(api, conversation, first["baseline_run"]["run_id"]).answer(*first["pending_approvals"])

    assert send()["baseline_run"]["status"] == "succeeded"
