"""Bedrock in a conversation, and when it fails."""

from tests.support.client import expect
from tests.support.dialects.converse import CLAUDE
from tests.support.messages import user
from tests.support.reply import Failure, Reply
from tests.support.script import Cut


def test_no_cache_point_follows_a_spreadsheet(api, catalogue, conversation):
    sheet = {"type": "file", "file": {"file_data": "data:text/csv;base64,YSxi"}}
    asked = [user([{"type": "text", "text": "Sum it"}, sheet])]
    model = catalogue.add("bedrock", name=CLAUDE)

    assert api.ask(model, asked, conversation_id=conversation).error is None

    [request] = model.requests
    [sent] = request.json["messages"]
    assert [next(iter(block)) for block in sent["content"]] == ["text", "cachePoint", "document"]


def test_claudes_reasoning_is_left_out_for_a_model_that_refuses_it(api, catalogue, conversation):
    claude = catalogue.add("bedrock").play(Reply("One", reasoning="Hm", signature="c2lnbmVk"))
    refusal = "This model doesn't support the reasoningContent.reasoningText.signature field."
    other = catalogue.add("bedrock")
    other.play(lambda r: Failure(400, refusal) if b"c2lnbmVk" in r.body else Reply("Two"))

    said = [api.ask(model, conversation_id=conversation).text for model in (claude, other)]

    assert said == ["One", "Two"]


def test_a_model_that_the_account_lacks_cools_no_other(api, catalogue):
    closed = catalogue.add("bedrock")
    other = expect(catalogue.post_model(closed.provider_id), 201)["model"]["modelKey"]

    api.ask(closed.play(Failure(403, "You don't have access to the model with the specified ID.")))

    assert [api.listed_models()[n]["available"] for n in (closed.name, other)] == [False, True]


def test_throttling_inside_a_stream_is_retried(api, catalogue):
    model = catalogue.add("bedrock", maxRetries=1).play(Reply(Failure(429)), Reply("Through"))

    assert api.ask(model, stream=True).text == "Through"


def test_a_broken_reply_from_bedrock_is_continued(api, catalogue, conversation):
    model = catalogue.add("bedrock", name=CLAUDE).play(Reply("One two", Cut.END), Reply(" three"))

    assert api.ask(model, conversation_id=conversation).text == "One two three"
    assert model.sent["messages"][-1]["role"] == "assistant"
