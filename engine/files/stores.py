"""Vector stores, and the state of each file in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import peewee

from access import policy
from access.policy import CHANGE, USE
from core.errors import Invalid, NotFound
from core.json import Json, drop_none
from core.owner import Owner
from core.pacing import paced
from engine.files.embedding import Embedders
from engine.files.ingestion import Ingestion
from models.erasures import Erasures
from models.files import (
    ATTACHMENT,
    FAILED,
    PENDING,
    READY,
    Embedding,
    FileBlob,
    StoredFile,
    VectorStore,
    VectorStoreFile,
)
from storage.database import Database

MAX_FILES = 10_000  # in one store
_AN_IMAGE = "An image has no text to search."
_Files = dict[str, Json | None]  # the attributes of each, by id


@dataclass(frozen=True)
class Member:
    """A file in a store."""

    row: VectorStoreFile
    filename: str
    blob: FileBlob
    embedding: Embedding | None
    wants_embedding: bool

    @property
    def status(self) -> str:
        if self.row.is_cancelled:
            return "cancelled"
        if self.blob.state != READY:
            return "in_progress" if self.blob.state == PENDING else "failed"
        # If embedding fails, the file is still found by its words.
        is_embedding = self.embedding is None or self.embedding.state == PENDING
        return "in_progress" if self.wants_embedding and is_embedding else "completed"

    @property
    def error(self) -> Json | None:
        if self.status != "failed":
            return None
        code, message = self.blob.error_code, self.blob.error or _AN_IMAGE
        is_known = code in ("server_error", "invalid_file")
        return {"code": code if is_known else "unsupported_file", "message": message}

    @property
    def embedding_error(self) -> str | None:
        return self.embedding.error if self.embedding and self.embedding.state == FAILED else None


@dataclass
class Stores:
    _db: Database
    _embedders: Embedders
    _ingestion: Ingestion
    _erasures: Erasures

    def create(self, owner: Owner, file_ids: Sequence[str], **values: object) -> VectorStore:
        with self._db.transaction():
            store = self._db.insert(VectorStore(**vars(owner), **values))
            self._add(owner, store, dict.fromkeys(file_ids), None)
        self._ingestion.embed_missing([store])
        return store

    def add(
        self, owner: Owner, store: VectorStore, attributes: _Files, batch_id: str | None = None
    ) -> None:
        """A file that is there already is not added again."""
        with self._db.transaction():
            self._add(owner, store, attributes, batch_id)
        self._ingestion.embed_missing([store])

    def members(self, store: VectorStore, *conditions: peewee.Expression) -> list[Member]:
        """Oldest first. Looking also starts what a crash or a new model has left to embed."""
        self._ingestion.embed_missing([store])
        embedder, db, rows = self._embedders.current(), self._db, VectorStoreFile
        own = rows.select().where(rows.store_id == store.id, *conditions)
        listed, blob_ids = db.all(own.order_by(rows.id)), own.select(rows.blob_id)
        files = StoredFile.select(StoredFile.id, StoredFile.filename)
        files = files.where(StoredFile.id.in_(own.select(rows.file_id)))
        names = {file.id: file.filename for file in db.all(files)}
        blobs = {b.id: b for b in db.all(FileBlob.select().where(FileBlob.id.in_(blob_ids)))}
        current = Embedding.model_key == (embedder.key if embedder else "")
        found = db.all(Embedding.select().where(Embedding.blob_id.in_(blob_ids), current))
        embeddings, embeds = {e.blob_id: e for e in found}, bool(embedder)
        return [
            Member(row, names[row.file_id], blobs[row.blob_id], embeddings.get(row.blob_id), embeds)
            for row in paced(listed)
            if row.file_id in names and row.blob_id in blobs
        ]

    def member(self, store: VectorStore, file_id: str) -> Member:
        for member in self.members(store, VectorStoreFile.file_id == file_id):
            return member
        raise NotFound("File not found in this vector store")

    def cancel(self, store: VectorStore, members: Sequence[Member]) -> None:
        for row in (member.row for member in members if member.status == "in_progress"):
            with self._db.transaction():
                FileBlob.lock(self._db, row.blob_id)
                VectorStore.changed(self._db, [store.id])
                self._db.change(row, is_cancelled=True)
                self._ingestion.forget_unused_vectors(row.blob_id)

    def remove(self, store: VectorStore, *conditions: peewee.Expression) -> None:
        """The files stay. Their vectors go, unless another store has them."""
        own = VectorStoreFile.select().where(VectorStoreFile.store_id == store.id, *conditions)
        for row in self._db.all(own):
            with self._erasures.deleting():
                FileBlob.lock(self._db, row.blob_id)
                VectorStore.changed(self._db, [store.id])
                self._db.run(VectorStoreFile.delete().where(VectorStoreFile.id == row.id))
                self._ingestion.forget_unused_vectors(row.blob_id)

    def delete(self, store: VectorStore) -> None:
        self.remove(store)
        with self._erasures.deleting():
            self._db.run(VectorStore.delete().where(VectorStore.id == store.id))
            self._db.run(VectorStoreFile.delete().where(VectorStoreFile.store_id == store.id))

    def _add(self, owner: Owner, store: VectorStore, wanted: _Files, batch_id: str | None) -> None:
        db, rows = self._db, VectorStoreFile
        files = [policy.find(db, owner, USE, StoredFile, file_id) for file_id in paced(wanted)]
        for blob_id in sorted({file.blob_id for file in files}):
            FileBlob.lock(db, blob_id)
        VectorStore.changed(db, [store.id])  # which locks it
        policy.find(db, owner, CHANGE, VectorStore, store.id)
        for file in files:
            # It may have gone before its blob was locked.
            policy.find(db, owner, USE, StoredFile, file.id)
            if file.purpose == ATTACHMENT:  # which would go with its conversation
                db.change(file, purpose="assistants")
                db.run(StoredFile.in_use(file.id))
            values = {"batch_id": batch_id, "is_cancelled": False}
            values |= drop_none(attributes=wanted[file.id])  # filters may rely on its old ones
            same = (rows.store_id == store.id) & (rows.file_id == file.id)
            if not db.run(rows.update(**values).where(same)):
                db.insert(rows(store_id=store.id, file_id=file.id, blob_id=file.blob_id, **values))
        if db.count(rows.select().where(rows.store_id == store.id)) > MAX_FILES:
            raise Invalid(f"A vector store holds at most {MAX_FILES:,} files.", code="store_full")
