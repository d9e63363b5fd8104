"""Each official SDK against each upstream dialect. The upstreams are strict."""

from contextlib import closing

import pytest

from tests.dialects.sdks import SDKS, Responses, encoded
from tests.support.dialects import CHAT, CONVERSE, DIALECTS, GEMINI
from tests.support.reply import Failure, Reply, ToolCall, Usage

# Nothing here is stored, so one back end is enough.
pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)

# Both hold the characters in which the two base64 alphabets differ.
SIGNATURE = "c2lnbmVk+/+/IQ=="
PNG = b"\x89PNG\r\n\x1a\n\x00\xfb\xff\xbf"
REASONING = "I need the weather 🌦"


@pytest.fixture(params=SDKS)
def kind(request):
    return SDKS[request.param]


@pytest.fixture(params=[*DIALECTS.values(), CONVERSE], ids=[*DIALECTS, "converse"])
def dialect(request):
    return request.param


@pytest.fixture
def client(kind, api):
    with closing(kind(api)) as client:
        yield client


@pytest.fixture
def successor(kind, dialect, api, admin):
    """Another user, for whom the server remembers nothing, so all must be in the client's history.

    A Responses item has no place for the signature that Gemini puts on a call.
    """
    with closing(kind(api if (kind, dialect) == (Responses, GEMINI) else admin)) as client:
        yield client


@pytest.fixture
def signing_model(catalogue, dialect):
    return catalogue.add(vendor="openrouter" if dialect == CHAT else None, dialect=dialect)


def test_text_and_usage_arrive(client, any_model, stream):
    any_model.play(Reply("Hello ", "wörld 😀", usage=Usage(20, 9, cached=5, reasoning=2)))

    turn = client.ask(any_model, [client.question("Say hello")], stream)

    assert (turn.text, turn.usage) == ("Hello wörld 😀", (20, 9))
    assert "Say hello" in str(any_model.sent)
    assert any_model.requests[0].is_streamed == stream


def test_reasoning_is_asked_for_and_kept_apart(client, any_model, stream):
    any_model.play(Reply("Four", reasoning="Two and two"))

    turn = client.ask(any_model, [client.question("2 + 2?")], stream, **client.thinking)

    assert (turn.reasoning, turn.text) == ("Two and two", "Four")
    assert any(word in str(any_model.sent) for word in ("effort", "budget_tokens", "Budget"))


def test_a_tool_loop_returns_reasoning_and_signature(client, successor, signing_model, stream):
    calls = [ToolCall("weather", {"city": city}) for city in ("Oslo", "Lima")]
    signing_model.play(Reply(reasoning=REASONING, signature=SIGNATURE, calls=calls), Reply("Oslo"))
    history, options = [client.question("Where is it colder?")], client.tools | client.thinking

    calling = client.ask(signing_model, history, stream, **options)
    history += [*calling.echo, *client.results(calling.calls, "Mild")]
    final = successor.ask(signing_model, history, stream, **options)

    assert [call[1:] for call in calling.calls] == [(call.name, call.arguments) for call in calls]
    assert (calling.reasoning, final.text) == (REASONING, "Oslo")
    assert str(signing_model.sent).count(SIGNATURE) == 1
    assert str(signing_model.sent).count("Mild") == 2


def test_an_image_arrives_intact(client, any_model):
    turn = client.ask(any_model, [client.picture(PNG)])

    assert turn.text == "Hello there"
    assert encoded(PNG) in str(any_model.sent)
    assert "image/png" in str(any_model.sent) or "'format': 'png'" in str(any_model.sent)


def test_an_error_raises_the_sdks_own_exception(client, any_model, stream):
    for status, exception in ((400, client.rejected), (429, client.rate_limited)):
        any_model.play(Failure(status, "Not like that"))

        with pytest.raises(exception, match="Not like that") as raised:
            client.ask(any_model, [client.question("Hi")], stream)

        assert client.status_of(raised.value) == status


def test_an_error_in_the_middle_of_a_stream_raises(client, any_model):
    any_model.play(Reply("Half", Failure(500, "Fell over")))

    with pytest.raises(client.broken, match="Fell over"):
        client.ask(any_model, [client.question("Hi")], stream=True)
