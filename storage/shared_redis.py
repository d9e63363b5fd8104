"""What all workers share, kept in Redis."""

import secrets
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import gevent
import msgspec
import redis
from gevent.queue import Empty, Queue

from storage.redis_client import RedisDown, RedisLink
from storage.shared import Shared

_ANSWER_SECONDS = 0.7
_TAKE = """
local time = redis.call('TIME')
local now, span = time[1] * 1000 + math.floor(time[2] / 1000), tonumber(ARGV[3])
redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, now)
if not redis.call('ZSCORE', KEYS[1], ARGV[1])
    and redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then
  return (redis.call('ZRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2] or now + span) - now
end
redis.call('ZADD', KEYS[1], now + span, ARGV[1])
redis.call('PEXPIRE', KEYS[1], span)
return 0
"""


class RedisShared(Shared):
    """While Redis is down the cache is empty, and each worker counts places for itself."""

    def __init__(self, link: RedisLink) -> None:
        super().__init__()
        self._link = link
        self._take = link.client.register_script(_TAKE)
        self._everyone = f"{link.namespace}:questions"
        self._inbox = f"{link.namespace}:answers:{secrets.token_hex(8)}"
        self._answers: dict[str, Queue[bool]] = {}

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        with suppress(RedisDown):
            values: Any = self._link.call(lambda client: client.mget(map(_named, keys)))
            return list(values)
        return [None] * len(keys)

    def put(self, key: str, value: bytes, seconds: int) -> None:
        with suppress(RedisDown):
            self._link.call(lambda client: client.set(_named(key), value, ex=seconds))

    def drop(self, *keys: str) -> None:
        super().drop(*keys)
        with suppress(RedisDown):
            self._link.call(lambda client: client.delete(*map(_named, keys)))

    def take(self, key: str, holder: str, limit: int, seconds: float) -> float:
        with suppress(RedisDown):
            arguments: list[str | int] = [holder, limit, int(seconds * 1000)]
            return int(self._link.call(lambda _: self._take([_named(key)], arguments))) / 1000
        return super().take(key, holder, limit, seconds)

    def release(self, key: str, holder: str) -> None:
        super().release(key, holder)
        with suppress(RedisDown):
            self._link.call(lambda client: client.zrem(_named(key), holder))

    def ask(self, topic: str, *words: str) -> bool:
        if super().ask(topic, *words):
            return True
        ticket = secrets.token_hex(8)
        answers = self._answers[ticket] = Queue()
        try:
            with suppress(RedisDown, Empty):
                listeners = self._publish(self._everyone, [ticket, self._inbox, topic, words])
                return any(answers.get(timeout=_ANSWER_SECONDS) for _ in range(listeners))
            return False
        finally:
            del self._answers[ticket]

    def listen(self) -> None:
        """Answer other workers, for as long as this one lives."""
        while True:
            with suppress(redis.RedisError, RedisDown), self._link.client.pubsub() as channels:
                channels.subscribe(self._everyone, self._inbox)
                while True:
                    message = channels.get_message(timeout=5)
                    if message is None:
                        channels.ping()  # finds a connection that died in silence
                    elif message["type"] == "message":
                        self._receive(msgspec.json.decode(message["data"]))
            gevent.sleep(0.1)

    def _receive(self, message: list[Any]) -> None:
        match message:
            case [ticket, inbox, topic, words]:
                self._publish(inbox, [ticket, super().ask(topic, *words)])
            case [ticket, answer] if ticket in self._answers:
                self._answers[ticket].put(answer)

    def _publish(self, channel: str, message: list[Any]) -> int:
        data = msgspec.json.encode(message)
        listeners: Any = self._link.call(lambda client: client.publish(channel, data))
        return int(listeners)


def _named(key: str) -> str:
    return f"rejoinder:{key}"
