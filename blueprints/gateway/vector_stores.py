"""OpenAI's vector stores."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from flask import Response

from access.policy import CHANGE, USE, member
from blueprints.http import Blueprint, caller, find, requires, rows, services
from blueprints.http.paging import page_by_id, page_of_items
from blueprints.http.starting import request_context
from core.clock import now
from core.errors import NotFound
from core.ids import bare, new_id
from core.json import Json
from core.pacing import paced
from core.request import Source
from engine.admission import Ticket
from engine.files.search import Query
from engine.files.stores import Member
from models.files import Passage, VectorStore, VectorStoreFile
from schemas.gateway import vector_stores as schemas
from schemas.gateway.files import Deleted, ListQuery
from schemas.http.envelopes import ResponsesError

blueprint = Blueprint(
    "vector stores", "/v1/vector_stores", "Files that are searched together.", ResponsesError
)

_FILE, _BATCH = "/<store_id>/files/<file_id>", "/<store_id>/file_batches/<batch_id>"


@blueprint.after_request
def _advise_polling(response: Response) -> Response:
    response.headers["openai-poll-after-ms"] = "250"  # the SDKs otherwise wait for seconds
    return response


@blueprint.post("")
@requires(member)
@blueprint.arguments(schemas.NewStore)
@blueprint.response(200, schemas.Store)
def create(body: Json) -> Json:
    """Create a store."""
    return _store(services().stores.create(caller().owner, **body))


@blueprint.get("")
@requires(member)
@blueprint.arguments(ListQuery, location="query")
@blueprint.response(200, schemas.StoreList)
def list_stores(query: Json) -> Json:
    """List the caller's stores."""
    return page_by_id(rows(USE, VectorStore), query, lambda stores: list(map(_store, stores)))


@blueprint.get("/<store_id>")
@requires(member)
@blueprint.response(200, schemas.Store)
def read(store_id: str) -> Json:
    """Read a store."""
    return _store(find(USE, VectorStore, store_id))


@blueprint.post("/<store_id>")
@requires(member)
@blueprint.arguments(schemas.StoreChange)
@blueprint.response(200, schemas.Store)
def update(body: Json, store_id: str) -> Json:
    """Change a store. One that had expired is usable again."""
    return _store(
        services().db.change(find(CHANGE, VectorStore, store_id), last_active_at=now(), **body)
    )


@blueprint.delete("/<store_id>")
@requires(member)
@blueprint.response(200, Deleted)
def delete(store_id: str) -> Json:
    """Delete a store. Its files stay."""
    services().stores.delete(store := find(CHANGE, VectorStore, store_id))
    return {"id": store.id, "object": "vector_store.deleted"}


@blueprint.post("/<store_id>/search")
@requires(member)
@blueprint.arguments(schemas.SearchRequest)
@blueprint.response(200, schemas.ContentPage)
def search(body: tuple[list[str], Query], store_id: str) -> Json:
    """Find the passages that best match a query."""
    store = find(USE, VectorStore, store_id)

    def found(ticket: Ticket) -> list[Source]:
        ticket.admit_free()  # with no budget left, it goes by words alone
        return services().search.in_stores(ticket.accounts, [store], body[1])

    sources = services().admission.enter(request_context(), found, takes_slot=False)
    hit = VectorStoreFile.select().where(
        VectorStoreFile.store_id == store.id,
        VectorStoreFile.file_id.in_([source.file_id for source in sources]),
    )
    attributes = {row.file_id: row.attributes for row in services().db.all(hit)}
    data = [_result(source, attributes.get(source.file_id)) for source in sources]
    return {"object": "vector_store.search_results.page", "search_query": body[0], "data": data}


@blueprint.post("/<store_id>/files")
@requires(member)
@blueprint.arguments(schemas.NewStoreFile)
@blueprint.response(200, schemas.StoreFile)
def add_file(body: Json, store_id: str) -> Json:
    """Add an uploaded file."""
    store = find(CHANGE, VectorStore, store_id)
    services().stores.add(caller().owner, store, {body["file_id"]: body["attributes"]})
    return _file(services().stores.member(store, body["file_id"]))


@blueprint.get("/<store_id>/files")
@requires(member)
@blueprint.arguments(schemas.StoreFileQuery, location="query")
@blueprint.response(200, schemas.StoreFileList)
def list_files(query: Json, store_id: str) -> Json:
    """List a store's files, each with its state."""
    return _page(services().stores.members(find(USE, VectorStore, store_id)), query)


@blueprint.get(_FILE)
@requires(member)
@blueprint.response(200, schemas.StoreFile)
def read_file(store_id: str, file_id: str) -> Json:
    """Read a file's state in a store."""
    return _file(services().stores.member(find(USE, VectorStore, store_id), file_id))


@blueprint.post(_FILE)
@requires(member)
@blueprint.arguments(schemas.StoreFileChange)
@blueprint.response(200, schemas.StoreFile)
def update_file(body: Json, store_id: str, file_id: str) -> Json:
    """Replace the attributes that searches filter on."""
    found = services().stores.member(find(CHANGE, VectorStore, store_id), file_id)
    services().db.change(found.row, **body)
    return _file(found)


