"""Embeddings, reranking, images and audio."""

import math

import pytest

from tests.support.client import expect
from tests.support.dialects.gemini import candidate
from tests.support.script import Head, json_body
from tests.support.trial import TrialModel

VECTORS = {
    "object": "list",
    "model": "the-vendors-name",
    "data": [{"object": "embedding", "index": 0, "embedding": [0.5, -1.0]}],
    "usage": {"prompt_tokens": 3, "total_tokens": 3},
}
RANKING = {"results": [{"index": 1, "relevance_score": 0.9}], "usage": {"total_tokens": 8}}
PICTURE = {"created": 1, "data": [{"b64_json": "cGl4ZWxz"}]}
CALLS = {
    "/embeddings": ("embedding", {"input": "Hi"}, VECTORS),
    "/rerank": ("rerank", {"query": "Hi", "documents": ["a", {"text": "b"}]}, RANKING),
    "/images/generations": ("image", {"prompt": "A fjord", "quality": "low"}, PICTURE),
    "/audio/speech": ("audio", {"input": "Hi", "voice": "alloy"}, {"url": "later"}),
}


def typed(catalogue, model_type, *scripts, vendor=None, name=None, **entry):
    return catalogue.add(vendor, name=name, entry={"modelType": model_type} | entry).play(*scripts)


@pytest.mark.parametrize("path", CALLS)
@pytest.mark.parametrize("fault", [({"error": "Busy"}, 503), ({}, 200)], ids=["busy", "empty"])
def test_a_call_reaches_the_default_model_and_fails_over(api, catalogue, path, fault):
    model_type, body, answer = CALLS[path]
    failing = typed(catalogue, model_type, json_body(*fault), isDefault=True)
    working = typed(catalogue, model_type, json_body(answer), name=failing.name, displayOrder=1)

    got = expect(api.post(f"/v1{path}", body), 200)

    assert got == answer | ({"model": failing.name} if "model" in answer else {})
    assert (working.requests[0].path, working.sent) == (
        f"/v1{path}",
        body | {"model": failing.name},
    )
    assert len(failing.requests) == 1


@pytest.mark.parametrize("path", CALLS)
def test_a_vendor_that_lacks_the_call_and_a_model_of_another_type_are_400(
    api, catalogue, model, path
):
    model_type, body, _ = CALLS[path]
    lacking = typed(catalogue, model_type, [], vendor="claude")

    for wrong, reason in ((lacking, "offers no"), (model, "of type nlp")):
        error = expect(api.post(f"/v1{path}", body | {"model": wrong.name}), 400)["error"]
        assert reason in error["message"]
        assert wrong.requests == []


def test_the_endpoint_suffix_replaces_the_path(sdk, catalogue):
    model = typed(catalogue, "embedding", json_body(VECTORS), apiEndpointSuffix="/embed/v2")

    assert sdk.embeddings.create(model=model.name, input="Hi").data[0].embedding == [0.5, -1.0]
    assert model.requests[0].path == "/v1/embed/v2"


def test_speech_comes_back_as_sound(sdk, catalogue):
    model = typed(catalogue, "audio", [Head(200, "audio/mpeg"), b"\xff\xfb\x00", b"\x01"])

    speech = sdk.audio.speech.create(model=model.name, input="Hi", voice="alloy")

    assert speech.content == b"\xff\xfb\x00\x01"
    assert speech.response.headers["Content-Type"] == "audio/mpeg"


def test_a_recording_is_uploaded_with_its_fields(sdk, catalogue):
    model = typed(catalogue, "audio", json_body({"text": "Hei"}), [Head(200, "text/plain"), b"Hei"])
    asked = {"model": model.name, "file": ("hei.wav", b"RIFF\x00\xff"), "language": "no"}

    heard = sdk.audio.transcriptions.create(**asked, timestamp_granularities=["word", "segment"])

    assert heard.text == sdk.audio.transcriptions.create(**asked, response_format="text") == "Hei"
    sent = model.requests[0].body
    assert all(part in sent for part in (b'filename="hei.wav"', b"RIFF\x00\xff", b"\r\nno\r\n"))
    assert sent.count(b'name="timestamp_granularities[]"') == 2


