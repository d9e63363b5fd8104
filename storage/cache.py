"""A cache of bytes with expiry: in this process, or in Redis for all workers."""

import time
from collections import OrderedDict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

import redis
from redis.exceptions import NoPermissionError

from storage.redis_client import RedisClient, RedisDown, prefixed

_MAX_LOCAL_BYTES = 64 * 2**20
_BYTES_PER_ENTRY = 400  # its key and bookkeeping, which outweigh a short value
_APPEND = """
if redis.call('GETRANGE', KEYS[1], -#ARGV[1], -1) == ARGV[1] then
  redis.call('APPEND', KEYS[1], ARGV[2])
  redis.call('EXPIRE', KEYS[1], ARGV[3])
end
"""


class Cache(Protocol):
    def get(self, keys: Sequence[str]) -> list[bytes | None]: ...

    def put(self, key: str, value: bytes, seconds: int) -> None: ...

    def append(self, key: str, ending: bytes, value: bytes, seconds: int) -> None:
        """Add to an entry, but only if it has this ending."""

    def erase(self, keys: Sequence[str]) -> None:
        """A key that ends in `*` stands for all that begin so. Raises `RedisDown`."""


class LocalCache:
    """When it is full, the oldest entries go first."""

    def __init__(self) -> None:
        self._entries: OrderedDict[str, tuple[float, bytes]] = OrderedDict()
        self._size = 0

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        found = (self._entries.get(key, (0, None)) for key in keys)
        return [value if expiry > time.monotonic() else None for expiry, value in found]

    def put(self, key: str, value: bytes, seconds: int) -> None:
        self._delete(key)
        self._entries[key] = (time.monotonic() + seconds, value)
        self._size += len(value) + _BYTES_PER_ENTRY
        while self._size > _MAX_LOCAL_BYTES:
            self._delete(next(iter(self._entries)))

    def append(self, key: str, ending: bytes, value: bytes, seconds: int) -> None:
        (old,) = self.get([key])
        if old and old.endswith(ending):
            self.put(key, old + value, seconds)

    def erase(self, keys: Sequence[str]) -> None:
        if beginnings := tuple(key[:-1] for key in keys if key.endswith("*")):
            keys = [*keys, *(key for key in self._entries if key.startswith(beginnings))]
        for key in keys:
            self._delete(key)

    def remove_expired(self) -> None:
        moment = time.monotonic()
        for key in [key for key, (expiry, _) in self._entries.items() if expiry <= moment]:
            self._delete(key)

    def _delete(self, key: str) -> None:
        if entry := self._entries.pop(key, None):
            self._size -= len(entry[1]) + _BYTES_PER_ENTRY


class RedisCache:
    """While Redis is down, every read is a miss."""

    def __init__(self, connection: RedisClient) -> None:
        self._redis = connection
        self._append = connection.client.register_script(_APPEND)

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        with suppress(RedisDown):
            values: Any = self._redis.call(lambda client: client.mget(map(prefixed, keys)))
            return list(values)
        return [None] * len(keys)

    def put(self, key: str, value: bytes, seconds: int) -> None:
        with suppress(RedisDown):
            self._redis.call(lambda client: client.set(prefixed(key), value, ex=seconds))

    def append(self, key: str, ending: bytes, value: bytes, seconds: int) -> None:
        with suppress(RedisDown):
            self._redis.call(lambda _: self._append([prefixed(key)], [ending, value, seconds]))

    def erase(self, keys: Sequence[str]) -> None:
        def erase(client: redis.Redis) -> None:
            client.delete(*map(prefixed, keys))
            with suppress(NoPermissionError):  # a risk that `/ready` and `doctor` name
                for pattern in (key for key in keys if key.endswith("*")):
                    for key in client.scan_iter(prefixed(pattern), count=1000):
                        client.delete(key)

        self._redis.call(erase, frees_memory=True)
