"""Caches of bytes, in this process or in Redis for all workers, and of a worker's queries."""

import time
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, Generic, TypeVar, cast

import redis
from cachetools import TLRUCache
from gevent.event import AsyncResult
from redis.exceptions import NoPermissionError

from storage.bus import Bus
from storage.redis_client import RedisClient, prefixed

T = TypeVar("T")

_QUERY_SECONDS = 0.8
_MAX_LOCAL_BYTES = 64 * 2**20
_BYTES_PER_ENTRY = 700  # its key and bookkeeping, which outweigh a short value
_APPEND = """
if redis.call('GETRANGE', KEYS[1], -#ARGV[1], -1) == ARGV[1] then
  redis.call('APPEND', KEYS[1], ARGV[2])
  redis.call('EXPIRE', KEYS[1], ARGV[3])
end
"""


class LocalCache:
    def __init__(self) -> None:
        self._entries = TLRUCache[str, tuple[bytes, int]](
            _MAX_LOCAL_BYTES,
            ttu=lambda _, entry, moment: moment + entry[1],
            getsizeof=lambda entry: len(entry[0]) + _BYTES_PER_ENTRY,
        )

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self._entries.get(key, (None, 0))[0] for key in keys]

    def put(self, key: str, value: bytes, seconds: int) -> None:
        try:
            self._entries[key] = (value, seconds)
        except ValueError:  # it is larger than the whole cache
            self._entries.pop(key, None)

    def append(self, key: str, ending: bytes, value: bytes, seconds: int) -> None:
        """Add to an entry, but only if it has this ending."""
        (old,) = self.get([key])
        if old and old.endswith(ending):
            self.put(key, old + value, seconds)

    def erase(self, keys: Sequence[str]) -> None:
        """A key that ends in `*` stands for all that begin so."""
        if beginnings := tuple(key[:-1] for key in keys if key.endswith("*")):
            keys = [*keys, *(key for key in self._entries if key.startswith(beginnings))]
        for key in keys:
            self._entries.pop(key, None)

    def remove_expired(self) -> None:
        self._entries.expire()


class RedisCache:
    """While Redis is down, every read is a miss, and `erase` raises `RedisDown`."""

    def __init__(self, connection: RedisClient) -> None:
        self._redis = connection
        self._append = connection.client.register_script(_APPEND)

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        return self._redis.get([prefixed(key) for key in keys])

    def put(self, key: str, value: bytes, seconds: int) -> None:
        self._redis.attempt(lambda client: client.set(prefixed(key), value, ex=seconds))

    def append(self, key: str, ending: bytes, value: bytes, seconds: int) -> None:
        self._redis.attempt(lambda _: self._append([prefixed(key)], [ending, value, seconds]))

    def erase(self, keys: Sequence[str]) -> None:
        def erase(client: redis.Redis) -> None:
            client.delete(*map(prefixed, keys))
            with suppress(NoPermissionError):  # a risk that `/ready` and `doctor` name
                for pattern in (key for key in keys if key.endswith("*")):
                    for key in client.scan_iter(prefixed(pattern), count=1000):
                        client.delete(key)

        self._redis.call(erase, frees_memory=True)


Cache = LocalCache | RedisCache


class QueryCache(Generic[T]):
    """A worker's query results, which all expire together in under a second.

    A slow load fills the batch that it began in, not a newer one.
    """

    def __init__(self, bus: Bus, topic: str) -> None:
        self._bus = bus
        self._topic = topic
        self._batch: dict[Hashable, AsyncResult[Any]] = {}
        self._expiry = 0.0
        self.changes = 0  # how many this worker has heard of
        bus.subscribe(topic, self._expire)

    def get(self, key: Hashable, load: Callable[[], T]) -> T:
        if time.monotonic() >= self._expiry:
            self._batch, self._expiry = {}, time.monotonic() + _QUERY_SECONDS
        batch = self._batch
        if key in batch:
            return cast(T, batch[key].get())
        result = batch[key] = AsyncResult()
        try:
            result.set(load())
        except BaseException as error:
            del batch[key]
            result.set_exception(error)
            raise
        return cast(T, result.get())

    def changed(self) -> None:
        """Call after a commit. Without Redis, other workers' caches take a second to expire."""
        self._bus.request(self._topic)

    def _expire(self, _: list[str]) -> bool:
        self._expiry, self.changes = 0.0, self.changes + 1
        return False  # so that the request goes on to the other workers
