"""Finds passages. MySQL holds them; a worker keeps an index of those that it searches."""

import operator
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import gevent
import peewee
from cachetools import LRUCache

from core import tokens
from core.clock import HOUR, now
from core.errors import Invalid
from core.json import Json
from core.messages import Message
from core.pacing import in_batches, paced
from core.request import Source
from engine.files.embedding import Embedders
from engine.files.ingestion import Ingestion
from engine.files.ranking import Index, IndexedFile, Ranked
from models.accounts import Accounts
from models.files import (
    READY,
    Embedding,
    FileBlob,
    Passage,
    PassageVectors,
    StoredFile,
    VectorStore,
    VectorStoreFile,
)
from storage.database import Database

_ROWS_AT_ONCE = 1000
_MIN_BYTES = 2**18  # that an index counts for, so that their number is bounded too
_RECHECK_SECONDS = 30  # for vectors that are missing
_QUERY_CHARACTERS, _SHORT_QUESTION_TOKENS = 2000, 8
_ACTIVE_MS = HOUR

# OpenAI's filters on the attributes of a store's files.
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "eq": operator.eq,
    "ne": operator.ne,
    "gt": operator.gt,
    "gte": operator.ge,
    "lt": operator.lt,
    "lte": operator.le,
    "in": lambda value, among: value in among,
    "nin": lambda value, among: value not in among,
}
COMPOUNDS = {"and": all, "or": any}


@dataclass(frozen=True)
class Query:
    text: str
    limit: int
    filter: Json | None = None
    min_score: float = 0


def query_for(messages: Sequence[Message]) -> str:
    """A short one, such as "And in 2020?", is searched with the one before it."""
    asked = [m.text for m in messages if m.role == "user" and m.text][-2:]
    if asked and tokens.in_text(asked[-1]) >= _SHORT_QUESTION_TOKENS:
        asked = asked[-1:]
    return "\n".join(text[-_QUERY_CHARACTERS:] for text in reversed(asked))


@dataclass
class _Cached:
    model_key: str | None
    version: list[str]
    building: "gevent.Greenlet[..., Index | Exception]"
    recheck_at: float = 0

    @property
    def nbytes(self) -> int:
        index = self.building.value
        return max(_MIN_BYTES, index.nbytes if isinstance(index, Index) else 0)


