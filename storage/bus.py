"""Requests from one worker to all, such as "stop this run", with a yes or no from each."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
from gevent.queue import Empty, Queue
from redis import RedisError

from storage.redis_client import RedisClient, RedisDown

Handler = Callable[[list[str]], bool]

_REPLY_SECONDS = 0.7


class Bus:
    """Reaches only this process."""

    def __init__(self) -> None:
        self._handlers: dict[str, Handler] = {}

    def subscribe(self, topic: str, handler: Handler) -> None:
        """Handle a topic's requests in this worker. A handler must not block."""
        self._handlers[topic] = handler

    def request(self, topic: str, *arguments: str) -> bool:
        """True as soon as one worker's handler returns true."""
        return topic in self._handlers and self._handlers[topic](list(arguments))


class RedisBus(Bus):
    """Reaches every worker through Redis pub/sub, or only this one while Redis is down."""

    def __init__(self, redis: RedisClient) -> None:
        super().__init__()
        self._redis = redis
        self._broadcast = f"{redis.namespace}:questions"
        self._inbox = f"{redis.namespace}:answers:{secrets.token_hex(8)}"
        self._replies: dict[str, Queue[bool]] = {}

    def request(self, topic: str, *arguments: str) -> bool:
        if super().request(topic, *arguments):
            return True
        request_id = secrets.token_hex(8)
        replies = self._replies[request_id] = Queue()
        try:
            with suppress(RedisDown, Empty):
                message = msgspec.json.encode([request_id, self._inbox, topic, arguments])
                listeners: Any = self._redis.call(lambda c: c.publish(self._broadcast, message))
                return any(replies.get(timeout=_REPLY_SECONDS) for _ in range(listeners))
            return False
        finally:
            del self._replies[request_id]

    def listen(self) -> None:
        """Handle other workers' requests, until the connection is lost."""
        with suppress(RedisError), self._redis.client.pubsub() as channels:
            channels.subscribe(self._broadcast, self._inbox)
            while True:
                message = channels.get_message(timeout=5)
                if message is None:
                    channels.ping()  # detects a connection that was dropped without notice
                elif message["type"] == "message":
                    self._receive(msgspec.json.decode(message["data"]))

    def _receive(self, message: list[Any]) -> None:
        match message:
            case [request_id, inbox, topic, arguments]:
                reply = msgspec.json.encode([request_id, super().request(topic, *arguments)])
                # Past the breaker: a request has just come, so Redis is back, whatever it says.
                self._redis.client.publish(inbox, reply)
            case [request_id, reply] if request_id in self._replies:
                self._replies[request_id].put(reply)
