"""Gemini's embedContent and batchEmbedContents, on any provider of embeddings."""

import base64
import struct

import pytest

from tests.dialects.sdks import gemini_client
from tests.support.client import expect
from tests.support.script import json_body

pytestmark = pytest.mark.parametrize("server", ["embedded"], indirect=True)

A, B = [0.5, -1.0, 2.0], [0.25, 4.0, 8.0]


def vectors(*values):
    """In OpenAI's shape, which does not promise an order."""
    data = [{"index": index, "embedding": one} for index, one in enumerate(values)]
    return json_body({"data": data[::-1], "usage": {"prompt_tokens": 1000, "total_tokens": 1000}})


def embedder(catalogue, script, vendor=None, name=None, **entry):
    return catalogue.add(vendor, name=name, entry={"modelType": "embedding"} | entry).play(script)


def asking(*texts, **options):
    return {"content": {"parts": [{"text": text} for text in texts]}} | options


def batch(api, model, *requests):
    return api.post(f"/v1beta/models/{model}:batchEmbedContents", {"requests": requests})


def test_the_sdk_embeds_at_a_provider_of_openais_shape(api, catalogue):
    model = embedder(catalogue, vectors(A[:2], B[:2]))
    config = {"output_dimensionality": 2, "task_type": "RETRIEVAL_QUERY"}

    with gemini_client(api) as google:
        made = google.models.embed_content(model=model.name, contents=["a", "b"], config=config)

    assert [one.values for one in made.embeddings] == [A[:2], B[:2]]
    assert model.sent == {"model": model.name, "input": ["a", "b"], "dimensions": 2}


def test_the_sdks_options_reach_gemini(api, catalogue):
    model = embedder(catalogue, json_body({"embeddings": [{"values": A}]}), "gemini")
    config = {"output_dimensionality": 3, "task_type": "retrieval_document", "title": "Fjords"}

    with gemini_client(api) as google:
        made = google.models.embed_content(model=model.name, contents="a", config=config)

    options = {"outputDimensionality": 3, "taskType": "RETRIEVAL_DOCUMENT", "title": "Fjords"}
    assert made.embeddings[0].values == A
    assert model.sent == {"requests": [asking("a", model=f"models/{model}", **options)]}


@pytest.mark.parametrize("version", ["v1", "v1beta"])
@pytest.mark.parametrize("given", [A, base64.b64encode(struct.pack("<3f", *A)).decode()])
def test_one_content_gives_one_embedding(api, catalogue, version, given):
    model = embedder(catalogue, vectors(given))

    response = api.using(None).post(
        f"/{version}/models/{model}:embedContent", asking("a", "b"), {"x-goog-api-key": api.token}
    )

    usage = {"promptTokenCount": 1000}
    assert expect(response, 200) == {"embedding": {"values": A}, "usageMetadata": usage}
    assert model.sent["input"] == ["a\nb"]


def test_each_request_of_a_batch_gets_its_own_size(api, catalogue):
    model = embedder(catalogue, vectors(A, B, A))
    sized = asking("a", output_dimensionality=1)
    nested = asking("b", embedContentConfig={"outputDimensionality": 2})

    made = expect(batch(api, model, sized, nested, asking("c")), 200)

    assert [one["values"] for one in made["embeddings"]] == [A[:1], B[:2], A]
    assert "dimensions" not in model.sent


@pytest.mark.parametrize(
    ("vendor", "name", "answer", "words"),
    [
        (
            "vertex",
            "text-embedding-005",
            {"predictions": [{"embeddings": {"values": A}}]},
            ("'task_type': 'RETRIEVAL_QUERY'", "'task_type': 'CLUSTERING'"),
        ),
        (
            "vertex",
            "gemini-embedding-2",
            {"embedding": {"values": A}},
            ("'taskType': 'RETRIEVAL_QUERY'", "'taskType': 'CLUSTERING'"),
        ),
        ("bedrock", "us.cohere.embed-v4:0", {"embeddings": [A]}, ("search_query", "clustering")),
        (
            "bedrock",
            "amazon.nova-2-multimodal-embeddings-v1:0",
            {"embeddings": [{"embedding": A}]},
            ("GENERIC_RETRIEVAL", "CLUSTERING"),
        ),
    ],
)
def test_each_texts_task_type_reaches_a_cloud(api, catalogue, vendor, name, answer, words):
    model = embedder(catalogue, json_body(answer), vendor, name)
    query, member = asking("a", taskType="RETRIEVAL_QUERY"), asking("b", taskType="CLUSTERING")

    made = expect(batch(api, model, query, member), 200)

    assert made["embeddings"] == [{"values": A}] * 2
    assert all(word in str(sent.json) for word, sent in zip(words, model.requests, strict=True))


def test_a_batch_is_charged_and_limited_as_one_request(member, catalogue):
    project = member.add_project()
    expect(member.put(f"/v1/projects/{project['project_id']}", {"requests_per_minute": 1}), 200)
    api = member.using(project["api_key"])
    model = embedder(catalogue, vectors(A, B), modelConfig={"price": {"input": 2}})

    expect(batch(api, model, asking("a"), asking("b")), 200)
    refused = expect(batch(api, model, asking("a"), asking("b")), 429)

    total = api.usage(requests=1)
    assert (total["prompt_tokens"], total["cost_usd"]) == (1000, pytest.approx(0.002))
    assert refused["error"]["status"] == "RESOURCE_EXHAUSTED"


@pytest.mark.parametrize(
    "requests",
    [
        [],
        [{}],
        [asking("")],
        [asking("a", taskType="GUESSING")],
        [asking("a", outputDimensionality=0)],
        [{"content": {"parts": [{"inlineData": {"mimeType": "image/png", "data": "AAAA"}}]}}],
    ],
)
def test_what_cannot_be_embedded_is_refused(api, catalogue, requests):
    model = embedder(catalogue, vectors(A))

    error = expect(batch(api, model, *requests), 400)["error"]

    assert (error["status"], model.requests) == ("INVALID_ARGUMENT", [])


def test_a_chat_model_is_refused(api, model):
    assert "not embedding" in expect(batch(api, model, asking("a")), 400)["error"]["message"]


@pytest.mark.parametrize("values", [[A], [A, None]], ids=["too few", "not a vector"])
def test_a_provider_that_leaves_out_a_vector_has_failed(api, catalogue, values):
    model = embedder(catalogue, vectors(*values))

    failed = expect(batch(api, model, asking("a"), asking("b")), 502)

    assert failed["error"]["status"] == "UNAVAILABLE"
