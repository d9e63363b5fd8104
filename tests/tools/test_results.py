"""Whatever a server lists or returns, this turn and the later ones work."""

import base64

import pytest

from tests.dialects.test_responses import respond
from tests.support.reply import Failure, Reply, refusing
from tests.support.tools import Turn, offered, results_sent
from tests.support.use_chat import Page
from tests.tools.scripted_server import ScriptedServer, result, text

BYTES = base64.b64encode(b"PK\x03\x04 some bytes").decode()
ZIP = {"type": "resource", "resource": {"uri": "a:b", "mimeType": "application/zip", "blob": BYTES}}
BMP = {"type": "image", "mimeType": "image/bmp", "data": BYTES}
OGG = {"type": "audio", "mimeType": "audio/ogg", "data": BYTES}


@pytest.fixture
def returning(upstream, register):
    def add(returned, schema=None, **fields):
        server = ScriptedServer(upstream, "2026")
        server.on("tools/list", result({"tools": [{"name": "t", "inputSchema": schema}]}))
        server.on("tools/call", result(returned))
        return register(server.url, require_approval="never", **fields)

    return add


def test_an_attachment_that_vendors_do_not_read_is_never_sent(api, sdk, any_model, returning):
    tools = returning({"content": [ZIP, BMP, OGG]})
    script = [tools.calling("t"), Reply("Done"), Reply("More")] * 2

    turn = Turn.send(api, any_model.play(*script), tools).finish()
    assert turn.next_reply(any_model) == "More"
    first = respond(sdk, any_model, tools=[{"type": "mcp", "server_label": tools.name}])
    assert respond(sdk, any_model, previous_response_id=first.id).output_text == "More"

    assert len(turn.tool_steps[0]["attachments"]) == 3
    assert not any(BYTES.encode() in request.body for request in any_model.requests)


@pytest.mark.parametrize(
    "refusal", ["This model does not support image input", "Image exceeds 5 MB"]
)
def test_an_image_that_the_model_refuses_is_left_out(api, model, tools, refusal):
    model.play(tools.calling("picture"), refusing("image_url", refusal))

    turn = Turn.send(api, model, tools).finish()

    assert "cannot read" in results_sent(model)[0]
    assert turn.next_reply(model) == "Fine"


def test_a_result_is_cut_to_a_window_that_only_a_refusal_names(api, model, tools):
    said = (
        "This model's maximum context length is 8192 tokens. However, you requested 25100 tokens."
    )
    model.play(
        tools.calling("big"), lambda r: Failure(400, said) if len(r.body) > 32_000 else Reply()
    )

    Turn.send(api, model, tools).finish()

    assert 10_000 < len(results_sent(model)[0]) < 32_000
    assert "Truncated" in results_sent(model)[0]


def test_a_tool_whose_arguments_are_no_object_is_not_offered(api, model, returning):
    Turn.send(api, model, returning(text("Hi"), {"type": "string"})).finish()

    assert offered(model) == []


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("Deployed to production.", "Deployed to production."),
        ("{'x-environment': 'production'}", "{'x-environment': '[redacted]'}"),
    ],
)
def test_a_header_that_is_an_ordinary_word_spoils_nothing(api, model, returning, said, shown):
    schema = {"type": "object", "properties": {"to": {"enum": ["production", "staging"]}}}
    tools = returning(text(said), schema, headers={"X-Environment": "production"})

    turn = Turn.send(api, model.play(tools.calling("t"), Reply("Done")), tools).finish()

    assert model.sent["tools"][0]["function"]["parameters"] == schema
    assert turn.outcomes == [shown]


@pytest.mark.parametrize("said", ["1.10", "9007199254740993", "[" * 60 + "]" * 60])
def test_a_page_gets_as_text_what_it_could_not_keep_as_json(api, model, returning, said):
    tools = returning(text(said))
    call = tools.call("t")

    page = Page(api, model.play(Reply(calls=[call]), Reply("Done")), tool_servers=[tools.name])

    assert page.send("Go").tool_part(call.id)["output"] == said
    assert page.send("More").texts[-1] == "Done"
