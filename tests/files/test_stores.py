"""Vector stores, by words and by meaning."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from openai.types import VectorStore, VectorStoreSearchResponse
from openai.types.vector_stores import VectorStoreFile, VectorStoreFileBatch

from tests.support import documents
from tests.support.catalogue import Catalogue
from tests.support.client import expect
from tests.support.files import (
    HANDBOOK,
    TOPICS,
    add_embedder,
    add_store,
    embedding,
    search,
    upload,
    when_complete,
)
from tests.support.reply import Failure
from tests.support.script import Pause
from tests.support.waiting import eventually

VACATION = "Employees get thirty vacation days."


def test_the_sdk_builds_and_searches_a_store(sdk):
    stores = sdk.vector_stores
    made = stores.create(name="Staff", expires_after={"anchor": "last_active_at", "days": 2})
    added = stores.files.upload_and_poll(vector_store_id=made.id, file=("handbook.pdf", HANDBOOK))
    sheets = documents.xlsx({"Prices": [["Item", "Price"], ["Kettle", 30]]})
    batch = stores.file_batches.upload_and_poll(made.id, files=[("prices.xlsx", sheets)])

    [page], [sheet] = (stores.search(made.id, query=q).data for q in ("vacation", "kettle"))

    store = stores.update(made.id, name="All")
    shapes = (VectorStore, VectorStoreFile, VectorStoreFileBatch, VectorStoreSearchResponse)
    for shape, shown in zip(shapes, (store, added, batch, page), strict=True):
        shape.model_validate(shown.to_dict(), strict=True)
    assert (page.file_id, page.page, page.content[0].text.strip()) == (added.id, 2, VACATION)
    assert (sheet.filename, sheet.sheet) == ("prices.xlsx", "Prices")
    assert (store.name, store.file_counts.completed, batch.status) == ("All", 2, "completed")
    listed = stores.files.list(made.id, limit=1, order="asc")
    assert [file.id for file in listed] == [added.id, sheet.file_id]
    assert [part.page for part in stores.files.content(added.id, vector_store_id=made.id)] == [
        1,
        2,
        3,
    ]
    assert stores.files.delete(added.id, vector_store_id=made.id).deleted
    assert stores.search(made.id, query="vacation").data == []
    assert stores.delete(made.id).deleted
    assert (list(stores.list()), len(list(sdk.files.list()))) == ([], 2)


@pytest.mark.parametrize(
    ("condition", "found"),
    [
        ({"type": "eq", "key": "year", "value": 2020}, ["Report 2020"]),
        ({"type": "gt", "key": "year", "value": 2020}, ["Report 2021"]),
        ({"type": "gt", "key": "year", "value": "text"}, []),
        (
            {"type": "and", "filters": [{"type": "nin", "key": "year", "value": [2021]}]},
            ["Report 2020"],
        ),
    ],
    ids=["eq", "gt", "other-type", "compound"],
)
def test_a_search_filters_on_attributes(api, condition, found):
    store = add_store(api)
    files = [
        {"file_id": upload(api, f"Report {y}"), "attributes": {"year": y}} for y in (2020, 2021)
    ]
    expect(api.post(f"/v1/vector_stores/{store}/file_batches", {"files": files}), 200)

    assert search(api, when_complete(api, store), "report", filters=condition) == found


def test_every_worker_sees_a_change_at_once(here, there):
    api = here.admin
    other = there.client(api.token)
    store = add_store(api, first := upload(api, "Apples are red"))
    assert search(other, store, "apples") == ["Apples are red"]

    api.post(f"/v1/vector_stores/{store}/files", {"file_id": upload(api, "Apples are green")})
    api.delete(f"/v1/files/{first}")

    assert search(other, when_complete(api, store), "apples") == ["Apples are green"]


def test_an_embedding_model_finds_by_meaning_and_is_charged(api, catalogue):
    add_embedder(catalogue)
    store = add_store(api, upload(api, HANDBOOK))

    assert search(api, store, "holiday")[0] == VACATION
    assert api.usage(2)["prompt_tokens"] == 30 + 10


def test_a_new_embedding_model_never_meets_the_old_ones_vectors(api, catalogue, pause):
    old = add_embedder(catalogue)
    store = add_store(api, upload(api, HANDBOOK))
    assert search(api, store, "holiday")[0] == VACATION
    catalogue.clear()
    new = add_embedder(catalogue, name_of := TOPICS[::-1], modelName=old.name)
    new.play(lambda request: [pause, *embedding(name_of)(request)])

    assert (search(api, store, "holiday"), search(api, store, "vacation")) == ([], [VACATION])
    pause.release()

    assert search(api, when_complete(api, store), "holiday")[0] == VACATION


def test_searches_after_a_model_is_added_embed_each_file_once(api, catalogue):
    notes = [f"Note number {number}" for number in range(2, 8)]
    store = add_store(api, *(upload(api, note) for note in notes))
    embedder = add_embedder(catalogue)

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(lambda _: search(api, store, "7"), range(3)))
    when_complete(api, store)

    assert [texts[0] for texts in found] == ["Note number 7"] * 3
    embedded = [text for request in embedder.requests for text in request.json["input"]]
    assert sorted(text for text in embedded if text != "7") == sorted(notes)


def test_words_still_find_while_the_embedding_model_fails(api, catalogue):
    add_embedder(catalogue).play(Failure(400, "No such model"))
    store = add_store(api, upload(api, HANDBOOK))

    [file] = api.read(f"/v1/vector_stores/{store}/files")["data"]

    assert (file["status"], bool(file["embedding_error"])) == ("completed", True)
    assert search(api, store, "vacation") == [VACATION]


def test_a_worker_killed_during_ingestion_leaves_a_whole_store(new_server, storage):
    server = new_server(WEB_CONCURRENCY=1).start()
    api, pause = server.admin, Pause()
    embedder = add_embedder(catalogue := Catalogue(api))  # which outlives the server
    embedder.play(embedding(), lambda request: [pause, *embedding()(request)], embedding())
    pages = [f"Page number {number}" for number in range(199)]
    made = {"file_ids": [upload(api, documents.pdf(*pages, VACATION))]}
    store = expect(api.post("/v1/vector_stores", made), 200)["id"]
    pause.wait_until_reached()
    # This one has its bytes stored, and its text not yet.
    late = upload(api, documents.pdf(*pages, "Dogs are welcome."))
    api.post(f"/v1/vector_stores/{store}/files", {"file_id": late})

    server.kill()
    api = new_server(WEB_CONCURRENCY=1).start().client(api.token)

    eventually(lambda: api.read(f"/v1/vector_stores/{store}")["file_counts"]["completed"] == 2, 60)
    assert storage.query("SELECT state, error FROM embedding") == (("ready", None),) * 2
    assert search(api, store, "holiday")[0] == VACATION
    assert search(api, store, "puppy")[0] == "Dogs are welcome."
    assert storage.query("SELECT COUNT(*) FROM passage") == ((400,),)
    sent = [text for request in embedder.requests for text in request.json["input"]]
    assert [text.strip() for text in sent].count("Page number 0") == 2  # once for each file
    catalogue.close_upstreams()
