"""Bytes in the database, in pieces, for as long as anything refers to them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

from core.pacing import paced
from models.files import (
    STORED,
    WRITING,
    Embedding,
    FileBlob,
    FilePiece,
    FileUse,
    Passage,
    PassageVectors,
    StoredFile,
)
from models.runs import Run, RunStep
from storage.database import Database

_PIECE_BYTES = 2**18  # even escaped, within the smallest usual max_allowed_packet
_CHILD_TABLES: tuple[Any, ...] = (FilePiece, Passage, PassageVectors, Embedding)


def measure(source: IO[bytes]) -> tuple[str, int]:
    """Its digest and its size."""
    digest, size = hashlib.sha256(), 0
    for piece in _pieces(source):
        digest.update(piece)
        size += len(piece)
    return digest.hexdigest(), size


@dataclass
class Blobs:
    _db: Database

    def lock_same(self, user_id: str, digest: str) -> FileBlob | None:
        """The user's blob of these bytes. Sharing across users would leak them through timing."""
        same = FileBlob.select(FileBlob.id).where(
            FileBlob.user_id == user_id, FileBlob.digest == digest, FileBlob.state != WRITING
        )
        found = self._db.one(same)
        return FileBlob.lock(self._db, found.id) if found else None

    def write(self, user_id: str, source: IO[bytes], digest: str, size: int) -> FileBlob:
        """Its state is `WRITING` until the caller stores a reference and changes it."""
        blob = self._db.insert(FileBlob(user_id=user_id, digest=digest, size=size, state=WRITING))
        for number, piece in enumerate(_pieces(source)):
            self._db.insert(FilePiece(blob_id=blob.id, number=number, data=piece))
        return blob

    def keep(self, user_id: str, source: IO[bytes]) -> FileBlob:
        """In the transaction that stores a reference to it."""
        digest, size = measure(source)
        found = self.lock_same(user_id, digest)
        return found or self._db.change(self.write(user_id, source, digest, size), state=STORED)

    def read(self, blob: FileBlob) -> Iterator[bytes]:
        """A connection is held for each piece, never while the reader has it."""
        own = FilePiece.select(FilePiece.data).where(FilePiece.blob_id == blob.id)
        for number in paced(range(-(-blob.size // _PIECE_BYTES))):
            piece = own.where(FilePiece.number == number)
            yield self._db.find(piece, "The file has just been deleted.").data

    def release(self, blob_id: str) -> None:
        """In the transaction that dropped a reference: erase it, if that was the last."""
        db = self._db
        if FileBlob.lock(db, blob_id) is None:
            return
        is_a_file = db.one(StoredFile.select(StoredFile.id).where(StoredFile.blob_id == blob_id))
        if is_a_file or db.one(FileUse.select().where(FileUse.target_id == blob_id)):
            return
        if runs := [r.id for r in db.all(Run.select(Run.id).where(Run.blob_id == blob_id))]:
            db.run(Run.delete().where(Run.id.in_(runs)))
            db.run(RunStep.delete().where(RunStep.run_id.in_(runs)))
        for table in _CHILD_TABLES:
            db.run(table.delete().where(table.blob_id == blob_id))
        db.run(FileBlob.delete().where(FileBlob.id == blob_id))


def _pieces(source: IO[bytes]) -> Iterator[bytes]:
    source.seek(0)
    return paced(iter(lambda: source.read(_PIECE_BYTES), b""))