def test_gemini_embeds_and_draws_in_its_own_shapes(sdk, catalogue):
    vectors = json_body({"embeddings": [{"values": [0.5]}, {"values": [0.25]}]})
    embedder = typed(catalogue, "embedding", vectors, vendor="gemini")
    painter = typed(
        catalogue,
        "image",
        json_body(
            candidate({"inlineData": {"mimeType": "image/png", "data": "cA=="}}, finish="STOP")
        ),
        vendor="gemini",
    )

    embedded = sdk.embeddings.create(model=embedder.name, input=["a", "b"], dimensions=1)
    drawn = sdk.images.generate(model=painter.name, prompt="A fjord", size="1792x1024")

    assert [item.embedding for item in embedded.data] == [[0.5], [0.25]]
    assert embedder.requests[0].path == f"/v1/models/{embedder}:batchEmbedContents"
    assert embedder.sent["requests"][1]["content"] == {"parts": [{"text": "b"}]}
    assert drawn.data[0].b64_json == "cA=="
    assert painter.requests[0].path == f"/v1/models/{painter}:generateContent"
    assert painter.sent["generationConfig"]["imageConfig"] == {"aspectRatio": "16:9"}


@pytest.mark.parametrize(
    ("vendor", "given"),
    [("gemini", "Twelve chars"), ("custom", [10001, 10002, 10003]), ("custom", [[10001] * 3])],
)
def test_uncounted_embeddings_show_the_ledgers_estimate(api, sdk, catalogue, vendor, given):
    vectors = {"embeddings": [{"values": [0.5]}], "data": VECTORS["data"]}
    embedder = typed(catalogue, "embedding", json_body(vectors), vendor=vendor)

    usage = sdk.embeddings.create(model=embedder.name, input=given).usage

    assert usage.to_dict() == {"prompt_tokens": 3, "total_tokens": 3, "estimated": True}
    assert api.usage(requests=1)["estimated_tokens"] == 3


def test_tasks_are_counted_and_priced(api, catalogue):
    embedder = typed(
        catalogue, "embedding", json_body(VECTORS), modelConfig={"price": {"input": 1e6}}
    )
    painter = typed(catalogue, "image", json_body(PICTURE), modelConfig={"price": {"call": 0.25}})

    expect(api.post("/v1/embeddings", {"model": embedder.name, "input": "Hi"}), 200)
    expect(api.post("/v1/images/generations", {"model": painter.name, "prompt": "Snow"}), 200)

    total = api.usage(requests=2)
    assert (total["cost_usd"], total["total_tokens"], total["estimated_tokens"]) == (
        3.25,
        4004,
        4001,
    )


@pytest.mark.parametrize(
    ("path", "body", "field"),
    [
        ("/embeddings", {"input": []}, "input"),
        ("/embeddings", {"input": ["a", None]}, "input"),
        ("/rerank", {"query": "Hi", "documents": [1]}, "documents.0"),
        ("/images/generations", {"prompt": "Snow", "stream": True}, "stream"),
        ("/audio/transcriptions", {}, "file"),
    ],
)
def test_bad_input_names_its_field(api, path, body, field):
    assert expect(api.post(f"/v1{path}", body), 400)["error"]["param"] == field


@pytest.mark.heavy
def test_the_real_server_gives_the_same_vectors_through_the_gateway(sdk, catalogue, tmp_path):
    texts = ["The cat sat on the mat.", "A cat is sitting on a mat.", "Quarterly tax returns"]
    with TrialModel(tmp_path, embeddings=True) as trial:
        model = catalogue.add(baseURL=trial.url, entry={"modelType": "embedding"})

        ours = [
            item.embedding for item in sdk.embeddings.create(model=model.name, input=texts).data
        ]
        direct = trial.client.post("/embeddings", {"input": texts}).json()["data"]

    assert [len(vector) for vector in ours] == [576] * 3
    assert all(math.dist(a, b["embedding"]) < 0.02 for a, b in zip(ours, direct, strict=True))
    assert math.dist(ours[0], ours[1]) < math.dist(ours[0], ours[2])
