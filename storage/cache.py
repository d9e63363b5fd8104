"""A cache of bytes with expiry: in this process, or in Redis for all workers."""

import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

from storage.redis_client import RedisClient, RedisDown, prefixed

_MAX_LOCAL_BYTES = 64 * 2**20


class Cache(Protocol):
    def get(self, keys: Sequence[str]) -> list[bytes | None]: ...

    def put(self, key: str, value: bytes, seconds: int) -> None: ...

    def delete(self, key: str) -> None: ...


class LocalCache:
    """When it is full, the oldest entries go first."""

    def __init__(self) -> None:
        self._entries: OrderedDict[str, tuple[float, bytes]] = OrderedDict()
        self._size = 0

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        found = (self._entries.get(key, (0, None)) for key in keys)
        return [value if expiry > time.monotonic() else None for expiry, value in found]

    def put(self, key: str, value: bytes, seconds: int) -> None:
        self.delete(key)
        self._entries[key] = (time.monotonic() + seconds, value)
        self._size += len(value)
        while self._size > _MAX_LOCAL_BYTES:
            self.delete(next(iter(self._entries)))

    def delete(self, key: str) -> None:
        self._size -= len(self._entries.pop(key, (0, b""))[1])

    def remove_expired(self) -> None:
        moment = time.monotonic()
        for key in [key for key, (expiry, _) in self._entries.items() if expiry <= moment]:
            self.delete(key)


class RedisCache:
    """While Redis is down, every read is a miss."""

    def __init__(self, redis: RedisClient) -> None:
        self._redis = redis

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        with suppress(RedisDown):
            values: Any = self._redis.call(lambda client: client.mget(map(prefixed, keys)))
            return list(values)
        return [None] * len(keys)

    def put(self, key: str, value: bytes, seconds: int) -> None:
        with suppress(RedisDown):
            self._redis.call(lambda client: client.set(prefixed(key), value, ex=seconds))

    def delete(self, key: str) -> None:
        with suppress(RedisDown):
            self._redis.call(lambda client: client.delete(prefixed(key)))
