"""The connection to Redis, and whether Redis is there."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import gevent
import redis
from gevent.lock import Semaphore
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

from core.logs import log, log_problem
from settings.storage_urls import SentinelUrl
from storage import redis_health
from storage.redis_health import Problem
from storage.sentinel import Master

T = TypeVar("T")

_TIMEOUT_SECONDS = 1.5
_PROBE_SECONDS = 0.2
_CALLS_AT_ONCE = 12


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
            "max_connections": _CALLS_AT_ONCE + 4,  # two subscriptions and the probe need theirs
            "timeout": None,
        }
        pool = redis.BlockingConnectionPool(**options | _connection_options(url))
        self.client = redis.Redis(connection_pool=pool)
        # Channels span a server's databases, so their names say which one is ours.
        self.namespace = f"rejoinder:{pool.connection_kwargs.get('db', 0)}"
        self._calls = Semaphore(_CALLS_AT_ONCE)
        self.outage: Problem | None = None
        self.risks: list[Problem] = []

    @property
    def is_up(self) -> bool:
        return self.outage is None

    def call(self, command: Callable[[redis.Redis], T], *, frees_memory: bool = False) -> T:
        """A command that `frees_memory` is tried even while Redis refuses others."""
        self._require_up(frees_memory)
        with self._calls:
            self._require_up(frees_memory)  # or each in the queue would wait out its timeout
            try:
                return command(self.client)
            except redis.RedisError as error:
                self._open_breaker(redis_health.problem_of(error))
                raise RedisDown from error

    def attempt(self, command: Callable[[redis.Redis], T]) -> T | None:
        """For what can be done without. None while Redis is down."""
        with suppress(RedisDown):
            return self.call(command)
        return None

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        """While Redis is down, none is found."""
        values: Any = keys and self.attempt(lambda client: client.mget(keys))
        return values or [None] * len(keys)

    def examine(self) -> None:
        """Try all that we need of Redis, and log what is wrong with it."""
        with suppress(RedisDown):
            self.call(lambda client: redis_health.try_commands(client, self.namespace))
            risks = self.call(redis_health.risks)
            for risk in set(risks) - set(self.risks):
                log.warning("redis is set up unsafely", cause=str(risk))
            self.risks = risks

    def _require_up(self, frees_memory: bool) -> None:
        if self.outage and not (frees_memory and self.outage.is_refusal):
            raise RedisDown

    def _open_breaker(self, problem: Problem) -> None:
        if problem != self.outage:
            log_problem("redis is down", cause=str(problem))
        if self.is_up:
            gevent.spawn(self._probe)
        self.outage = problem

    def close_idle(self) -> None:
        self.client.connection_pool.disconnect(inuse_connections=False)

    def _probe(self) -> None:
        while self.outage:
            gevent.sleep(_PROBE_SECONDS)
            try:
                redis_health.try_commands(self.client, self.namespace)
            except redis.RedisError as error:
                self._open_breaker(redis_health.problem_of(error))
            else:
                log.info("redis is back")
                self.outage = None


def prefixed(key: str) -> str:
    return f"rejoinder:{key}"


def _connection_options(url: str) -> dict[str, Any]:
    if sentinels := SentinelUrl.parse(url):
        master = Master(sentinels)
        gevent.spawn(master.watch)
        return master.options
    return dict(parse_url(url))
