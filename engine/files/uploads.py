"""Uploading and deleting files."""

import base64
import io
import re
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO, Any

from msgspec.structs import replace
from peewee import fn

from core import ids
from core.clock import DAY, HOUR, now
from core.errors import Invalid, TooLarge
from core.files import file_part
from core.json import Json
from core.messages import Media, Message, Part
from core.owner import Owner
from core.tokens import PER_MEDIA
from engine.files.blobs import Blobs, measure
from engine.files.extraction.sniffing import sniff
from engine.files.ingestion import SERVER_ERROR, Ingestion
from engine.runs.executor import Executor
from models.accounts import User
from models.erasures import Erasures
from models.files import (
    ATTACHMENT,
    PENDING,
    STORED,
    WRITING,
    FileBlob,
    FileUse,
    StoredFile,
    VectorStore,
    VectorStoreFile,
)
from storage.database import Database

MB = 2**20
_HEAD_BYTES = 2**18
_MIN_COUNTED_BYTES = 4096  # so that the quota also bounds the number of files
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_PIXELS_PER_TOKEN, _MIN_IMAGE_TOKENS, _MAX_IMAGE_TOKENS = 750, 85, 1600  # vendors scale it down


@dataclass
class Uploads:
    _db: Database
    _blobs: Blobs
    _ingestion: Ingestion
    _executor: Executor
    _erasures: Erasures
    _quota_mb: int

    def add(
        self, owner: Owner, source: IO[bytes], filename: str, purpose: str, seconds: int | None
    ) -> StoredFile:
        """A document's text is then read in the background. It is deleted after `seconds`."""
        (digest, size), filename = measure(source), _name(filename)
        if not size:
            raise Invalid("file: It is empty.", field="file")
        self._check_quota(owner, size)
        file = StoredFile(**vars(owner), filename=filename, purpose=purpose, size=size)
        if seconds:
            file.expires_at = now() + seconds * 1000
        elif purpose == ATTACHMENT:
            file.expires_at, file.expires_if_unused = now() + DAY, True
        source.seek(0)
        facts = _facts_of(source.read(_HEAD_BYTES))
        if "media_type" not in facts:  # its name helps to decide how it is read
            digest = ids.digest(digest, PurePath(filename).suffix.lower())
        if self._link(file, digest, facts, None):
            return file
        written = self._blobs.write(owner.user_id, source, digest, size)
        is_linked = False
        try:
            if is_linked := self._link(file, digest, facts, written):
                return file
            raise Invalid("file: The upload took too long.", field="file")
        finally:
            if not is_linked or file.blob_id != written.id:
                self._drop_blob(written.id)

    def with_documents_uploaded(self, owner: Owner, message: Message) -> Message:
        """Its inline documents become attachments, so that any model can read them."""

        def uploaded(part: Part) -> Part:
            if not (isinstance(part, Media) and part.data and part.kind == "file"):
                return part
            try:
                source = io.BytesIO(base64.b64decode(f"{part.data}=="))
            except ValueError:
                raise Invalid("messages: A file is not valid base64.", field="messages") from None
            return file_part(self.add(owner, source, part.filename or "", ATTACHMENT, None).id)

        is_wanted = message.role == "user" and self._quota_mb
        return replace(message, parts=tuple(map(uploaded, message.parts))) if is_wanted else message

    def delete(self, file: StoredFile) -> None:
        """It leaves its stores, and conversations keep only its name."""
        with self._erasures.deleting():
            self.erase(file)

    def erase(self, file: StoredFile) -> None:
        """In a deletion's transaction."""
        FileBlob.lock(self._db, file.blob_id)
        in_stores = VectorStoreFile.file_id == file.id
        VectorStore.changed(self._db, VectorStoreFile.stores_with(self._db, in_stores))
        self._db.run(VectorStoreFile.delete().where(in_stores))
        self._db.run(FileUse.delete().where(FileUse.target_id == file.id))
        self._db.run(StoredFile.delete().where(StoredFile.id == file.id))
        self._ingestion.forget_unused_vectors(file.blob_id)
        self._blobs.release(file.blob_id)

    def delete_all_of(self, user_id: str) -> None:
        owned = StoredFile.select().where(StoredFile.user_id == user_id).limit(100)
        while batch := self._db.all(owned):
            for file in batch:
                self.delete(file)
        self._db.run(VectorStore.delete().where(VectorStore.user_id == user_id))
        for blob in self._db.all(FileBlob.select(FileBlob.id).where(FileBlob.user_id == user_id)):
            self._drop_blob(blob.id)

    def prune(self) -> None:
        """Files that have expired, and the bytes of uploads whose worker died."""
        expired = StoredFile.select().where(StoredFile.expires_at <= now())
        for file in self._db.all(expired.limit(500)):
            self.delete(file)
        unfinished = (FileBlob.state == WRITING) & (FileBlob.created_at < now() - HOUR)
        for blob in self._db.all(FileBlob.select(FileBlob.id).where(unfinished)):
            self._drop_blob(blob.id)

    def _link(self, file: StoredFile, digest: str, facts: Json, written: FileBlob | None) -> bool:
        """Store the file's row, if its bytes are there."""
        with self._executor.storing() as batch:
            blob = self._blobs.lock_same(file.user_id, digest)
            if (blob := blob or (written and FileBlob.lock(self._db, written.id))) is None:
                return False
            User.lock(self._db, file.user_id)  # so that uploads at once cannot pass the quota
            self._check_quota(file.owner, file.size)
            if blob.state in (WRITING, STORED) or blob.error_code == SERVER_ERROR:
                self._db.change(blob, error_code=None, error=None, **facts)
                if blob.state == PENDING:
                    self._ingestion.add_extraction(batch, file.owner, blob, file.filename)
            file.blob_id = blob.id
            self._db.insert(file)
        batch.start()
        return True

    def _check_quota(self, owner: Owner, size: int) -> None:
        sums: Any = StoredFile.select(fn.SUM(StoredFile.size), fn.COUNT(StoredFile.id)).tuples()
        ((used, count),) = self._db.all(sums.where(StoredFile.user_id == owner.user_id))
        if max(int(used or 0) + size, (count + 1) * _MIN_COUNTED_BYTES) > self._quota_mb * MB:
            message = f"Your files would take more than {self._quota_mb} MB. Delete some first."
            raise TooLarge(message, code="file_quota_exceeded")

    def _drop_blob(self, blob_id: str) -> None:
        with self._erasures.deleting():
            self._blobs.release(blob_id)


def has_inline_documents(message: Message) -> bool:
    return any(media.data and media.kind == "file" for media in message.media)


def _name(given: str) -> str:
    """Without its folders. A long one keeps its end, which says its type."""
    name = _UNPRINTABLE.sub("", re.split(r"[/\\]", given)[-1]).strip() or "file"
    return name if len(name) <= 255 else f"{name[:230]}…{name[-24:]}"


def _facts_of(head: bytes) -> Json:
    """A blob's columns, by its first bytes. A name or a content type may be wrong."""
    found = sniff(head)
    if found is None or not found.media_type.startswith("image/"):
        return {"state": PENDING} | ({"media_type": found.media_type} if found else {})
    pixels = (found.width or 0) * (found.height or 0)
    tokens = pixels // _PIXELS_PER_TOKEN if pixels else PER_MEDIA
    tokens = min(max(tokens, _MIN_IMAGE_TOKENS), _MAX_IMAGE_TOKENS)
    return {"state": STORED, "media_type": found.media_type, "tokens": tokens}
