"""Turns the ids of a caller's files into parts of a message."""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass

import gevent
from msgspec.structs import replace

from access import policy
from access.policy import USE
from core.errors import Conflict, Invalid, NotFound
from core.files import DELETED, OURS, file_part, note
from core.messages import Media, Message, Native, Part, Stored
from core.owner import Owner
from core.pacing import paced
from core.tokens import PER_MEDIA
from engine.files.ingestion import SCAN
from models.files import FAILED, PENDING, FileBlob, StoredFile
from storage.database import Database

MAX_FILES = 100  # in one request
_OUR_ID = re.compile(r"file-[0-9a-f]{12}7[0-9a-f]{19}")
_WAIT_SECONDS = 60  # for a file's text


@dataclass
class Attacher:
    _db: Database

    def attached(self, owner: Owner, messages: Sequence[Message]) -> tuple[Message, ...]:
        """An id in a vendor's dialect that is unlike ours stays, as that vendor's own."""
        named = {_id_in(part) for m in paced(messages) if m.role == "user" for part in m.natives}
        if not (ids := sorted(filter(None, named))):
            return tuple(messages)  # the same object, if it is a tuple
        if len(ids) > MAX_FILES:
            raise Invalid(f"A request may name at most {MAX_FILES} files.", field="messages")
        usable = policy.rows(owner, USE, StoredFile).where(StoredFile.id.in_(ids))
        deadline = time.monotonic() + _WAIT_SECONDS
        media = {file.id: self._medium(file, deadline) for file in self._db.all(usable)}

        replied = max((at for at, m in enumerate(messages) if m.role == "assistant"), default=0)

        def attach(part: Part, is_new: bool) -> Part:
            if not isinstance(part, Native) or (file_id := _id_in(part)) is None:
                return part
            if file_id in media:
                detail = part.data.get("detail")
                return replace(media[file_id], detail=detail if isinstance(detail, str) else None)
            if not (part.dialect == OURS or _OUR_ID.fullmatch(file_id)):
                return part
            if not is_new:  # a client that keeps the history would fail on every later turn
                return note(Media("", filename=file_id), DELETED)
            message = f"attachments: There is no file '{file_id}'."
            raise Invalid(message, code="file_not_found", field="attachments")

        return tuple(
            replace(m, parts=tuple(attach(p, at >= replied) for p in m.parts))
            if m.role == "user"
            else m
            for at, m in enumerate(paced(messages))
        )

    def _medium(self, file: StoredFile, deadline: float) -> Media:
        query = FileBlob.select().where(FileBlob.id == file.blob_id)
        while (blob := self._db.one(query)) and blob.state == PENDING:
            if time.monotonic() > deadline:
                message = f"'{file.filename}' is still being read. Try again shortly."
                raise Conflict(message, code="file_not_ready", retry_after=5)
            gevent.sleep(0.1)
        if blob is None:
            raise NotFound("File not found")
        if blob.state == FAILED and blob.error_code != SCAN:  # which some models can read
            raise unreadable(file.filename, blob.error)
        tokens = blob.tokens or (blob.pages or 1) * PER_MEDIA
        stored = Stored(blob.id, tokens, file.id, blob.pages, blob.error)
        return Media(blob.media_type, filename=file.filename, stored=stored)


def by_file_ids(message: Message) -> Message:
    """The same for a message before and after its files were attached."""

    def named(part: Part) -> Part:
        file_id = part.stored.file_id if isinstance(part, Media) and part.stored else _id_in(part)
        return file_part(file_id) if file_id else part

    return replace(message, parts=tuple(map(named, message.parts)))


def unreadable(filename: str | None, problem: str | None) -> Invalid:
    return Invalid(f"'{filename}' cannot be read. {problem}", code="file_unreadable")


def _id_in(part: Part) -> str | None:
    match part.data if isinstance(part, Native) else None:
        case {"type": "file", "file": {"file_id": str(file_id)}} | {
            "type": "input_file" | "input_image",
            "file_id": str(file_id),
        }:
            return file_id[:255]
        case {"type": "document" | "image", "source": {"type": "file", "file_id": str(file_id)}}:
            return file_id[:255]
    return None
