"""Every unit that has a price is counted, and embeddings come in the shape that was asked for."""

import base64
import struct

import pytest

from tests.gateway.test_tasks import PICTURE, VECTORS, typed
from tests.support.client import expect
from tests.support.dialects import chat, gemini
from tests.support.reply import Reply, Usage
from tests.support.script import Head, Pause, json_body

ONE_MINUTE = b"RIFF\0\0\0\0WAVEfmt " + bytes(12) + (100).to_bytes(4, "little") + bytes(5968)


def cost(api):
    return pytest.approx(api.usage(requests=1)["cost_usd"], rel=0.01)


def counted(**usage):
    usage = {"prompt_tokens": 35, "completion_tokens": 12} | usage
    return json_body(chat.completion({"content": "Hi"}, usage=usage))


def test_a_picture_in_a_reply_is_priced_as_one(api, catalogue):
    details = [{"modality": "IMAGE", "tokenCount": 2000}]
    usage = {
        "promptTokenCount": 1,
        "candidatesTokenCount": 2000,
        "candidatesTokensDetails": details,
    }
    reply = json_body(gemini.candidate({"text": "There"}, finish="STOP", usageMetadata=usage))

    api.ask(catalogue.add("gemini", name="gemini-3.1-flash-image").play(reply))

    assert cost(api) == 2000 * 60 / 1e6


def test_speech_is_priced_by_the_character(api, catalogue):
    model = typed(
        catalogue, "audio", [Head(200, "audio/mpeg"), b"x"], vendor="openai", name="tts-1"
    )

    assert api.post("/v1/audio/speech", {"model": model.name, "input": "x" * 1000}).ok

    assert cost(api) == 0.015


@pytest.mark.parametrize(
    ("answer", "minutes"),
    [({"usage": {"type": "duration", "seconds": 120}}, 2), ({"duration": 180.0}, 3), ({}, 1)],
)
def test_a_transcription_is_priced_by_its_length(api, sdk, catalogue, answer, minutes):
    heard = json_body({"text": "Hi"} | answer)
    model = typed(catalogue, "audio", heard, vendor="openai", name="whisper-1")

    sdk.audio.transcriptions.create(model=model.name, file=("a.wav", ONE_MINUTE))

    assert cost(api) == 0.006 * minutes


@pytest.mark.parametrize(("price", "usd"), [(None, 0.5), ({"call": 2}, 2)])
def test_the_vendors_own_bill_counts_unless_the_operator_set_a_price(api, catalogue, price, usd):
    model = catalogue.add("openrouter", entry={"modelConfig": {"price": price}})

    api.ask(model.play(counted(cost=0.5)))

    assert cost(api) == usd


def test_a_price_takes_cache_rates(api, catalogue):
    price = {"input": 1e6, "output": 0, "cacheRead": 1e5}
    model = catalogue.add(entry={"modelConfig": {"price": price}})

    api.ask(model.play(Reply("Hi", usage=Usage(30, 5, cached=20))))

    assert cost(api) == 10 + 2


def test_tokens_that_are_only_in_the_total_are_counted(api, model):
    assert api.ask(model.play(counted(total_tokens=109))).tokens == (35, 74)


def test_a_timed_out_picture_is_charged_and_not_drawn_again(api, catalogue):
    entry = {"modelType": "image", "modelConfig": {"price": {"call": 1}}}
    slow = catalogue.add(entry=entry, timeout=200, maxRetries=3).play([Pause()])
    other = typed(catalogue, "image", json_body(PICTURE), name=slow.name, displayOrder=1)

    expect(api.post("/v1/images/generations", {"model": slow.name, "prompt": "Snow"}), 504)

    assert (len(slow.requests), len(other.requests), cost(api)) == (1, 0, 1)


def test_embeddings_come_in_the_encoding_that_was_asked_for(api, catalogue):
    packed = base64.b64encode(struct.pack("<2f", 0.5, -1)).decode()
    as_text = VECTORS | {"data": [{"index": 0, "embedding": packed}]}
    model = typed(catalogue, "embedding", json_body(VECTORS), json_body(as_text), vendor="mistral")

    def vector(**fields):
        body = {"model": model.name, "input": "Hi", "dimensions": 2} | fields
        return expect(api.post("/v1/embeddings", body), 200)["data"][0]["embedding"]

    assert (vector(encoding_format="base64"), vector()) == (packed, [0.5, -1])
    assert (model.sent["output_dimension"], "dimensions" in model.sent) == (2, False)


def test_gemini_embeds_a_hundred_texts_in_a_call(sdk, catalogue):
    def script(request):
        texts = (one["content"]["parts"][0]["text"] for one in request.json["requests"])
        return json_body({"embeddings": [{"values": [int(text)]} for text in texts]})

    model = typed(catalogue, "embedding", script, vendor="gemini")

    made = sdk.embeddings.create(model=model.name, input=[str(n) for n in range(101)]).data

    assert [(one.index, one.embedding) for one in made] == [(n, [n]) for n in range(101)]
    assert [len(request.json["requests"]) for request in model.requests] == [100, 1]
