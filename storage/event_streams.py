"""Runs' event logs in Redis Streams.

An entry holds a batch of events. Its id is the writer's epoch, then the number of events up to the
end of the batch, so the last id alone says who may write next, and from where.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec
import redis

from storage.redis_client import RedisClient, prefixed

FENCED = -1
_CLAIM = -1
_OPEN_SECONDS = 7200
# How long events stay once the database has them, in case a replica that lacks them takes over.
KEPT_SECONDS = 60

_APPEND = """
local appends, held, written = cmsgpack.unpack(ARGV[4]), {}, {}
for i, key in ipairs(KEYS) do
  local _, epoch, start, finish, batch, closing = unpack(appends[i])
  local last, owner, count = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1], 0, 0
  if last then
    local a, b = string.match(last[1], '(%d+)-(%d+)')
    owner, count = tonumber(a), tonumber(b)
  end
  if owner > epoch then
    count = -1
  elseif start == -1 then
    if owner < epoch then redis.call('XADD', key, epoch .. '-' .. count, 'e', '[]')
    else count = -1 end
  elseif last and owner < epoch then
    redis.call('DEL', key)  -- the run was taken over while Redis was away
    count = 0
  elseif count == start and finish > count and (last or not closing) then
    redis.call('XADD', key, epoch .. '-' .. finish, 'e', batch)
    count = finish
    written[#written + 1] = key
  end
  local is_overtaken = start ~= -1 and finish < count and not closing
  if owner <= epoch and not is_overtaken then
    redis.call('EXPIRE', key, closing and ARGV[3] or ARGV[2])
  end
  held[i] = count
end
if #written > 0 then redis.call('PUBLISH', ARGV[1], table.concat(written, ' ')) end
return held
"""


class Append(msgspec.Struct, frozen=True, array_like=True, gc=False):
    run_id: str
    epoch: int
    start: int
    end: int
    batch: str
    closing: bool = False


@dataclass(frozen=True)
class StreamEntry:
    id: bytes
    batch: bytes

    @property
    def end(self) -> int:
        return int(self.id.partition(b"-")[2])


class EventStreams:
    """Each method that returns something raises `RedisDown` if Redis is."""

    def __init__(self, connection: RedisClient) -> None:
        self.connection = connection
        self._append = connection.client.register_script(_APPEND)
        self._channel = f"{connection.namespace}:appended"

    def append(self, appends: Sequence[Append]) -> list[int]:
        """One round trip for all. Returns how many events each log now holds, or FENCED.

        A batch that does not start where its log ends is left out, so repeating one is harmless.
        """
        packed = msgspec.msgpack.encode(appends)  # redis-py is slow over many arguments
        arguments: list[Any] = [self._channel, _OPEN_SECONDS, KEPT_SECONDS, packed]
        keys = [_key(a.run_id) for a in appends]
        return list(self.connection.call(lambda _: self._append(keys, arguments)))

    def claim(self, epochs: Mapping[str, int]) -> dict[str, list[StreamEntry]]:
        """For each run, fence off earlier epochs, and return all that they wrote.

        A run is left out if its epoch has been used, by a claim that the database has lost.
        """
        claims = [Append(run_id, epoch, _CLAIM, 0, "") for run_id, epoch in epochs.items()]
        counts = zip(epochs, self.append(claims), strict=True)
        won = {run_id: b"0-0" for run_id, count in counts if count != FENCED}
        return {run_id: [] for run_id in won} | (self.read(won) if won else {})

    def trim(self, run_id: str, epoch: int, count: int) -> None:
        """Drop the entries before the one that ends at `count`. A later epoch's are never hit."""
        key, first = _key(run_id), f"{epoch}-{count}"
        self.connection.attempt(lambda client: client.xtrim(key, minid=first, approximate=False))

    def read(self, after: Mapping[str, bytes]) -> dict[str, list[StreamEntry]]:
        last_ids: Any = {_key(run_id): entry_id for run_id, entry_id in after.items()}
        found: Any = self.connection.call(lambda client: client.xread(last_ids))
        return {
            _run_id(key): [StreamEntry(entry_id, fields[b"e"]) for entry_id, fields in entries]
            for key, entries in found
        }

    def changes(self) -> Iterator[set[str] | None]:
        """The runs whose logs have grown, about once a second at least. None means any may have."""
        with suppress(redis.RedisError), self.connection.client.pubsub() as channel:
            channel.subscribe(self._channel)
            while True:
                grown: set[str] = set()
                message = channel.get_message(timeout=1)
                while message:
                    if message["type"] == "subscribe":
                        yield None
                    else:
                        grown.update(map(_run_id, message["data"].split()))
                    message = channel.get_message()
                yield grown

    def is_intact(self, worker_id: str) -> bool:
        """False if Redis has lost its data since this worker last asked."""
        key = f"rejoinder:writer:{worker_id}"
        return bool(self.connection.call(lambda client: client.set(key, b"1", ex=5, get=True)))

    def delete(self, run_ids: Sequence[str]) -> None:
        if run_ids:
            self.connection.attempt(lambda client: client.delete(*map(_key, run_ids)))


def log_key(run_id: str) -> str:
    return f"log:{run_id}"


def _key(run_id: str) -> str:
    return prefixed(log_key(run_id))


def _run_id(key: bytes) -> str:
    return key.rpartition(b":")[2].decode()
