"""Erases what a deletion leaves outside the tables: in the cache, and in SQLite's log."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import peewee

from storage.cache import Cache
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown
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
