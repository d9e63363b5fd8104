"""A third party's compliance suite, which checks replies against the vendors' schemas."""

import json

import pytest

from tests.support.catalogue import unique
from tests.support.reply import Reply, ToolCall, Usage

# The path of its base address, the options for its key, and how many tests it has.
FORMATS = {
    "openai-chat": ("/v1", [], 9),
    "open-responses": ("/v1", [], 13),
    "anthropic": ("/v1", ["--auth-header", "x-api-key", "--no-bearer"], 9),
    "google-genai": ("", ["--auth-header", "x-goog-api-key", "--no-bearer"], 9),
}


def obliging(request):
    if b"get_weather" in request.body:
        return Reply(calls=[ToolCall("get_weather", {"location": "San Francisco"})])
    if b"Show your reasoning" in request.body:
        return Reply("555", reasoning="15 times 37.", signature="c2ln", usage=Usage(reasoning=4))
    return Reply("Hello", " there")


@pytest.mark.parametrize("name", FORMATS)
def test_every_check_passes(programs, api, catalogue, dialect, name):
    path, options, count = FORMATS[name]
    # It skips its tests of reasoning unless the model's name holds words like these.
    model = catalogue.add(dialect=dialect, name=unique("like-o3-or-claude-4")).play(obliging)
    target = ["-u", api.url + path, "-k", api.token, "-m", model]

    printed = programs.run(
        "llm-comply", "--format", name, *target, *options, "--delay", 0, "--json", check=False
    )

    results = json.loads(printed)["results"]
    assert {r["id"]: r["errors"] for r in results if r["status"] != "passed"} == {}
    assert len(results) == count
