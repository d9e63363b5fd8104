import pytest

from tests.clients.reading import ANSWER, Reading
from tests.support.dialects import RESPONSES
from tests.support.reply import Reply, ToolCall, Usage
from tests.support.tools import offered

QUIET = """
check_for_update_on_startup = false
analytics.enabled = false
feedback.enabled = false
otel.metrics_exporter = "none"
"""
DEFAULT_MODEL = "gpt-6.3-astra"
SCRIPT = 'text((await tools.exec_command({cmd: "cat notes.txt"})).output)'


def reading_call(is_default, dialect):
    """Its default model gets one tool that runs JavaScript, and any other a shell."""
    if not is_default:
        return ToolCall("exec_command", {"cmd": "cat notes.txt"})
    if dialect == RESPONSES:
        return ToolCall("exec", namespace="functions", input=SCRIPT)
    return ToolCall("exec", {"input": SCRIPT})


@pytest.mark.parametrize("setup", [0, 1], ids=["own provider", "base url"])
@pytest.mark.parametrize("is_default", [True, False], ids=["default model", "another model"])
def test_it_reads_a_file(programs, page, catalogue, dialect, is_default, setup):
    name = DEFAULT_MODEL if is_default else None
    model = catalogue.add(dialect=dialect, name=name, dropHostedTools=True)
    call = reading_call(is_default, dialect)
    reading = Reading(programs, lambda request: f'"{call.name}"'.encode() in request.body and call)
    settings = page.snippets("Codex", "toml", model.play(reading))[setup]
    if is_default:
        settings = settings.replace(f'model = "{model}"\n', "")
    programs.write("~/.codex/config.toml", QUIET + settings)

    printed = programs.shell(page.snippets("Codex", "sh")[setup])

    assert reading.has_arrived, reading.results
    assert ANSWER in printed
    assert len(model.requests) == 2


def run_codex(programs, page, model, setup, *options, settings=""):
    programs.write("notes.txt", "A note")
    programs.write(
        "~/.codex/config.toml", QUIET + settings + page.snippets("Codex", "toml", model)[setup]
    )
    command = ["codex", "exec", "--skip-git-repo-check", *options, "Go"]
    return programs.run(*command, CODEX_API_KEY=programs.environment["KEY"])


@pytest.mark.parametrize("setup", [0, 1], ids=["own provider", "base url"])
def test_it_compacts_a_long_history(programs, page, catalogue, setup):
    read = Reply(calls=[ToolCall("exec_command", {"cmd": "cat notes.txt"})], usage=Usage(90_000))
    model = catalogue.add(dropHostedTools=True).play(read, Reply("The summary"), Reply(ANSWER))

    printed = run_codex(
        programs, page, model, setup, settings="model_auto_compact_token_limit = 50000\n"
    )

    last = model.requests[-1].body
    assert (ANSWER in printed, b"The summary" in last, b"A note" in last) == (True, True, False)


def test_it_applies_a_patch_and_searches_for_tools(programs, page, catalogue):
    patch = "*** Begin Patch\n*** Add File: new.txt\n+é\n*** End Patch\n"
    calls = [ToolCall("apply_patch", {"input": patch}), ToolCall("tool_search", {"query": "agent"})]
    model = catalogue.add(name="gpt-5.5", dropHostedTools=True)
    model.play(*(Reply(calls=[call]) for call in calls), Reply(ANSWER))

    run_codex(programs, page, model, 1, "--sandbox", "workspace-write")

    assert (programs.project / "new.txt").read_text(encoding="utf-8") == "é\n"
    assert "multi_agent_v1__spawn_agent" in offered(model)


def test_a_sub_agent_gets_its_task(programs, page, catalogue):
    def script(request):
        messages = request.json["messages"]
        if any("Count sheep" in str(m["content"]) for m in messages if m["role"] == "user"):
            return Reply("Three sheep")
        spawn = ToolCall(
            "collaboration__spawn_agent", {"task_name": "kid", "message": "Count sheep"}
        )
        steps = [spawn, ToolCall("collaboration__wait_agent", {"timeout_ms": 10_000})]
        calls = steps[sum(message["role"] == "tool" for message in messages) :][:1]
        return Reply(calls=calls) if calls else Reply(ANSWER)

    model = catalogue.add(name=DEFAULT_MODEL, dropHostedTools=True).play(script)

    assert ANSWER in run_codex(programs, page, model, 1)
    assert b"Three sheep" in model.requests[-1].body
