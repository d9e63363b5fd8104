import json

import pytest

from tests.clients.reading import ANSWER, Reading
from tests.support.dialects import GEMINI
from tests.support.reply import Reply, ToolCall

QUIET = {
    "general": {"enableAutoUpdate": False, "enableAutoUpdateNotification": False},
    "privacy": {"usageStatisticsEnabled": False},
    "telemetry": {"enabled": False},
}
# What this version asks for when it is given no model.
RATING_MODEL, MODEL_FOR_HARD_TASKS = "gemini-3.5-flash-lite", "gemini-3.1-pro-preview-customtools"


@pytest.fixture
def reading(programs, page):
    (settings,) = page.snippets("Gemini CLI", "json")
    programs.write("~/.gemini/settings.json", json.dumps(json.loads(settings) | QUIET))
    return Reading(programs, lambda _: ToolCall("read_file", {"file_path": "notes.txt"}))


def test_it_reads_a_file(programs, page, reading, any_model):
    (command,) = page.snippets("Gemini CLI", "sh", any_model.play(reading))

    printed = programs.shell(command)

    assert reading.has_arrived, reading.results
    assert ANSWER in printed


def test_it_picks_a_model_by_the_rating_of_another(programs, page, reading, catalogue, dialect):
    rating = Reply(json.dumps({"complexity_reasoning": "Hard.", "complexity_score": 99}))
    rater = catalogue.add(dialect=dialect, name=RATING_MODEL).play(rating)
    catalogue.add(dialect=dialect, name=MODEL_FOR_HARD_TASKS).play(reading)
    (command,) = page.snippets("Gemini CLI", "sh")

    printed = programs.shell(command.replace("-m my-model ", ""))

    assert len(rater.requests) == 1  # it would try again after a failure
    assert ("'INTEGER'" if dialect == GEMINI else "'integer'") in str(rater.sent)
    assert ANSWER in printed
