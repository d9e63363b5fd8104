"""Remote tools through real clients, and the example in the docs."""

import re
import sys

import pytest

from tests.clients.test_use_chat import run
from tests.support.reply import Reply, ToolCall
from tests.support.server import REPOSITORY
from tests.support.tool_server import ToolServer
from tests.support.tools import Registered


@pytest.fixture
def tools(admin, tool_server):
    registered = Registered.by(admin, tool_server.url)
    yield registered
    admin.delete(registered.path)


@pytest.fixture
def looping(any_model, tools):
    def step(*pieces, calls=()):
        return Reply(*pieces, reasoning="Hm", signature="c2ln", calls=calls)

    mails = [tools.call("send_mail", to=to) for to in "ab"]
    return any_model.play(
        step(calls=[tools.call("add", a=1, b=2)]), step(calls=mails), Reply("Done")
    )


def mails_sent(tool_server):
    return [call.arguments["to"] for call in tool_server.calls("send_mail")]


def test_use_chat_approves_one_call_and_denies_another(programs, api, looping, tools, tool_server):
    source = f"""
        const options = {{
          body: {{ tool_servers: ["{tools.name}"] }},
          sendAutomaticallyWhen: ai.lastAssistantMessageIsCompleteWithApprovalResponses,
        }};
        const first = new Chat(options);
        await first.sendMessage({{ text: "Go" }});
        await first.report();
        const chat = new Chat({{ ...options, id: first.id, messages: await first.stored() }});
        for (const {{ approval, input }} of chat.lastMessage.parts.filter((part) => part.approval))
          await chat.addToolApprovalResponse({{ id: approval.id, approved: input.to === "a" }});
        await until(() => chat.lastMessage.parts.at(-1).text === "Done" || chat.error);
        await until(() => chat.status !== "streaming");
        await chat.report();
    """

    asked, done = (report["parts"][1] for report in run(programs, api, looping, source))

    assert asked[-1] == ["approval-requested", {"to": "b"}, None]
    assert done == [
        *("Hm", ["output-available", {"a": 1, "b": 2}, 3], "Hm"),
        *(["output-available", {"to": "a"}, "Sent to a."], ["output-denied", {"to": "b"}, None]),
        "Done",
    ]
    assert mails_sent(tool_server) == ["a"]


@pytest.mark.parametrize("stream", [False, True])
def test_the_openai_sdk_approves(programs, server, looping, tools, tool_server, stream):
    source = f"""
import os, openai
client = openai.OpenAI(base_url="{server.url}/v1", api_key=os.environ["KEY"])
def create(**fields):
    fields |= {{"model": "{looping}", "tools": [{{"type": "mcp", "server_label": "{tools.name}"}}]}}
    if not {stream}:
        return client.responses.create(**fields)
    with client.responses.stream(**fields) as events:
        return events.get_final_response()
first = create(input="Go")
answers = [
    {{"type": "mcp_approval_response", "approval_request_id": item.id}}
    | {{"approve": '"a"' in item.arguments}}
    for item in first.output if item.type == "mcp_approval_request"
]
print(create(input=answers, previous_response_id=first.id).output_text)
"""

    assert (programs.python(source), mails_sent(tool_server)) == ("Done\n", ["a"])


def test_the_agents_sdk_approves(programs, server, looping, tools, tool_server):
    source = f"""
from agents import Agent, HostedMCPTool, Runner
tool = HostedMCPTool(
    {{"type": "mcp", "server_label": "{tools.name}"}},
    on_approval_request=lambda request: {{"approve": '"a"' in request.data.arguments}},
)
print(Runner.run_sync(Agent(name="A", model="{looping}", tools=[tool]), "Go").final_output)
"""
    address = {"OPENAI_BASE_URL": f"{server.url}/v1", "OPENAI_API_KEY": programs.environment["KEY"]}

    assert (programs.python(source, **address), mails_sent(tool_server)) == ("Done\n", ["a"])


class NotesServer(ToolServer):
    def command(self):
        return [sys.executable, "-c", block("python").replace("8765", str(self.port))]


def block(language):
    page = (REPOSITORY / "docs/tools.md").read_text(encoding="utf-8")
    return re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1]


def test_the_example_works_as_pasted(programs, new_server, tmp_path):
    server = new_server().start()
    model = server.catalogue.add(name="my-model")
    model.play(Reply(calls=[ToolCall("notes__add_note", {"text": "Milk"})]), Reply("Noted"))
    with NotesServer(tmp_path / "notes") as notes:
        script = block("sh").replace("http://127.0.0.1:8080", server.url)
        printed = programs.shell(script.replace("8765", str(notes.port)), TOKEN=server.admin.token)

    assert ('"output":"Saved."' in printed, '"delta":"Noted"' in printed) == (True, True)
