from tests.clients.reading import ANSWER, Reading
from tests.support.reply import ToolCall


def test_it_reads_a_file(programs, page, any_model):
    def call_for(request):  # it also asks for a title, with no tools
        return "tools" in request.json and ToolCall("read", {"filePath": str(reading.path)})

    reading = Reading(programs, call_for)
    (settings,) = page.snippets("opencode", "json", any_model.play(reading))
    programs.write("opencode.json", settings)

    printed = programs.shell(*page.snippets("opencode", "sh"))

    assert reading.has_arrived, reading.results
    assert ANSWER in printed
