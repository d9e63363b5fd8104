"""The connection to Redis, and whether Redis is there."""

from collections.abc import Callable
from typing import Any, TypeVar

import gevent
import redis
from gevent.event import Event
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from core.logs import log
from settings import SentinelUrl
from storage.sentinel import Master

T = TypeVar("T")

_TIMEOUT_SECONDS = 1.5
_PROBE_SECONDS = 0.2


class RedisDown(Exception):
    pass


class RedisClient:
    """A circuit breaker: after one failure, calls fail at once until a probe succeeds."""

    def __init__(self, url: str) -> None:
        options: dict[str, Any] = {
            "protocol": 2,
            "socket_timeout": _TIMEOUT_SECONDS,
            "socket_connect_timeout": _TIMEOUT_SECONDS,
            # A second try distinguishes an outage from a dropped connection, or a pause of our own.
            "retry": Retry(NoBackoff(), 1),
            "max_connections": 16,
            "timeout": None,
        }
        pool = redis.BlockingConnectionPool(**options | _connection_options(url))
        self.client = redis.Redis(connection_pool=pool)
        # Channels span a server's databases, so their names say which one is ours.
        self.namespace = f"rejoinder:{pool.connection_kwargs.get('db', 0)}"
        self.up = Event()
        self.up.set()

    def call(self, command: Callable[[redis.Redis], T]) -> T:
        if not self.up.is_set():
            raise RedisDown
        try:
            return command(self.client)
        except redis.RedisError as error:
            if self.up.is_set():
                log.warning("redis is down", error=type(error).__name__)
                self.up.clear()
                gevent.spawn(self._probe)
            raise RedisDown from error

    def is_up(self) -> bool:
        try:
            return bool(self.call(lambda client: client.ping()))
        except RedisDown:
            return False

    def try_writing(self) -> None:
        """A Redis that is full or read-only still answers a ping."""
        self.client.set("rejoinder:probe", b"", px=100)

    def close_idle(self) -> None:
        self.client.connection_pool.disconnect(inuse_connections=False)

    def _probe(self) -> None:
        while not self.up.is_set():
            gevent.sleep(_PROBE_SECONDS)
            try:
                self.try_writing()
            except redis.RedisError:
                continue
            log.info("redis is back")
            self.up.set()


def prefixed(key: str) -> str:
    return f"rejoinder:{key}"


def _connection_options(url: str) -> dict[str, Any]:
    if sentinels := SentinelUrl.parse(url):
        master = Master(sentinels)
        gevent.spawn(master.watch)
        return master.options
    return dict(parse_url(url))
