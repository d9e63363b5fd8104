import pytest

from tests.clients.reading import ANSWER, Reading
from tests.support.dialects import RESPONSES
from tests.support.reply import ToolCall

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
