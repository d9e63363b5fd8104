"""A model calls the tools of the official SDK's server, and goes on with their results."""

import re
from itertools import pairwise

import pytest

from tests.support import dialects
from tests.support.apis import LITE
from tests.support.client import expect
from tests.support.dialects import ANTHROPIC, CHAT, CONVERSE, RESPONSES, chat
from tests.support.reply import Failure, Reply, ToolCall
from tests.support.script import Cut
from tests.support.shapes import having
from tests.support.tool_server import ERAS, LONG_NAME, ToolServer
from tests.support.tools import Turn, offered, results_sent
from tests.support.waiting import eventually


def thinking(*pieces, calls=()):
    return Reply(*pieces, reasoning="Hm", signature="c2ln", calls=calls)


@pytest.mark.parametrize("era", ERAS)
def test_a_loop_works_in_each_dialect_and_era(api, any_model, register, tool_server, era):
    tools = register(tool_server.url_for(era))
    steps = [thinking("First.", calls=[tools.call("add", a=1, b=2)])]
    steps += [thinking(calls=[tools.call("look_up", key="é")]), Reply("Done.")]

    turn = Turn.send(api, any_model.play(*steps), tools).finish()

    assert turn.outcomes == ["3", "The value of é."]
    assert turn.follow().finish().text == turn.detail["output_text"] == "First.\n\nDone."
    assert LITE.history(api, turn.conversation)[1] == ("assistant", "First.\n\nDone.")
    assert turn.next_reply(any_model) == "Done."
    assert "The value of é." in any_model.requests[-1].body.decode()


def test_a_loop_works_on_bedrock(api, catalogue, tools):
    model = catalogue.add(dialect=CONVERSE).play(tools.calling("add", a=1, b=2), Reply("Done"))

    assert Turn.send(api, model, tools).finish().outcomes == ["3"]


@pytest.mark.both_back_ends
def test_each_step_is_shown_and_charged(api, catalogue, tools):
    model = catalogue.add(entry={"modelConfig": {"price": {"input": 1e6, "output": 0}}})
    model.play(tools.calling("add", a=1, b=2), Reply("Done"))

    turn = Turn.send(api, model, tools).finish()

    assert turn.detail["steps"] == [
        having(type="model", cost_usd=11),
        having(
            type="tool", server=tools.name, name="add", arguments='{"a": 1, "b": 2}', output="3"
        ),
        having(type="model", cost_usd=11),
    ]
    assert api.usage(requests=1) == having(cost_usd=22, prompt_tokens=22)
    names = [name for name in turn.follow().finish().names if name != "status"]
    assert names == ["tool_call", "tool_started", "tool_result", "content_delta", "completed"]


def test_a_later_step_is_held_to_the_budget(member, catalogue, tools):
    model = catalogue.add(entry={"modelConfig": {"price": {"input": 1e6, "output": 0}}})
    key = member.with_new_key(monthly_budget_usd=15)

    turn = Turn.send(key, model.play(tools.calling("add", a=1, b=2)), tools).finish("failed")

    assert (turn.detail["error_code"], len(model.requests)) == ("budget_exceeded", 2)


def test_each_request_begins_with_the_one_before(api, model, tools, register, tool_server):
    other = register()
    model.play(tools.calling("add", a=1, b=2), other.calling("add", a=2, b=2), Reply("Done"))
    first = Turn.send(api, model, tools, other).finish()
    Turn.send(api, model, other, tools, conversation=first.conversation).finish()

    bodies = [request.json for request in model.requests]
    for before, after in pairwise(bodies):
        assert after["tools"] == before["tools"]
        assert after["messages"][: len(before["messages"])] == before["messages"]
    assert tool_server.requests().count("tools/list") == 2


def test_parallel_calls_run_at_once(api, model, tools, tool_server):
    slow, quick = tool_server.hold(), tool_server.hold()
    calls = [
        tools.call("look_up", key=key, hold=hold.name) for key, hold in [("a", slow), ("b", quick)]
    ]
    turn = Turn.send(api, model.play(Reply(calls=calls), Reply("Done")), tools)
    slow.wait_until_reached()
    quick.release()

    assert turn.follow().read_until_event("tool_result").last["output"] == "The value of b."
    slow.release()

    turn.finish()
    assert results_sent(model) == ["The value of a.", "The value of b."]


