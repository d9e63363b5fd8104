"""A third party's compliance suite, which checks replies against the vendors' schemas."""

import json

import pytest

from tests.support.catalogue import unique
from tests.support.client import GREETING
from tests.support.dialects import ANTHROPIC
from tests.support.reply import Reply, ToolCall, Usage
from tests.support.sse import EventStream

# The path of its base address, the options for its key, and how many tests it has.
FORMATS = {
    "openai-chat": ("/v1", [], 9),
    "open-responses": ("/v1", [], 13),
    "anthropic": ("/v1", ["--auth-header", "x-api-key", "--no-bearer"], 9),
    "google-genai": ("", ["--auth-header", "x-goog-api-key", "--no-bearer"], 9),
}
# A completion's id is its run's, and no schema requires `annotations`.
ACCEPTED_WARNINGS = ("'chatcmpl-' prefix", "missing 'annotations'")
# The scripted Anthropic does not count these apart.
NO_REASONING_COUNT = ("reasoning_tokens is 0", "thoughtsTokenCount is missing")
VALIDATE = """
import json, sys
from importlib.resources import files
from llm_comply.schema import SpecLoader

spec = SpecLoader(str(files("llm_comply") / "specs" / sys.argv[1]))
if sys.argv[1] == "openai_chat.json":  # the field is nullable, which the loader misses in an enum
    choice = spec.get_schema(sys.argv[2])["properties"]["choices"]["items"]
    choice["properties"]["finish_reason"]["enum"].append(None)
events = json.loads(sys.argv[3])
print(json.dumps([error for event in events for error in spec.validate(event, sys.argv[2])]))
"""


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
    warnings = {warning for result in results for warning in result.get("warnings", ())}
    accepted = ACCEPTED_WARNINGS + (NO_REASONING_COUNT if dialect == ANTHROPIC else ())
    assert [w for w in warnings if not any(words in w for words in accepted)] == []


@pytest.mark.parametrize(
    ("path", "spec", "schema"),
    [
        ("/v1/messages", "anthropic.json", "MessageStreamEvent"),
        ("/v1/chat/completions", "openai_chat.json", "CreateChatCompletionStreamResponse"),
    ],
    ids=["anthropic", "openai-chat"],
)
def test_each_streamed_event_fits_the_vendors_schema(programs, api, any_model, path, spec, schema):
    """The suite has these schemas, but checks only whole replies against them."""
    any_model.play(Reply("Looking", reasoning="Hm", signature="c2ln", calls=[ToolCall("look")]))
    body = {"model": any_model.name, "messages": GREETING, "max_tokens": 64, "stream": True}
    stream = EventStream(api.post(path, body, stream=True))
    events = [event.json() for event in stream if event.data != "[DONE]" and event.name != "ping"]

    printed = programs.python(VALIDATE, spec, schema, json.dumps(events))

    assert len(events) > 4
    assert json.loads(printed) == []
