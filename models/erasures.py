"""Makes a deletion complete: no new row outlives what it belongs to, and nothing stays outside the
tables, in the cache or in SQLite's log.

A deletion first commits that the user is inactive, and then erases all that they have. An insert
holds their row until it commits. So it either comes before that and is erased, or is refused.
What is in a conversation needs no lock here, as it is written under the conversation's.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import peewee

from core.errors import NotFound
from models.accounts import Assistant, Project, User
from models.conversations import Conversation
from models.files import FileBlob, FilePiece, StoredFile, VectorStore
from storage.cache import Cache
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown
from storage.statements import prepared
from storage.table import JsonField, Table

_BATCH = 500
# A worker that read the rows just before the deletion may still write them to the cache.
_REPEAT_SECONDS = 10


class Erasure(Table):
    """Keys that must not exist. It is committed with the deletion, so an outage cannot lose it."""

    id = peewee.BigAutoField()
    cache_keys = JsonField[list[str]](list[str])
    created_at = peewee.BigIntegerField()  # by the database's clock

    is_settled = False  # `retry` selects it


@dataclass
class Erasures:
    _db: Database
    _cache: Cache

    @contextmanager
    def deleting(self) -> Iterator[list[str]]:
        """The block is a transaction. Add to the list the keys that hold what it deletes."""
        keys: list[str] = []
        with self._db.transaction():
            yield keys
            for some in peewee.chunked(keys, _BATCH) if keys else [[]]:
                self._db.run(Erasure.insert(cache_keys=some, created_at=self._db.clock()))
        with suppress(RedisDown, DatabaseFailure):  # `retry` does it later
            self._erase(keys)

    def retry(self) -> None:
        """Any worker may do this. A row stays until its keys were erased well after its commit."""
        is_settled = Erasure.created_at < self._db.clock() - _REPEAT_SECONDS * 1000
        query = Erasure.select(Erasure, is_settled.alias("is_settled")).order_by(Erasure.id)
        with suppress(RedisDown):
            while rows := self._db.all(query.limit(_BATCH)):
                if not self._erase([key for row in rows for key in row.cache_keys]):
                    return
                if done := [row.id for row in rows if row.is_settled]:
                    self._db.run(Erasure.delete().where(Erasure.id.in_(done)))
                if len(done) < _BATCH:
                    return

    def _erase(self, keys: list[str]) -> bool:
        is_truncated = self._db.truncate_log()
        for some in peewee.chunked(keys, _BATCH):
            self._cache.erase(some)
        return is_truncated


def _hold_user(db: Database, row: Any) -> None:
    if db.shared(_active_user(row.user_id)) is None:
        raise NotFound("The user has been deactivated or deleted.")


def _hold_user_and_assistant(db: Database, row: Conversation) -> None:
    _hold_user(db, row)
    if row.assistant_id and db.shared(_assistant(row.assistant_id)) is None:
        raise NotFound("Assistant not found")


def _hold_blob(db: Database, row: FilePiece) -> None:
    if FileBlob.lock(db, row.blob_id) is None:
        raise NotFound("The file has just been deleted.")


OWNER_LOCKS: Mapping[type[Table], Callable[[Database, Any], None]] = {
    Conversation: _hold_user_and_assistant,
    **dict.fromkeys((Assistant, Project, StoredFile, VectorStore), _hold_user),
    FilePiece: _hold_blob,
}


@prepared
def _active_user(user_id: str) -> Iterable[User]:
    return User.select(User.id).where(User.id == user_id, User.active)


@prepared
def _assistant(assistant_id: str) -> Iterable[Assistant]:
    return Assistant.select(Assistant.id).where(Assistant.id == assistant_id)
