"""Durable runs that read a blob's text into passages, and that embed those.

Every write here has the same result when it is repeated, so any worker can go on with any of them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import gevent
import msgspec
from gevent.lock import Semaphore
from peewee import ModelSelect, fn

from core import tokens
from core.clock import now
from core.errors import BadGateway, NotFound
from core.events import Event
from core.ids import new_id
from core.json import Json, to_json
from core.messages import Value
from core.owner import Owner
from core.reply import Reply
from engine.files.blobs import Blobs
from engine.files.embedding import DOCUMENT, Embedder, Embedders, task_for, vectors_in
from engine.files.extraction.document import Unreadable
from engine.files.extraction.process import extract
from engine.files.ranking import pack
from engine.runs.executor import Batch, Executor
from engine.runs.run import ActiveRun, RunKind, Saved
from engine.runs.steps import Step, TaskStep
from models.files import (
    FAILED,
    PENDING,
    READY,
    Embedding,
    FileBlob,
    Passage,
    PassageVectors,
    VectorStore,
    VectorStoreFile,
)
from models.runs import Run, RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure

PURPOSE = "ingestion"
SERVER_ERROR, SCAN = "server_error", "scan"  # among a blob's error codes

_NOT_READ = "The file could not be read, through a fault of the server. Upload it again."
_PASSAGES_AT_ONCE = 64  # to insert, or to embed
_EXTRACTIONS_AT_ONCE, _EMBEDDINGS_AT_ONCE = 2, 4
_WAIT_SECONDS = 1
_RETRY_MS = 60_000  # after an embedding has failed


class _Job(Value, frozen=True):
    """A run's stored request."""

    filename: str = ""
    model_key: str | None = None  # None to read the text


@dataclass
class _Work(Step):
    do: Callable[[], object]

    def perform(self, earlier: Sequence[Event]) -> Iterable[Event]:
        self.do()
        return ()


@dataclass(kw_only=True)
class _Embed(TaskStep):
    turn: Semaphore  # so that a large upload does not flood the provider
    keep: Callable[[bytes], object]

    def perform(self, earlier: Sequence[Event]) -> Iterator[Event]:
        with self.turn:
            yield from super().perform(earlier)
        try:
            packed = pack(vectors_in(self.result, len(self.task.fields["input"])))
        except ValueError:
            raise BadGateway("The embedding model's vectors are not usable.") from None
        self.keep(packed)


