"""A conversation's messages, read through the cache."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from core import metrics
from core.errors import NotFound
from core.ids import digest
from core.json import Json
from core.messages import Message, Role
from core.pacing import paced
from models.conversations import DELETED, Conversation, MessageRow
from storage.cache import Cache
from storage.database import Database
from storage.statements import prepared

PAGE_NOTE = "ui_message"  # in a row's metadata: the id and the metadata that a page gave it

_CACHED_SECONDS = 900


class StoredMessage(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """A row of the message table."""

    id: int
    uuid: str
    turn: int
    version: int
    role: Role
    text: str
    content: Message | None
    status: str | None
    model: str | None
    thinking_ms: int
    retry_group: str | None
    metadata: Json | None
    created_at: int

    @property
    def message(self) -> Message:
        return self.content or Message.of(self.role, self.text)

    @property
    def reasoning(self) -> str:
        return self.content.reasoning if self.content else ""

    @property
    def is_good_reply(self) -> bool:
        return self.status == "succeeded" or (self.status == "cancelled" and bool(self.text))


_DECODER = msgspec.json.Decoder(list[StoredMessage])


@dataclass(frozen=True)
class History:
    messages: list[StoredMessage]  # in the order they were stored
    choices: Mapping[int, int]

    def versions(self) -> list[StoredMessage]:
        """Every version of every turn, in reading order."""
        return sorted(self._present(), key=lambda message: (message.turn, message.version))

    def chosen_messages(self) -> list[StoredMessage]:
        """The chosen version of each turn."""
        return [message for message in paced(self.versions()) if self.is_chosen(message)]

    def up_to(self, last: StoredMessage) -> list[StoredMessage]:
        """The chosen messages up to this one, in whichever version of its turn it is."""
        chosen = History(self.messages, {**self.choices, last.turn: last.version}).chosen_messages()
        return chosen[: chosen.index(last) + 1]

    def is_chosen(self, message: StoredMessage) -> bool:
        return message.version == self.choices.get(message.turn, 1)

    def version_counts(self) -> dict[int, int]:
        """For each turn that has more than one."""
        return dict(sorted((m.turn, m.version) for m in self.messages if m.version > 1))

    def inputs(self, turn: int, version: int) -> list[StoredMessage]:
        """What the user sent in one version of a turn."""
        key = (turn, version)
        return [m for m in self._present() if (m.turn, m.version) == key and m.role != "assistant"]

    def find(self, name: int | str) -> StoredMessage:
        for message in self._present():
            if name in (message.id, message.uuid):
                return message
        raise NotFound("Message not found")

    def _present(self) -> list[StoredMessage]:
        return [message for message in self.messages if message.status != DELETED]


@dataclass
class Histories:
    """Cache-aside, with one key for each conversation, which grows by appending.

    It holds a line of messages, then a line with the version that they bring the history to, and so
    on. A reader takes what comes before the version of its own row, or else reads the database.
    """

    _db: Database
    _cache: Cache

    def of(self, conversation: Conversation) -> History:
        if not conversation.revision:
            return History([], conversation.choices)
        key, version = cache_key(conversation.id), self.version(conversation)
        messages = self._cached(key, version)
        metrics.history_cache.labels("hit" if messages else "miss").inc()
        if not messages:
            messages = self._stored(conversation.id)[: conversation.revision]
            if len(messages) == conversation.revision:  # or else it has just been deleted
                self._cache.put(key, msgspec.json.encode(messages) + version, _CACHED_SECONDS)
        return History(messages, conversation.choices)

    def uncached(self, conversation: Conversation) -> History:
        """For use inside a transaction, which must not wait for Redis."""
        return History(self._stored(conversation.id), conversation.choices)

    def version(self, conversation: Conversation) -> bytes:
        """The count of messages is not enough. A copy of the database, a restored backup and a
        replica that lagged can each reach the same count with other messages."""
        state = f"{conversation.revision} {conversation.last_message_at}"
        return f"\n{digest(self._db.identity, state)[:32]}\n".encode()

    def append(self, locked: Conversation, before: bytes, rows: Sequence[MessageRow]) -> None:
        """Cache the rows that this transaction has added to the version `before`, if it commits."""
        names = StoredMessage.__struct_fields__
        messages = [StoredMessage(*(getattr(row, name) for name in names)) for row in paced(rows)]
        key, lines = cache_key(locked.id), msgspec.json.encode(messages) + self.version(locked)
        if locked.revision == len(rows):
            self._db.after_commit(lambda: self._cache.put(key, lines, _CACHED_SECONDS))
        else:
            self._db.after_commit(lambda: self._cache.append(key, before, lines, _CACHED_SECONDS))

    def _cached(self, key: str, version: bytes) -> list[StoredMessage]:
        (data,) = self._cache.get([key])
        if data and (end := data.rfind(version)) >= 0:
            lines = data[:end].split(b"\n")[::2]
            return [message for line in paced(lines) for message in _DECODER.decode(line)]
        return []

    def _stored(self, conversation_id: str) -> list[StoredMessage]:
        return [StoredMessage(*row) for row in paced(self._db.all(_rows(conversation_id)))]


@prepared
def _rows(conversation_id: str) -> Iterable[Any]:
    query = MessageRow.select(*(getattr(MessageRow, n) for n in StoredMessage.__struct_fields__))
    query = query.where(MessageRow.conversation_id == conversation_id)
    return query.order_by(MessageRow.id).tuples()


def cache_key(conversation_id: str) -> str:
    return f"history:{conversation_id}"