class Search:
    def __init__(
        self, db: Database, embedders: Embedders, ingestion: Ingestion, cache_bytes: int
    ) -> None:
        self._db = db
        self._embedders = embedders
        self._ingestion = ingestion
        # An index that is larger than the whole cache is kept too, alone.
        self._cache = LRUCache[Hashable, _Cached](cache_bytes, lambda c: min(c.nbytes, cache_bytes))

    def in_stores(
        self, accounts: Accounts, stores: Sequence[VectorStore], query: Query
    ) -> list[Source]:
        """By meaning too, once every file has the current model's vectors."""
        self._note_use(stores)
        ids, embedder = tuple(sorted(store.id for store in stores)), self._embedders.current()
        rows, model_key = VectorStoreFile, embedder.key if embedder else None
        members = rows.select(rows.file_id).where(rows.store_id.in_(ids), ~rows.is_cancelled)
        version = sorted(store.version for store in stores)
        cached = self._cached(ids, StoredFile.id.in_(members), model_key, version)
        index, vector = self._ready(ids, cached), None
        if embedder and index.has_vectors:
            vector = self._embedders.of_query(embedder, accounts, query.text)
        elif embedder and time.monotonic() > cached.recheck_at:
            cached.recheck_at = time.monotonic() + _RECHECK_SECONDS
            self._ingestion.embed_missing(stores)
        keys = None
        if query.filter:
            listed = paced(self._db.all(members.select_extend(rows.attributes)))
            keys = {row.file_id for row in listed if _holds(query.filter, row.attributes or {})}
        hits = index.search(query.text, vector, query.limit, keys)
        return self._sources([hit for hit in hits if hit.score >= query.min_score])

    def existing(self, file_ids: Sequence[str]) -> set[str]:
        return StoredFile.existing(self._db, file_ids)

    def in_files(self, file_ids: Sequence[str], query: Query) -> list[Source]:
        """By words. If none match, the files' beginnings."""
        ids = tuple(sorted(file_ids))
        cached = self._cached(ids, StoredFile.id.in_(ids), None, [])
        hits = self._ready(ids, cached).search(query.text, None, query.limit)
        openings = [Ranked(one, number, 0) for number in range(query.limit) for one in file_ids]
        return self._sources(hits or openings[: query.limit])

    def _cached(
        self, key: Hashable, which: peewee.Expression, model_key: str | None, version: list[str]
    ) -> _Cached:
        """Built in a greenlet of its own, once for all who wait for it.

        A store changes with each file that is ingested. Its builds go one after another, or the
        searches meanwhile would each start one, and hold the memory of all at once.
        """
        cached = self._cache.get(key)
        if cached is None or (cached.model_key, cached.version) != (model_key, version):
            if outdated := cached:
                outdated.building.join()
            cached = self._cache.get(key)
            # A build that began during the wait has every change that this search must see.
            if cached is None or cached is outdated or cached.model_key != model_key:
                building = gevent.spawn(_caught, lambda: self._build(which, model_key))
                cached = self._cache[key] = _Cached(model_key, version, building)
        return cached

    def _ready(self, key: Hashable, cached: _Cached) -> Index:
        is_new = not cached.building.ready()
        if isinstance(index := cached.building.get(), Exception):
            if self._cache.get(key) is cached:
                del self._cache[key]
            raise index
        if is_new and self._cache.get(key) is cached:
            self._cache[key] = cached  # again, as only now is its size known
        return index

    def _build(self, which: peewee.Expression, model_key: str | None) -> Index:
        is_embedded = Embedding.select().where(
            Embedding.blob_id == FileBlob.id,
            Embedding.model_key == model_key,
            Embedding.state == READY,
        )
        query = StoredFile.select(
            StoredFile.id, FileBlob.id, FileBlob.passages, peewee.fn.EXISTS(is_embedded)
        )
        query = query.join(FileBlob, on=FileBlob.id == StoredFile.blob_id)
        files: list[Any] = self._db.all(
            query.where(which, FileBlob.state == READY).order_by(StoredFile.id).tuples()
        )
        return Index.build(self._documents(files, model_key if all(f[3] for f in files) else None))

    def _documents(self, files: list[Any], model_key: str | None) -> Iterator[IndexedFile]:
        """Small files are read many at a time, and a large one in parts."""
        for group in in_batches(files, lambda file: file[2], _ROWS_AT_ONCE):
            blob_ids = [blob_id for _, blob_id, _, _ in group]
            vectors: dict[str, list[bytes]] = defaultdict(list)
            of_group = PassageVectors.select().where(
                PassageVectors.blob_id.in_(blob_ids), PassageVectors.model_key == model_key
            )
            for row in self._db.all(of_group.order_by(PassageVectors.first)) if model_key else ():
                vectors[row.blob_id].append(row.data)
            texts: dict[str, list[str]] = defaultdict(list)
            for blob_id, text in self._texts(blob_ids, 0) if len(group) > 1 else ():
                texts[blob_id].append(text)
            for file_id, blob_id, count, _ in group:
                starts = range(0, count, _ROWS_AT_ONCE)
                in_parts = (text for start in starts for _, text in self._texts([blob_id], start))
                own = texts[blob_id] if len(group) > 1 else in_parts
                yield IndexedFile(file_id, own, vectors[blob_id])

    def _texts(self, blob_ids: list[str], start: int) -> list[Any]:
        some = Passage.number.between(start, start + _ROWS_AT_ONCE - 1)
        query = Passage.select(Passage.blob_id, Passage.text).where(Passage.blob_id.in_(blob_ids))
        return self._db.all(query.where(some).order_by(Passage.blob_id, Passage.number).tuples())

    def _sources(self, hits: Sequence[Ranked]) -> list[Source]:
        named = StoredFile.select().where(StoredFile.id.in_([hit.key for hit in hits]))
        files = {file.id: file for file in self._db.all(named)} if hits else {}
        found = [(files[hit.key], hit) for hit in hits if hit.key in files]
        passages = Passage.at(self._db, [(file.blob_id, hit.number) for file, hit in found])
        return [
            Source(file.id, file.filename, p.blob_id, p.number, p.page, p.sheet, hit.score, p.text)
            for file, hit in found
            if (p := passages.get((file.blob_id, hit.number)))
        ]

    def _note_use(self, stores: Sequence[VectorStore]) -> None:
        for store in stores:
            if store.is_expired:
                message = f"The vector store {store.id} has expired. Update it to use it again."
                raise Invalid(message, code="store_expired")
            if store.last_active_at < now() - _ACTIVE_MS:
                self._db.change(store, last_active_at=now())


def _caught(build: Callable[[], Index]) -> Index | Exception:
    try:
        return build()
    except Exception as error:
        return error


def _holds(condition: Json, attributes: Json) -> bool:
    kind = condition["type"]
    if kind in COMPOUNDS:
        return COMPOUNDS[kind](_holds(inner, attributes) for inner in condition["filters"])
    with suppress(TypeError):  # a missing attribute, or one of another type, is in no order
        return COMPARISONS[kind](attributes.get(condition["key"]), condition["value"])
    return False