class Ingestion(RunKind[str]):
    is_background = has_operators_model = is_repeatable = True

    def __init__(
        self, db: Database, blobs: Blobs, embedders: Embedders, executor: Executor
    ) -> None:
        super().__init__(PURPOSE)
        self._db = db
        self._blobs = blobs
        self._embedders = embedders
        self._executor = executor
        self._extracting = Semaphore(_EXTRACTIONS_AT_ONCE)
        self._embedding = Semaphore(_EMBEDDINGS_AT_ONCE)
        self._starting: set[str] = set()  # blobs whose embedding is about to begin

    def add_extraction(self, batch: Batch, owner: Owner, locked: FileBlob, filename: str) -> None:
        self._add(batch, owner, locked.id, _Job(filename), "")

    def embed_missing(self, stores: Sequence[VectorStore]) -> None:
        """Start on each of their files that the current model has not embedded.

        After a change of model those may be thousands, so the caller waits only for the first.
        """
        if (embedder := self._embedders.current()) is None:
            return
        for store in stores:
            files = VectorStoreFile.select(VectorStoreFile.blob_id).where(
                VectorStoreFile.store_id == store.id, ~VectorStoreFile.is_cancelled
            )
            missing = self._db.all(_not_embedded(embedder).where(FileBlob.id.in_(files)))
            if ids := [blob.id for blob in missing if blob.id not in self._starting]:
                self._starting.update(ids)
                gevent.spawn(self._embed_each, store.owner, ids, embedder).join(_WAIT_SECONDS)

    def _embed_each(self, owner: Owner, blob_ids: list[str], embedder: Embedder) -> None:
        try:
            with suppress(DatabaseFailure):  # the next look at the store starts the rest
                for blob_id in blob_ids:
                    self._embed(owner, blob_id, embedder)
        finally:
            self._starting.difference_update(blob_ids)

    def _embed(self, owner: Owner, blob_id: str, embedder: Embedder) -> None:
        with self._executor.storing() as batch:
            FileBlob.lock(self._db, blob_id)
            is_missing = self._db.one(_not_embedded(embedder).where(FileBlob.id == blob_id))
            if is_missing and self._is_in_a_store(blob_id):
                row = {"blob_id": blob_id, "model_key": embedder.key, "updated_at": now()}
                self._db.run(Embedding.replace(state=PENDING, **row))
                self._add(batch, owner, blob_id, _Job(model_key=embedder.key), embedder.model.name)
        batch.start()

    def _is_in_a_store(self, blob_id: str) -> bool:
        wanted = (VectorStoreFile.blob_id == blob_id) & ~VectorStoreFile.is_cancelled
        return bool(VectorStoreFile.stores_with(self._db, wanted))

    def forget_unused_vectors(self, blob_id: str) -> None:
        """Under the blob's lock. A run that is embedding it then ends."""
        if not self._is_in_a_store(blob_id):
            for table in (Embedding, PassageVectors):
                self._db.run(table.delete().where(table.blob_id == blob_id))

    def fail_abandoned(self) -> None:
        """A run that cannot be resumed is ended without its kind, and so without `save`."""
        for table, blob_id in ((FileBlob, FileBlob.id), (Embedding, Embedding.blob_id)):
            its_runs = Run.select(Run.id).where(Run.blob_id == blob_id, Run.not_ended())
            abandoned = (table.state == PENDING) & ~fn.EXISTS(its_runs)
            if self._db.one(table.select().where(abandoned)):
                why = {"error_code": SERVER_ERROR} if table is FileBlob else {"updated_at": now()}
                self._db.run(table.update(state=FAILED, error=_NOT_READ, **why).where(abandoned))

    def next_step(self, run: ActiveRun) -> Step | None:
        blob_id, job = str(run.stored.blob_id), _job_of(run)
        if job.model_key is None:
            read = partial(self._extract, blob_id, job.filename)
            return None if run.step_number else _Work(lambda: run.despite_outages(read))
        embedder = self._embedders.current()
        if embedder and embedder.key == job.model_key and self._is_wanted(blob_id, embedder.key):
            return self._next_batch(run, blob_id, embedder)
        return None

    def save(self, run: ActiveRun, reply: Reply) -> Saved[str]:
        blob, job = self._locked(str(run.stored.blob_id)), _job_of(run)
        if job.model_key:
            failure = reply.ended and reply.ended.failure
            self._end_embedding(blob, job.model_key, failure.message if failure else None)
        elif blob.state == PENDING:
            self._db.change(blob, state=FAILED, error_code=SERVER_ERROR, error=_NOT_READ)
        VectorStore.changed(self._db, self._stores_with(blob.id))
        return Saved({}, None if job.model_key else blob.id)

    def follow_up(self, run: ActiveRun, result: str) -> None:
        """If a crash skips this, the next look at such a store does it."""
        ids = self._stores_with(result)
        self.embed_missing(self._db.all(VectorStore.select().where(VectorStore.id.in_(ids))))

    def _add(self, batch: Batch, owner: Owner, blob_id: str, job: _Job, model: str) -> None:
        # Whether its owner has a budget is looked up before each call.
        info = RunInfo(owner, model, new_id(), PURPOSE, has_budget=bool(job.model_key))
        batch.add(info, self, None, stored_request=to_json(job), blob_id=blob_id, is_followed=0)

    def _extract(self, blob_id: str, filename: str) -> None:
        with self._extracting:
            with self._writing(blob_id) as blob:
                if blob.state != PENDING:
                    return
            try:
                outcome = self._store_passages(blob, filename)
            except Unreadable as problem:
                code = SCAN if problem.is_scan else problem.code
                outcome = {"state": FAILED, "error_code": code, "error": problem.message}
                outcome["pages"] = problem.pages
            with self._writing(blob_id) as blob:
                self._db.change(blob, **outcome)
                VectorStore.changed(self._db, self._stores_with(blob_id))

    def _store_passages(self, blob: FileBlob, filename: str) -> Json:
        """Returns the blob's new columns."""
        with extract(self._blobs.read(blob), filename) as extracted:
            passages, count, total = enumerate(extracted.passages), 0, 0
            while some := list(islice(passages, _PASSAGES_AT_ONCE)):
                rows = [(blob.id, n, p.page, p.sheet and p.sheet[:255], p.text) for n, p in some]
                with self._writing(blob.id):
                    self._db.run(Passage.replace_many(rows, Passage._meta.sorted_fields))
                count += len(some)
                total += sum(tokens.in_text(p.text) for _, p in some)
        found = {"media_type": extracted.media_type, "pages": extracted.pages}
        return found | {"state": READY, "passages": count, "tokens": total}

    def _next_batch(self, run: ActiveRun, blob_id: str, embedder: Embedder) -> Step | None:
        key, first = embedder.key, self._embedded(blob_id, embedder.key)
        own = Passage.select(Passage.text).where(Passage.blob_id == blob_id)
        batch = own.where(Passage.number >= first).order_by(Passage.number).limit(_PASSAGES_AT_ONCE)
        texts = [passage.text for passage in self._db.all(batch)]

        def keep(packed: bytes) -> None:
            run.despite_outages(partial(store, packed))

        def store(packed: bytes) -> None:
            row = {"blob_id": blob_id, "model_key": key, "first": first}
            with self._writing(blob_id):
                # After `forget_unused_vectors`, a later batch alone would leave a gap before it.
                if self._is_wanted(blob_id, key) and self._embedded(blob_id, key) == first:
                    self._db.run(PassageVectors.replace(data=packed, **row))

        call = (self._embedders.caller, run.info.owner, embedder.model, task_for(texts, DOCUMENT))
        return _Embed(*call, turn=self._embedding, keep=keep) if texts else None

    def _is_wanted(self, blob_id: str, model_key: str) -> bool:
        own = (Embedding.blob_id == blob_id) & (Embedding.model_key == model_key)
        return self._db.one(Embedding.select().where(own, Embedding.state == PENDING)) is not None

    def _embedded(self, blob_id: str, model_key: str) -> int:
        """Where the next batch begins."""
        own = (PassageVectors.blob_id == blob_id) & (PassageVectors.model_key == model_key)
        query = PassageVectors.select(PassageVectors.first).where(own)
        last = self._db.one(query.order_by(PassageVectors.first.desc()))
        return last.first + _PASSAGES_AT_ONCE if last else 0

    def _end_embedding(self, locked: FileBlob, model_key: str, error: str | None) -> None:
        is_whole = self._embedded(locked.id, model_key) >= locked.passages
        own = (Embedding.blob_id == locked.id) & (Embedding.model_key == model_key)
        failed = {"state": FAILED, "error": error or "It was stopped."}
        outcome = {"state": READY} if is_whole else failed
        self._db.run(Embedding.update(updated_at=now(), **outcome).where(own))
        for table in (Embedding, PassageVectors) if is_whole else ():
            of_earlier_model = (table.blob_id == locked.id) & (table.model_key != model_key)
            self._db.run(table.delete().where(of_earlier_model))

    def _stores_with(self, blob_id: str) -> list[str]:
        return VectorStoreFile.stores_with(self._db, VectorStoreFile.blob_id == blob_id)

    @contextmanager
    def _writing(self, blob_id: str) -> Iterator[FileBlob]:
        """Under its lock, so that nothing is written for a blob that has just been erased."""
        with self._db.transaction():
            yield self._locked(blob_id)

    def _locked(self, blob_id: str) -> FileBlob:
        if (blob := FileBlob.lock(self._db, blob_id)) is None:
            raise NotFound("File not found")
        return blob


def _not_embedded(embedder: Embedder) -> "ModelSelect[FileBlob]":
    same = (Embedding.blob_id == FileBlob.id) & (Embedding.model_key == embedder.key)
    is_settled = (Embedding.state != FAILED) | (Embedding.updated_at > now() - _RETRY_MS)
    return FileBlob.select(FileBlob.id).where(
        FileBlob.state == READY, ~fn.EXISTS(Embedding.select().where(same, is_settled))
    )


def _job_of(run: ActiveRun) -> _Job:
    return msgspec.json.decode(run.stored.stored_request, type=_Job)
