import json
import textwrap

import pytest

from tests.clients.reading import tool_results
from tests.support.reply import Reply, ToolCall

PROGRAM = """
import asyncio, json, sys
import agents, openai
from agents import Agent, Runner

@agents.function_tool
def weather(city: str) -> str:
    return "<sleet>"

def show(*values):
    print(json.dumps(values))

def said(items):
    contents = [item.get("content", item["type"]) for item in items]
    return [content if isinstance(content, str) else content[0]["text"] for content in contents]

async def main():
    model = sys.argv[1]
    agent = Agent(name="Guide", model=model, instructions="Be brief.", tools=[weather])
{}

asyncio.run(main())
"""


@pytest.fixture
def run(programs, page):
    """Runs a script with the variables of the docs."""
    (variables,) = page.snippets("Agents SDK", "sh")

    def run(source, model):
        programs.write("script.py", source)
        return programs.shell(f"{variables}python script.py {model}")

    return run


@pytest.fixture
def shown(run):
    """What the body of an async `main` shows."""

    def shown(body, model):
        return json.loads(
            run(PROGRAM.format(textwrap.indent(textwrap.dedent(body), "    ")), model)
        )

    return shown


def counts(model, *texts):
    """How often each is in the latest request."""
    return [json.dumps(model.sent).count(text) for text in texts]


def checking_the_weather():
    call = ToolCall("weather", {"city": "Oslo"})
    return Reply(reasoning="Hm", signature="c2ln", calls=[call]), Reply("<wet>"), Reply("<coat>")


def test_the_example_in_the_docs(run, page, api, any_model):
    any_model.play(Reply("Noted."), Reply("In Oslo."))

    printed = run(*page.snippets("Agents SDK", "python", any_model), any_model)

    assert printed == "In Oslo.\n"
    assert counts(any_model, "I am in Oslo.", "Noted.", "Where am I?") == [1, 1, 1]
    assert len(api.listed("/v1/conversations", "id")) == 1


@pytest.mark.parametrize(
    "keeper",
    [
        '{"session": agents.OpenAIConversationsSession()}',
        '{"conversation_id": (await openai.AsyncOpenAI().conversations.create()).id}',
    ],
    ids=["session", "conversation_id"],
)
def test_a_conversation_keeps_a_tool_loop(shown, any_model, keeper):
    body = f"""
        keeper = {keeper}
        first = await Runner.run(agent, "<weather?>", **keeper)
        second = await Runner.run(agent, "<wear?>", **keeper)
        show(first.final_output, second.final_output)
    """

    assert shown(body, any_model.play(*checking_the_weather())) == ["<wet>", "<coat>"]
    assert counts(any_model, "<weather?>", "<sleet>", "<wet>", "<wear?>", "Be brief.") == [1] * 5
    assert "<sleet>" in str(tool_results(any_model.sent))


def test_a_sessions_items_can_be_read_popped_and_cleared(shown, api, any_model):
    any_model.play(Reply("<a1>"), Reply("<a2>"), Reply("<a3>"))
    body = """
        session = agents.OpenAIConversationsSession()
        await Runner.run(agent, "<q1>", session=session)
        await Runner.run(agent, "<q2>", session=session)
        newest = await session.get_items(limit=3)
        popped = [await session.pop_item(), await session.pop_item()]
        await Runner.run(agent, "<q3>", session=session)
        kept = await session.get_items()
        await session.clear_session()
        show(said(newest), said(popped), said(kept))
    """

    newest, popped, kept = shown(body, any_model)

    assert (newest, popped) == (["<a1>", "<q2>", "<a2>"], ["<a2>", "<q2>"])
    assert kept == ["<q1>", "<a1>", "<q3>", "<a3>"]
    assert counts(any_model, "<q1>", "<a1>", "<q2>", "<a2>") == [1, 1, 0, 0]
    assert api.listed("/v1/conversations", "id") == []


def test_a_long_session_is_read_page_by_page(shown, model):
    body = """
        session = agents.OpenAIConversationsSession()
        roles = ("user", "assistant")
        await session.add_items([{"role": roles[n % 2], "content": str(n)} for n in range(50)])
        show(said(await session.get_items()), said(await session.get_items(limit=30)))
    """
    numbers = list(map(str, range(50)))

    assert shown(body, model) == [numbers, numbers[20:]]


@pytest.mark.parametrize("mode", ["previous_response_id", "input"])
def test_a_compaction_session_goes_on_from_a_summary(shown, catalogue, dialect, mode):
    model = catalogue.add(dialect=dialect, name="gpt-mine")  # the SDK insists on such a name
    *first_turn, last = checking_the_weather()
    model.play(*first_turn, Reply("<summary>"), last)
    body = f"""
        session = agents.OpenAIResponsesCompactionSession(
            "trip", agents.SQLiteSession("trip"), model=model, compaction_mode="{mode}"
        )
        await Runner.run(agent, "<weather?>", session=session)
        await session.run_compaction({{"force": True}})
        kinds = [item.get("type") for item in await session.get_items()]
        show(kinds[-1], (await Runner.run(agent, "<wear?>", session=session)).final_output)
    """

    assert shown(body, model) == ["compaction", "<coat>"]
    assert "<sleet>" in str(model.requests[2].json)
    assert counts(model, "<summary>", "<sleet>", "<wear?>") == [1, 0, 1]
