"""Files with their bytes and passages, and vector stores."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Self

import peewee
from msgspec.structs import replace

from core.clock import DAY, now
from core.files import with_sources
from core.ids import bare, new_id
from core.json import Json
from core.messages import Native
from core.pacing import paced
from core.request import Source
from models.accounts import Owned
from storage.database import Database
from storage.table import JsonField, LongBytes, LongText, Table

# A blob's state. Only that of an uploaded document is ever read for its text.
WRITING, STORED, PENDING, READY, FAILED = "writing", "stored", "pending", "ready", "failed"
ATTACHMENT = "attachment"  # the purpose of a file that goes with the last conversation to use it


class FileBlob(Table):
    """Bytes, once for each user who has them. Whoever adds or drops a reference locks this row."""

    id = peewee.CharField(max_length=36, primary_key=True, default=new_id)
    user_id = peewee.CharField(max_length=36)
    digest = peewee.CharField(max_length=64)
    size = peewee.BigIntegerField()
    state = peewee.CharField(max_length=16, index=True)
    media_type = peewee.CharField(default="application/octet-stream")
    pages = peewee.IntegerField(null=True)
    passages = peewee.IntegerField(default=0)
    tokens = peewee.IntegerField(default=0)  # of its text, or of the image
    error_code = peewee.CharField(max_length=64, null=True)
    error = LongText[str | None](null=True)
    created_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = ((("user_id", "digest"), False),)

    @classmethod
    def lock(cls, db: Database, blob_id: str) -> "FileBlob | None":
        return db.locked(cls.select().where(cls.id == blob_id))


class FilePiece(Table):
    blob_id = peewee.CharField(max_length=36)
    number = peewee.IntegerField()
    data = LongBytes()

    class Meta:
        primary_key = peewee.CompositeKey("blob_id", "number")


class StoredFile(Owned):
    id = peewee.CharField(max_length=40, primary_key=True, default=lambda: f"file-{bare(new_id())}")
    blob_id = peewee.CharField(max_length=36, index=True)
    filename = peewee.CharField()
    purpose = peewee.CharField(max_length=32)
    size = peewee.BigIntegerField()
    expires_at = peewee.BigIntegerField(null=True, index=True)
    expires_if_unused = peewee.BooleanField(default=False)  # nobody asked for its `expires_at`

    @classmethod
    def in_use(cls, file_id: str) -> peewee.Query:
        return cls.update(expires_at=None).where(cls.id == file_id, cls.expires_if_unused)

    @classmethod
    def existing(cls, db: Database, ids: Sequence[str]) -> set[str]:
        return {f.id for f in db.all(cls.select(cls.id).where(cls.id.in_(ids)))} if ids else set()


class FileUse(Table):
    """A conversation refers to a file, or to the blob of something that was sent inline."""

    conversation_id = peewee.CharField(max_length=36)
    target_id = peewee.CharField(max_length=40, index=True)

    class Meta:
        primary_key = peewee.CompositeKey("conversation_id", "target_id")


class Passage(Table):
    """In order, a blob's passages are its whole text."""

    blob_id = peewee.CharField(max_length=36)
    number = peewee.IntegerField()
    page = peewee.IntegerField(null=True)
    sheet = peewee.CharField(null=True)
    text = LongText[str]()

    class Meta:
        primary_key = peewee.CompositeKey("blob_id", "number")

    @classmethod
    def at(cls, db: Database, keys: Sequence[tuple[str, int]]) -> dict[tuple[str, int], Self]:
        each = [(cls.blob_id == blob_id) & (cls.number == number) for blob_id, number in keys]
        rows = db.all(cls.select().where(peewee.NodeList(each, " OR ", True))) if keys else []
        return {(row.blob_id, row.number): row for row in rows}

    @classmethod
    def sections(cls, db: Database, blob_id: str) -> Iterator[tuple[int | None, str | None, str]]:
        """The text of each page or sheet."""
        rows = db.all(cls.select().where(cls.blob_id == blob_id).order_by(cls.number))
        for (page, sheet), some in groupby(paced(rows), lambda row: (row.page, row.sheet)):
            yield page, sheet, "".join(row.text for row in some)

    @classmethod
    def with_texts(cls, db: Database, sources: Sequence[Source]) -> list[Source]:
        """That of a deleted file stays empty."""
        alive = StoredFile.existing(db, [source.file_id for source in sources])
        rows = cls.at(db, [(s.blob_id, s.number) for s in sources if s.file_id in alive])
        found = (rows.get((s.blob_id, s.number)) if s.file_id in alive else None for s in sources)
        return [
            replace(s, text=row.text) if row else s for s, row in zip(sources, found, strict=True)
        ]

    @classmethod
    def cited(cls, db: Database, part: Native) -> Native:
        """A stored reply's citations, with their texts."""
        return with_sources(part, lambda sources: cls.with_texts(db, sources))


class Embedding(Table):
    """One model's work on one blob. Its state is pending, ready or failed."""

    blob_id = peewee.CharField(max_length=36)
    model_key = peewee.CharField(max_length=64)
    state = peewee.CharField(max_length=16, index=True)
    error = LongText[str | None](null=True)
    updated_at = peewee.BigIntegerField(default=now)

    class Meta:
        primary_key = peewee.CompositeKey("blob_id", "model_key")


class PassageVectors(Table):
    """Those of a run of passages, packed."""

    blob_id = peewee.CharField(max_length=36)
    model_key = peewee.CharField(max_length=64)
    first = peewee.IntegerField()
    data = LongBytes()

    class Meta:
        primary_key = peewee.CompositeKey("blob_id", "model_key", "first")


class VectorStore(Owned):
    id = peewee.CharField(max_length=40, primary_key=True, default=lambda: f"vs_{bare(new_id())}")
    name = peewee.CharField(default="")
    description = LongText[str | None](null=True)
    metadata = JsonField[Json | None](Json, null=True)
    expires_after_days = peewee.IntegerField(null=True)
    last_active_at = peewee.BigIntegerField(default=now)
    # New with each change to what a search finds, so that no worker uses an old index.
    version = peewee.CharField(max_length=36, default=new_id)

    @property
    def expires_at(self) -> int | None:
        days = self.expires_after_days
        return self.last_active_at + days * DAY if days else None

    @property
    def is_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= now()

    @classmethod
    def changed(cls, db: Database, store_ids: Sequence[str]) -> None:
        if store_ids:
            db.run(cls.update(version=new_id()).where(cls.id.in_(sorted(set(store_ids)))))


class VectorStoreFile(Table):
    id = peewee.BigAutoField()
    store_id = peewee.CharField(max_length=40)
    file_id = peewee.CharField(max_length=40, index=True)
    blob_id = peewee.CharField(max_length=36, index=True)
    batch_id = peewee.CharField(max_length=40, null=True)
    attributes = JsonField[Json | None](Json, null=True)
    is_cancelled = peewee.BooleanField(default=False)
    created_at = peewee.BigIntegerField(default=now)

    class Meta:
        indexes = ((("store_id", "file_id"), True),)

    @classmethod
    def stores_with(cls, db: Database, condition: peewee.Expression) -> list[str]:
        return [row.store_id for row in db.all(cls.select(cls.store_id).where(condition))]
