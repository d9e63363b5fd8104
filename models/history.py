"""A conversation's messages, read through the cache."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec

from core import metrics
from core.errors import NotFound
from core.json import Json
from core.messages import Message, Role
from models.conversations import Conversation, MessageRow
from storage.cache import Cache
from storage.database import Database
from storage.statements import prepared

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


@dataclass(frozen=True)
class History:
    messages: list[StoredMessage]  # in the order they were stored
    choices: Mapping[int, int]

    def versions(self) -> list[StoredMessage]:
        """Every version of every turn, in reading order."""
        return sorted(self.messages, key=lambda message: (message.turn, message.version))

    def chosen_messages(self) -> list[StoredMessage]:
        """The chosen version of each turn."""
        return [message for message in self.versions() if self.is_chosen(message)]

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
        return [m for m in self.messages if (m.turn, m.version) == key and m.role != "assistant"]

    def find(self, name: int | str) -> StoredMessage:
        for message in self.messages:
            if name in (message.id, message.uuid):
                return message
        raise NotFound("Message not found")


class Histories:
    """Cache-aside, with one key for each conversation. The row's revision is its number of
    messages, so a cached list that is shorter gets the rest from the database."""

    _DECODER = msgspec.json.Decoder(list[StoredMessage])

    def __init__(self, db: Database, cache: Cache) -> None:
        self._db = db
        self._cache = cache

    def of(self, conversation: Conversation) -> History:
        messages = self._cached(conversation.id) if conversation.revision else []
        is_behind = len(messages) < conversation.revision
        if conversation.revision:
            metrics.history_cache.labels("miss" if is_behind else "hit").inc()
        if is_behind:
            messages += self._stored(conversation.id, after=messages[-1].id if messages else 0)
            if messages:
                self._cache.put(
                    _key(conversation.id), msgspec.json.encode(messages), _CACHED_SECONDS
                )
        return History(messages[: conversation.revision], conversation.choices)

    def uncached(self, conversation: Conversation) -> History:
        """For use inside a transaction, which must not wait for Redis."""
        return History(self._stored(conversation.id, after=0), conversation.choices)

    def forget(self, conversation_id: str) -> None:
        self._cache.delete(_key(conversation_id))

    def _cached(self, conversation_id: str) -> list[StoredMessage]:
        (data,) = self._cache.get([_key(conversation_id)])
        with suppress(msgspec.DecodeError):  # written by another release
            return self._DECODER.decode(data) if data else []
        return []

    def _stored(self, conversation_id: str, after: int) -> list[StoredMessage]:
        return [StoredMessage(*row) for row in self._db.all(_rows(conversation_id, after))]


@prepared
def _rows(conversation_id: str, after: int) -> Iterable[Any]:
    query = MessageRow.select(*(getattr(MessageRow, n) for n in StoredMessage.__struct_fields__))
    query = query.where(MessageRow.conversation_id == conversation_id, MessageRow.id > after)
    return query.order_by(MessageRow.id).tuples()


def _key(conversation_id: str) -> str:
    return f"history:{conversation_id}"