def test_names_are_valid_distinct_and_stable(api, model, register):
    servers = [register(name=name) for name in ("a b", "a_b", "7" * 128, "日本")]

    def call_the_long_ones(request):
        names = (tool["function"]["name"] for tool in request.json["tools"])
        return Reply(calls=[ToolCall(name) for name in names if LONG_NAME[:40] in name])

    turn = Turn.send(api, model.play(call_the_long_ones, Reply("Done")), *servers).finish()
    names = offered(model)
    Turn.send(api, model, *reversed(servers)).finish()

    assert offered(model) == names
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[A-Za-z][\w-]{0,63}", name, re.ASCII) for name in names)
    assert [step["server"] for step in turn.tool_steps] == sorted(s.name for s in servers)
    assert turn.outcomes == ["Reached."] * 4


def test_a_schema_is_made_valid_for_the_vendor_in_its_own_dialect_too(api, catalogue, tools):
    model = catalogue.add("openai")

    api.ask(model, tool_servers=[tools.name])

    [awkward] = (tool for tool in model.sent["tools"] if "awkward" in tool["function"]["name"])
    assert "items" in awkward["function"]["parameters"]["properties"]["tags"]


def test_an_image_reaches_the_model_as_an_image_if_it_can_see(api, catalogue, tools):
    seeing, blind = (
        catalogue.add(entry={"modelConfig": {"supportsVision": v}}) for v in (True, False)
    )
    for model in (seeing, blind):
        turn = Turn.send(api, model.play(tools.calling("picture"), Reply("Done")), tools).finish()

    [image] = turn.tool_steps[0]["attachments"]
    assert seeing.context[-1] == ("user", [{"type": "image_url", "image_url": {"url": image}}])
    assert b"base64" not in blind.requests[-1].body


@pytest.mark.parametrize(("context", "most"), [(None, 101_000), (8000, 11_000)])
def test_a_huge_result_is_cut_with_a_note(api, catalogue, tools, context, most):
    model = catalogue.add(entry={"modelConfig": {"context": context} if context else {}})

    Turn.send(api, model.play(tools.calling("big"), Reply("Done")), tools).finish()

    [result] = results_sent(model)
    assert most / 2 < len(result) < most
    assert "was cut from 5,000,000" in result


def test_the_oldest_results_go_when_a_run_outgrows_the_window(api, catalogue, tools):
    model = catalogue.add(entry={"modelConfig": {"context": 8000}})
    steps = [tools.calling("big", size=8000) for _ in range(4)]

    turn = Turn.send(api, model.play(*steps, Reply("Done")), tools).finish()

    assert ["left out" in result for result in results_sent(model)] == [True, True, True, False]
    assert [len(output) for output in turn.outcomes] == [8000] * 4


def test_a_loop_that_never_ends_gets_one_last_call_without_tools(api, model, tools, tool_server):
    def script(request):
        call = ToolCall(f"{tools.name}__add", {"a": 1, "b": 1}, id="call_0")
        return Reply(calls=[call]) if "tools" in request.json else Reply("Enough")

    turn = Turn.send(api, model.play(script), tools).finish()

    assert (turn.outcomes, turn.detail["output_text"]) == (["2"] * 20, "Enough")
    assert len(tool_server.calls()) == len({step["call_id"] for step in turn.tool_steps}) == 20


def test_a_model_that_calls_even_then_ends_the_run(api, model, tools):
    turn = Turn.send(api, model.play(tools.calling("add", a=1, b=1)), tools).finish()

    assert turn.outcomes == ["2"] * 20 + ["not_run"]


def test_a_bad_call_is_explained_to_the_model_which_may_try_again(api, model, tools, tool_server):
    function = {"name": f"{tools.name}__add", "arguments": '{"a": 1,'}
    broken = [chat.chunk({"tool_calls": [{"index": 0, "id": "c", "function": function}]})]
    wrong = Reply(calls=[ToolCall("invented"), tools.call("fail"), tools.call("add", a="x")])
    model.play([*broken, chat.end("tool_calls")], wrong, tools.calling("add", a=1, b=2), Reply("3"))

    turn = Turn.send(api, model, tools).finish()

    not_json, invented, failed, _, added = results_sent(model)
    assert ("not a valid JSON" in not_json, "no such tool" in invented) == (True, True)
    assert ("The tool broke" in failed, added) == (True, "3")
    assert [step["is_error"] for step in turn.tool_steps] == [True] * 4 + [False]


