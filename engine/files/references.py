"""Keeps bytes out of conversations: a stored message holds references, to files and to blobs."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from core import tokens
from core.errors import NotFound
from core.files import DELETED, note, without_texts
from core.messages import Media, Message, Native, Stored, Text
from core.pacing import paced
from engine.files.blobs import Blobs
from engine.files.uploads import Uploads
from models.conversations import Conversation, MessageRow
from models.files import ATTACHMENT, FileBlob, FileUse, Passage, StoredFile
from models.history import StoredMessage
from models.runs import Excerpt
from storage.database import Database

_PDF_PAGE = re.compile(rb"/Type\s{0,4}/Page\b")  # unless its objects are compressed
_MIN_MOVED_CHARACTERS = 4096  # a smaller one costs less in place


@dataclass
class References:
    _db: Database
    _blobs: Blobs
    _uploads: Uploads

    def for_storing(self, locked: Conversation, message: Message) -> Message:
        """With its inline data moved out."""
        message = _with_natives(message, without_texts)
        if not message.media:
            return message
        message = message.with_media(lambda media: self._moved_out(locked, media))
        self.keep(locked, message)
        return message

    def keep(self, locked: Conversation, message: Message) -> None:
        """What the message refers to now lasts as long as the conversation."""
        for stored in filter(None, (media.stored for media in message.media)):
            FileBlob.lock(self._db, stored.blob_id)
            use = {"conversation_id": locked.id, "target_id": stored.file_id or stored.blob_id}
            self._db.run(FileUse.insert(**use).on_conflict_ignore())
            if stored.file_id:
                self._db.run(StoredFile.in_use(stored.file_id))

    def as_sent(self, message: Message) -> Message:
        """With its inline data and its cited passages back in place. Files stay references."""
        message = _with_natives(message, partial(Passage.cited, self._db))
        return message.with_media(
            lambda m: self.with_data(m) if m.stored and not m.stored.file_id else m
        )

    def shown(self, rows: Sequence[StoredMessage]) -> list[StoredMessage]:
        return [
            replace(r, content=self.as_sent(r.content)) if r.content else r for r in paced(rows)
        ]

    def with_data(self, media: Media) -> Text | Media:
        assert media.stored
        try:
            data = b"".join(self._blobs.read(self.blob_of(media.stored)))
        except NotFound:
            return note(media, DELETED)
        encoded = data if media.stored.is_encoded else base64.b64encode(data)
        return replace(media, data=encoded.decode(), stored=None)

    def blob_of(self, stored: Stored) -> FileBlob:
        """Raises if its file was deleted, even if another has the same bytes."""
        query = FileBlob.select().where(FileBlob.id == stored.blob_id)
        if stored.file_id:
            its_blob = StoredFile.select(StoredFile.blob_id).where(StoredFile.id == stored.file_id)
            query = query.where(FileBlob.id.in_(its_blob))
        return self._db.find(query, "File not found")

    def release_all(self, locked: Conversation) -> None:
        self._release(locked, self._targets(locked))

    def release_unused(self, locked: Conversation) -> None:
        """After some of its messages or requests were erased."""

        def is_named(target_id: str) -> bool:
            for table in (MessageRow, Excerpt):
                own = table.select(table.conversation_id).where(table.conversation_id == locked.id)
                if self._db.one(own.where(table.content.contains(target_id))):
                    return True
            return False

        self._release(locked, [one for one in self._targets(locked) if not is_named(one)])

    def _targets(self, locked: Conversation) -> list[str]:
        uses = FileUse.select().where(FileUse.conversation_id == locked.id)
        return [use.target_id for use in self._db.all(uses.order_by(FileUse.target_id))]

    def _release(self, locked: Conversation, target_ids: Iterable[str]) -> None:
        for target_id in target_ids:
            file = self._db.one(StoredFile.select().where(StoredFile.id == target_id))
            FileBlob.lock(self._db, file.blob_id if file else target_id)
            of_target = FileUse.target_id == target_id
            self._db.run(FileUse.delete().where(FileUse.conversation_id == locked.id, of_target))
            if file is None:
                self._blobs.release(target_id)
            elif file.purpose == ATTACHMENT and not self._db.one(FileUse.select().where(of_target)):
                self._uploads.erase(file)

    def _moved_out(self, locked: Conversation, media: Media) -> Media:
        if len(media.data or "") < _MIN_MOVED_CHARACTERS:
            return media
        data, is_encoded = _decoded(str(media.data))
        blob = self._blobs.keep(locked.user_id, io.BytesIO(data))
        pages = len(_PDF_PAGE.findall(data)) if data.startswith(b"%PDF") else 0
        count = pages * tokens.PER_MEDIA or tokens.in_parts([media])
        stored = Stored(blob.id, count, is_encoded=is_encoded, size=len(str(media.data)))
        return replace(media, data=None, stored=stored)


def _with_natives(message: Message, change: Callable[[Native], Native]) -> Message:
    if not message.natives:
        return message
    parts = (change(part) if isinstance(part, Native) else part for part in message.parts)
    return replace(message, parts=tuple(parts))


def _decoded(text: str) -> tuple[bytes, bool]:
    """Base64 with line breaks, or in another alphabet, is kept as it is."""
    with suppress(ValueError):
        if base64.b64encode(data := base64.b64decode(text, validate=True)).decode() == text:
            return data, False
    return text.encode(), True
