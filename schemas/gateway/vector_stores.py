"""Vector stores and their search, in OpenAI's shapes."""

import re
from functools import partial
from typing import Any

from marshmallow import ValidationError, fields, post_load, validate

from core.json import Json
from engine.files.retrieval import USUAL_PASSAGES, StoreSearch
from engine.files.search import COMPARISONS, COMPOUNDS, Query
from engine.responses.request import FileSearch
from schemas.gateway.files import ListQuery, Resource
from schemas.http.fields import (
    BoundedDict,
    BoundedFloat,
    BoundedInt,
    BoundedList,
    Choice,
    Labels,
    Name,
    NonBlank,
    OneOrMany,
    Schema,
    constant,
    text_up_to,
)
from schemas.http.paging import list_of

MAX_STORES = 10  # in one search
STATUSES = ("in_progress", "completed", "failed", "cancelled")

_MAX_FILES = 500  # in one request
_MAX_CONDITIONS = 100
_MAX_QUERY_CHARACTERS = 4096
_OUR_ID = re.compile(r"vs_[0-9a-f]{12}7[0-9a-f]{19}")


def _scalar(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and len(value) <= 512):
        return value
    raise ValidationError("Must be a number, a boolean or a text of up to 512 characters.")


Attributes = partial(BoundedDict, text_up_to(64), fields.Raw(post_load=_scalar), 16)


def _filter(value: Any) -> Json:
    waiting = [value]
    for _ in range(_MAX_CONDITIONS):
        match waiting.pop():
            case {"type": str(kind), "filters": list(inner)} if kind in COMPOUNDS:
                waiting += inner
            case {"type": "in" | "nin", "key": str(), "value": list(among)}:
                validate.Length(max=_MAX_CONDITIONS)(among)
            case {"type": str(kind), "key": str(), "value": str() | int() | float()} if (
                kind in COMPARISONS.keys() - {"in", "nin"}
            ):
                pass
            case _:
                raise ValidationError("Each needs a type, and a key and a value or filters.")
        if not waiting:
            return dict(value)
    raise ValidationError(f"Has more than {_MAX_CONDITIONS} conditions.")


class Expiry(Schema):
    anchor = Choice("last_active_at")
    days = BoundedInt(1, 365, required=True)


class StoreChange(Schema):
    name = Name(shortest=0)
    description = text_up_to(4096)
    metadata = Labels()
    expires_after = fields.Nested(Expiry, allow_none=True)

    @post_load
    def _as_columns(self, data: Json, **_: Any) -> Json:
        if "expires_after" in data:
            data["expires_after_days"] = (data.pop("expires_after") or {}).get("days")
        return data


class NewStore(StoreChange):
    file_ids = BoundedList(Name(), _MAX_FILES, load_default=list)


class Store(Resource):
    object = constant("vector_store")
    name = fields.String()
    description = fields.String(allow_none=True)
    usage_bytes = fields.Integer()
    file_counts = fields.Raw(metadata={"type": "object"})
    status = Choice("in_progress", "completed", "expired")
    expires_after = fields.Raw(allow_none=True)
    expires_at = fields.Integer(allow_none=True)
    last_active_at = fields.Integer()
    metadata = fields.Raw(metadata={"type": "object"})


class NewStoreFile(Schema):
    file_id = Name(required=True)
    attributes = Attributes(load_default=None)


class StoreFileChange(Schema):
    attributes = Attributes(required=True, allow_none=True)


class StoreFileQuery(ListQuery):
    filter = Choice(*STATUSES)


class StoreFile(Resource):
    object = constant("vector_store.file")
    vector_store_id = fields.String()
    filename = fields.String()
    usage_bytes = fields.Integer()
    status = Choice(*STATUSES)
    last_error = fields.Raw(allow_none=True)
    embedding_error = fields.String(
        allow_none=True, metadata={"description": "Why it is found only by its words."}
    )
    chunking_strategy = fields.Raw(metadata={"type": "object"})
    attributes = fields.Raw(metadata={"type": "object"})


class NewBatch(Schema):
    file_ids = BoundedList(Name(), _MAX_FILES, load_default=list)
    files = BoundedList(fields.Nested(NewStoreFile), _MAX_FILES, load_default=list)
    attributes = Attributes(load_default=None)

    @post_load
    def _by_file(self, data: Json, **_: Any) -> dict[str, Json | None]:
        if not (data["file_ids"] or data["files"]):
            raise ValidationError("Give file_ids or files.", "file_ids")
        own = {file["file_id"]: file["attributes"] for file in data["files"]}
        return dict.fromkeys(data["file_ids"], data["attributes"]) | own


class Batch(Resource):
    object = constant("vector_store.files_batch")
    vector_store_id = fields.String()
    status = Choice(*STATUSES)
    file_counts = fields.Raw(metadata={"type": "object"})


class Ranking(Schema):
    score_threshold = BoundedFloat(0, 1, load_default=0)


class _Searching(Schema):
    filters = fields.Raw(post_load=_filter, load_default=None)
    ranking_options = fields.Nested(Ranking, load_default={"score_threshold": 0})


class SearchRequest(_Searching):
    query = OneOrMany(
        NonBlank(validate=validate.Length(max=_MAX_QUERY_CHARACTERS)), 10, 1, required=True
    )
    max_num_results = BoundedInt(1, 50, load_default=10)

    @post_load
    def _build(self, data: Json, **_: Any) -> tuple[list[str], Query]:
        text, threshold = "\n".join(data["query"]), data["ranking_options"]["score_threshold"]
        return data["query"], Query(text, data["max_num_results"], data["filters"], threshold)


class ContentPage(Schema):
    object = fields.String()
    search_query = fields.List(fields.String())
    data = fields.Raw(metadata={"type": "array"})
    has_more = constant(False)
    next_page = fields.String(allow_none=True, dump_default=None)


class FileSearchTool(_Searching):
    vector_store_ids = BoundedList(Name(), MAX_STORES, 1, required=True)
    max_num_results = BoundedInt(1, 50, load_default=USUAL_PASSAGES)

    @post_load(pass_original=True)
    def _build(self, data: Json, original: Json, **_: Any) -> FileSearch:
        limit, threshold = data["max_num_results"], data["ranking_options"]["score_threshold"]
        search = StoreSearch((), limit, data["filters"], threshold, original)
        return FileSearch(list(dict.fromkeys(data["vector_store_ids"])), search)


def is_our_search(tool: Json) -> bool:
    """With other ids, it is for the vendor to run."""
    ids = tool.get("vector_store_ids") if tool.get("type") == "file_search" else None
    return isinstance(ids, list) and any(_OUR_ID.fullmatch(str(one)) for one in ids[:MAX_STORES])


StoreList, StoreFileList = list_of(Store), list_of(StoreFile)
