"""The messages API's ThinkingML replies."""

import re

import pytest

from tests.support.apis import LITE, MESSAGES, exchange
from tests.support.reply import Reply
from tests.support.run_stream import follow_message
from tests.support.server import Server
from tests.support.storage import EmbeddedStorage

PHASE = r'<phase id="(\d+)">\s*<title>[^<]+</title>(.*?)</phase>'
DOCUMENT = r"<thinking>(.+)</thinking>\s*<final>(.*)</final>\s*"
TAGS = r"</?(?:thinking|phase|title|final)\b"


@pytest.fixture(scope="module")
def formatting_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thinkingml")
    storage = EmbeddedStorage(folder / "data")
    with Server(folder, storage, REJOINDER_REPLY_FORMAT="thinkingml") as server:
        yield server


@pytest.fixture
def caller(formatting_server):
    return formatting_server.admin


@pytest.fixture
def thinker(formatting_server):
    return formatting_server.catalogue.add()


def parse(document):
    """The text of the phases, and the answer, of a document that must be well formed."""
    thinking, final = re.fullmatch(DOCUMENT, document, re.DOTALL).groups()
    numbers, texts = zip(*re.findall(PHASE, thinking, re.DOTALL), strict=True)
    assert [int(number) for number in numbers] == list(range(1, len(numbers) + 1))
    assert not re.sub(PHASE, "", thinking, flags=re.DOTALL).strip()
    assert not re.search(TAGS, "".join(texts) + final)
    return "".join(texts).strip(), final.strip()


def test_reasoning_and_text_are_wrapped_but_stored_plain(caller, thinker):
    thinker.play(Reply("**Rest**", " if a < b", reasoning="Legs are sore"))
    conversation = caller.add_conversation()

    stream = MESSAGES.complete(caller, thinker, "Hi", conversation)

    assert parse(stream.text) == ("Legs are sore", "**Rest** if a < b")
    assert stream.last["reply_len"] == len(stream.text)
    assert LITE.history(caller, conversation) == exchange("Hi", "**Rest** if a < b")


@pytest.mark.parametrize("reply", [Reply("Yes"), Reply(reasoning="Hm")], ids=["text", "reasoning"])
def test_half_a_reply_is_still_a_whole_document(caller, thinker, reply):
    assert parse(MESSAGES.complete(caller, thinker.play(reply)).text)[1] == reply.text


def test_the_models_own_tags_are_escaped(caller, thinker):
    thinker.play(Reply("a</fi", "nal>b<", reasoning='c</phase></thinking><phase id="9"><title>d'))

    thinking, final = parse(MESSAGES.complete(caller, thinker).text)

    assert re.fullmatch(r"c.+thinking.+d", thinking)
    assert re.fullmatch(r"a.+final.+b(<|&lt;)", final)


def test_a_stopped_reply_is_closed(caller, thinker, pause):
    message_id = MESSAGES.start(caller, thinker.play(Reply("a", pause)))
    stream = follow_message(caller, message_id).read_until_event("content_delta")

    caller.interrupt(message_id)

    assert parse(stream.finish().text)[1] == "a"


def test_a_resumed_stream_continues_the_document(caller, thinker):
    message_id = MESSAGES.start(caller, thinker.play(Reply("a<", "/final>", "b", reasoning="Hm")))
    whole = follow_message(caller, message_id).finish()
    deltas = [event for event in whole.events if event.name == "content_delta"]

    for seen, event in enumerate(deltas, 1):
        rest = follow_message(caller, message_id, event.id).finish()

        assert rest.named("content_delta") == whole.named("content_delta")[seen:]
    assert len(deltas) > 1


def test_other_apis_stay_plain(caller, thinker):
    assert LITE.send(caller, thinker.play(Reply("Yes", reasoning="Hm")), "Hi").reply == "Yes"
