"""Uploads and vector stores, and an embedding model that knows a few topics."""

import base64

from tests.support import documents
from tests.support.catalogue import unique
from tests.support.client import expect
from tests.support.script import json_body
from tests.support.waiting import eventually

HANDBOOK = documents.pdf(
    "The office opens at nine.", "Employees get thirty vacation days.", "Dogs are welcome."
)
TOPICS = (("vacation", "holiday"), ("dogs", "puppy"), ("office", "workplace"))


def post_file(api, data, name="notes.txt", content_type=None, **fields):
    data = data.encode() if isinstance(data, str) else data
    return api.post("/v1/files", files={"file": (name, data, content_type)}, data=fields)


def upload(api, data, name="notes.txt", **fields):
    return expect(post_file(api, data, name, **fields), 200)["id"]


def when_read(api, file_id):
    eventually(lambda: api.read(f"/v1/files/{file_id}")["status"] != "uploaded")
    return api.read(f"/v1/files/{file_id}")


def add_store(api, *file_ids):
    return when_complete(
        api, expect(api.post("/v1/vector_stores", {"file_ids": file_ids}), 200)["id"]
    )


def when_complete(api, store):
    eventually(lambda: api.read(f"/v1/vector_stores/{store}")["status"] == "completed")
    return store


def search(api, store, query, **fields):
    """The texts found, the best first."""
    found = expect(api.post(f"/v1/vector_stores/{store}/search", {"query": query} | fields), 200)
    return [hit["content"][0]["text"].strip() for hit in found["data"]]


def large_png():
    """Its bytes are its own, and hold a word to look for."""
    word = unique("pixels").encode()
    return documents.png(64, 64) + word * 1000, word


def data_url(data, media_type="image/png"):
    return f"data:{media_type};base64,{base64.b64encode(data).decode()}"


def embedding(topics=TOPICS):
    def answer(request):
        texts = request.json["input"]
        vectors = [
            [0.01, *(float(any(word in text.lower() for word in words)) for words in topics)]
            for text in texts
        ]
        data = [{"index": index, "embedding": vector} for index, vector in enumerate(vectors)]
        return json_body({"data": data, "usage": {"prompt_tokens": 10 * len(texts)}})

    return answer


def add_embedder(catalogue, topics=TOPICS, **entry):
    return catalogue.add(entry={"modelType": "embedding"} | entry).play(embedding(topics))