@pytest.mark.parametrize("said", [(), ("Let me see.",)])
@pytest.mark.parametrize("dialect", [CHAT, RESPONSES, ANTHROPIC])  # Gemini's calls come whole
def test_a_reply_that_breaks_off_in_a_call_is_made_again(api, any_model, tools, tool_server, said):
    call = tools.call("add", a=1, b=2)

    def cut_in_the_call(request):
        steps = list(dialects.speak(thinking(*said, calls=[call]), request))
        start = next(at for at, step in enumerate(steps) if call.name.encode() in step)
        return [*steps[: start + 1], Cut.CLOSE]

    any_model.upstream.strict = False
    any_model.play(cut_in_the_call, thinking("Other words.", calls=[call]), Reply("Done."))

    turn = Turn.send(api, any_model, tools).finish()

    assert turn.detail["output_text"] == f"{said[0] if said else 'Other words.'}\n\nDone."
    assert (turn.outcomes, len(tool_server.calls())) == (["3"], 1)


def test_a_step_made_again_may_answer_without_a_call(api, model, tools):
    start = chat.chunk({"tool_calls": [{"index": 0, "id": "c", "function": {"name": "a"}}]})
    model.play([chat.text("Let me see."), start, Cut.CLOSE], Reply("It is 3."))

    assert Turn.send(api, model, tools).finish().detail["output_text"] == "Let me see.\n\nIt is 3."


@pytest.mark.both_back_ends
def test_a_stop_gives_every_call_a_result_and_the_next_turn_works(api, model, tools, tool_server):
    hold = tool_server.hold()
    calls = [tools.call("add", a=1, b=2), tools.call("look_up", key="a", hold=hold.name)]
    model.play(Reply(calls=[*calls, tools.call("send_mail", to="x")]), Reply("Next"))
    turn = Turn.send(api, model, tools)
    turn.follow().read_until_event("tool_result")
    hold.wait_until_reached()

    expect(api.interrupt(turn.run_id), 200)

    assert turn.finish("cancelled").outcomes == ["3", "unknown", "not_run"]
    eventually(lambda: hold.calls[0].outcome == "cancelled")
    assert turn.next_reply(model) == "Next"
    assert len(results_sent(model)) == 3


def test_a_provider_that_fails_later_leaves_the_results_stored(api, model, tools):
    model.play(tools.calling("add", a=1, b=2), Failure(400), Reply("Next"))

    turn = Turn.send(api, model, tools).finish("failed")

    LITE.send(api, model, "More", turn.conversation)
    assert results_sent(model) == ["3"]


def test_silence_times_a_call_out_and_progress_does_not(api, model, register, tool_server):
    tools = register(timeout=1.5)
    calls = [
        tools.call("look_up", key="a", hold=tool_server.hold().name),
        tools.call("work", seconds=2),
    ]

    turn = Turn.send(api, model.play(Reply(calls=calls), Reply("Done")), tools).finish()

    assert turn.outcomes == ["unknown", "Done."]
    assert "unknown" in results_sent(model)[0]


def test_a_client_gets_heartbeats_while_a_tool_works(api, model, tools, tool_server):
    hold = tool_server.hold()
    model.play(tools.calling("work", hold=hold.name), Reply("Done"))
    following = Turn.send(api, model, tools).follow().read_until_event("heartbeat")

    hold.release()

    assert following.finish().text == "Done"


def test_a_server_may_restart_or_go_down(api, model, register, tmp_path):
    with ToolServer(tmp_path, era="2025") as own:
        tools = register(own.url)

        def outcomes():
            model.play(tools.calling("add", a=1, b=2), Reply("Done"))
            return Turn.send(api, model, tools).finish().outcomes

        assert outcomes() == ["3"]
        own.restart()
        assert outcomes() == ["3"]
        own.kill()
        assert outcomes() == ["not_run"]
        never_listed = register(own.url)
        detail = Turn.send(api, model, never_listed).finish().detail

    assert (offered(model), detail["tool_servers"][0]["name"]) == ([], never_listed.name)
    assert detail["tool_servers"][0]["error"]