@blueprint.delete(_FILE)
@requires(member)
@blueprint.response(200, Deleted)
def remove_file(store_id: str, file_id: str) -> Json:
    """Take a file out of a store. The file itself stays."""
    store = find(CHANGE, VectorStore, store_id)
    found = services().stores.member(store, file_id)
    services().stores.remove(store, VectorStoreFile.id == found.row.id)
    return {"id": found.row.file_id, "object": "vector_store.file.deleted"}


@blueprint.get(f"{_FILE}/content")
@requires(member)
@blueprint.response(200, schemas.ContentPage)
def read_text(store_id: str, file_id: str) -> Json:
    """Read a file's text, by page or sheet."""
    found = services().stores.member(find(USE, VectorStore, store_id), file_id)
    data = [
        {"type": "text", "text": text, "page": page, "sheet": sheet}
        for page, sheet, text in Passage.sections(services().db, found.blob.id)
    ]
    return {"object": "vector_store.file_content.page", "data": data}


@blueprint.post("/<store_id>/file_batches")
@requires(member)
@blueprint.arguments(schemas.NewBatch)
@blueprint.response(200, schemas.Batch)
def add_batch(body: dict[str, Json | None], store_id: str) -> Json:
    """Add many files."""
    store, batch_id = find(CHANGE, VectorStore, store_id), f"vsfb_{bare(new_id())}"
    services().stores.add(caller().owner, store, body, batch_id)
    return _batch(_in_batch(store, batch_id))


@blueprint.get(_BATCH)
@requires(member)
@blueprint.response(200, schemas.Batch)
def read_batch(store_id: str, batch_id: str) -> Json:
    """Read a batch's state."""
    return _batch(_in_batch(find(USE, VectorStore, store_id), batch_id))


@blueprint.post(f"{_BATCH}/cancel")
@requires(member)
@blueprint.response(200, schemas.Batch)
def cancel_batch(store_id: str, batch_id: str) -> Json:
    """Leave the batch's unfinished files out of searches."""
    store = find(CHANGE, VectorStore, store_id)
    services().stores.cancel(store, _in_batch(store, batch_id))
    return _batch(_in_batch(store, batch_id))


@blueprint.get(f"{_BATCH}/files")
@requires(member)
@blueprint.arguments(schemas.StoreFileQuery, location="query")
@blueprint.response(200, schemas.StoreFileList)
def list_batch(query: Json, store_id: str, batch_id: str) -> Json:
    """List a batch's files."""
    return _page(_in_batch(find(USE, VectorStore, store_id), batch_id), query)


def _in_batch(store: VectorStore, batch_id: str) -> list[Member]:
    if members := services().stores.members(store, VectorStoreFile.batch_id == batch_id):
        return members
    raise NotFound("Batch not found")


def _page(members: list[Member], query: Json) -> Json:
    ordered = members if query["order"] == "asc" else members[::-1]
    if "before" in query:
        ordered = list(takewhile(lambda one: one.row.file_id != query["before"], ordered))
        ordered = ordered if "after" in query else ordered[-query["limit"] :]
    # The cursor's own file may have changed its state since the last page.
    wanted = (
        one
        for one in paced(ordered)
        if query.get("filter") in (None, one.status) or one.row.file_id == query.get("after")
    )
    return page_of_items(map(_file, wanted), query)


def _counts(members: Sequence[Member]) -> Json:
    counts = Counter(one.status for one in paced(members))
    return {status: counts[status] for status in schemas.STATUSES} | {"total": len(members)}


def _store(store: VectorStore) -> Json:
    members = services().stores.members(store)
    counts, days = _counts(members), store.expires_after_days
    status = "in_progress" if counts["in_progress"] else "completed"
    return store.columns() | {
        "created_at": store.created_at // 1000,
        "usage_bytes": sum(one.blob.size for one in members),
        "file_counts": counts,
        "status": "expired" if store.is_expired else status,
        "expires_after": {"anchor": "last_active_at", "days": days} if days else None,
        "expires_at": store.expires_at and store.expires_at // 1000,
        "last_active_at": store.last_active_at // 1000,
        "metadata": store.metadata or {},
    }


def _file(one: Member) -> Json:
    return {
        "id": one.row.file_id,
        "vector_store_id": one.row.store_id,
        "filename": one.filename,
        "created_at": one.row.created_at // 1000,
        "usage_bytes": one.blob.size,
        "status": one.status,
        "last_error": one.error,
        "embedding_error": one.embedding_error,
        "chunking_strategy": {"type": "other"},
        "attributes": one.row.attributes or {},
    }


def _batch(members: Sequence[Member]) -> Json:
    counts, first = _counts(members), members[0].row
    return {
        "id": first.batch_id,
        "vector_store_id": first.store_id,
        "created_at": first.created_at // 1000,
        "status": next((s for s in ("in_progress", "cancelled") if counts[s]), "completed"),
        "file_counts": counts,
    }


def _result(source: Source, attributes: Json | None) -> Json:
    found = {"file_id": source.file_id, "filename": source.filename, "score": source.score}
    location = {"page": source.page, "sheet": source.sheet, "passage": source.number}
    content = [{"type": "text", "text": source.text}]
    return found | location | {"attributes": attributes or {}, "content": content}
