"""A worker dies at each point of a run with tools."""

import os
import signal

from tests.support.back_ends import embedded_only
from tests.support.client import expect
from tests.support.dialects import chat
from tests.support.reply import Reply
from tests.support.script import Pause
from tests.support.tools import Registered, Turn, results_sent
from tests.support.waiting import eventually


def test_no_tool_runs_twice_unless_it_is_marked_safe(cluster, tool_server, pause):
    """All at one kill, as each takeover takes seconds."""
    tools = Registered.by(cluster.here, tool_server.url, require_approval="never")
    doubted = Registered.by(
        cluster.here, tool_server.url, require_approval="never", trust_hints=False
    )
    hold, writing = tool_server.hold(), Pause()
    half = {
        "index": 0,
        "id": "c",
        "function": {"name": f"{tools.name}__send_mail", "arguments": "{"},
    }
    in_parallel = [
        tools.call("send_mail", to="quick"),
        tools.call("send_mail", to="slow", hold=hold.name),
    ]
    scripts = {
        "after the result": [tools.calling("send_mail", to="once"), Reply(pause)],
        "in a write": [tools.calling("send_mail", to="held", hold=hold.name)],
        "in a read": [tools.calling("look_up", key="read", hold=hold.name)],
        "in an idempotent one": [tools.calling("put", key="put", hold=hold.name)],
        "in one of two": [Reply(calls=in_parallel)],
        "writing a call": [
            [chat.text("Wait."), chat.chunk({"tool_calls": [half]}), writing],
            Reply("Wait.", calls=[tools.call("send_mail", to="remade")]),
        ],
    }
    models = {name: cluster.add_model(*steps, Reply("Done.")) for name, steps in scripts.items()}
    turns = {name: Turn.send(cluster.here, model, tools) for name, model in models.items()}
    untrusted = cluster.add_model(
        doubted.calling("look_up", key="x", hold=hold.name), Reply("Done.")
    )
    turns["in an untrusted read"] = Turn.send(cluster.here, untrusted, doubted)
    hold.wait_until_reached(5)
    pause.wait_until_reached()
    writing.wait_until_reached()
    turns["in one of two"].follow().read_until_event("tool_result")
    watching = turns["writing a call"].via(cluster.there).follow().read_until("Wait.")

    cluster.first.kill()
    hold.wait_until_reached(7)
    hold.release()

    assert {name: turn.via(cluster.there).finish().outcomes for name, turn in turns.items()} == {
        "after the result": ["Sent to once."],
        "in a write": ["unknown"],
        "in a read": ["The value of read."],
        "in an idempotent one": ["Stored put."],
        "in one of two": ["Sent to quick.", "unknown"],
        "writing a call": ["Sent to remade."],
        "in an untrusted read": ["unknown"],
    }
    mails = sorted(call.arguments["to"] for call in tool_server.calls("send_mail"))
    assert mails == ["held", "once", "quick", "remade", "slow"]
    assert len(tool_server.calls(key="x")) == 1
    assert "outcome is unknown" in results_sent(models["in a write"])[0]
    assert watching.finish().text == "Wait.\n\nDone."


def test_an_approval_outlives_its_worker_and_redis(cluster, tool_server):
    tools = Registered.by(cluster.here, tool_server.url)
    model = cluster.add_model(
        Reply("Wait.", calls=[tools.call("send_mail", to="a")]), Reply("Done.")
    )
    turn = Turn.send(cluster.here, model, tools)
    before = turn.follow().read_until_event("approval_required")
    assert cluster.row(turn.run_id, "state, worker, has_tools") == ("waiting", None, 1)

    cluster.first.kill()
    cluster.storage.redis.forget("rejoinder:*")
    turn = turn.via(cluster.there)
    after = turn.follow(before.cursor)
    expect(turn.answer(before.last), 200)

    assert before.text + after.finish().text == "Wait.\n\nDone."
    assert (turn.outcomes, len(tool_server.calls())) == (["Sent to a."], 1)


def test_a_deploy_hands_over_a_run_without_repeating_its_tool(cluster, tool_server):
    tools, hold = (
        Registered.by(cluster.here, tool_server.url, require_approval="never"),
        tool_server.hold(),
    )
    model = cluster.add_model(tools.calling("send_mail", to="a", hold=hold.name), Reply("Done."))
    turn = Turn.send(cluster.here, model, tools)
    hold.wait_until_reached()

    cluster.first.stop()

    assert (turn.via(cluster.there).finish().outcomes, len(hold.calls)) == (["unknown"], 1)


@embedded_only
def test_one_process_goes_on_after_a_crash_inside_a_tool(new_server, tool_server):
    server, hold = new_server().start(), tool_server.hold()
    tools = Registered.by(server.admin, tool_server.url, require_approval="never")
    model = server.catalogue.add().play(
        tools.calling("send_mail", to="a", hold=hold.name), Reply("Done.")
    )
    turn = Turn.send(server.admin, model, tools)
    hold.wait_until_reached()

    os.kill(*server.worker_pids, signal.SIGKILL)
    server.anonymous.close()
    eventually(server.is_ready)

    assert (turn.finish().outcomes, len(hold.calls)) == (["unknown"], 1)


def test_a_client_that_saw_a_result_which_was_lost_is_told(cluster, tool_server):
    tools = Registered.by(cluster.here, tool_server.url, require_approval="never")
    slow = tools.call("send_mail", to="slow", hold=tool_server.hold().name)
    model = cluster.add_model(Reply(calls=[slow, tools.call("send_mail", to="a")]), Reply("Done."))
    turn = Turn.send(cluster.here, model, tools)
    before = turn.follow().read_until_event("tool_result")

    cluster.first.kill()
    cluster.storage.redis.forget("rejoinder:log:*")

    after = turn.via(cluster.there).follow(before.cursor).finish()
    assert after.last.get("code") == "reply_diverged"
