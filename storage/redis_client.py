"""The connection to Redis, whether Redis is there, and what is wrong with it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import gevent
import redis
from gevent.lock import Semaphore
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import NoPermissionError
from redis.retry import Retry

from core.logs import log, log_problem
from settings.parsers import SentinelUrl
from storage.sentinel import Master

T = TypeVar("T")

_TIMEOUT_SECONDS = 1.5
_PROBE_SECONDS = 0.2
_CALLS_AT_ONCE = 12
_KEY = "rejoinder:probe"
# Each command that we use, so that a Redis which refuses only some does not seem to recover.
_SCRIPT = """
for _, command in ipairs({
  {'SET', KEYS[1], '', 'PX', 100}, {'APPEND', KEYS[1], ''}, {'GETRANGE', KEYS[1], 0, 0},
  {'SETRANGE', KEYS[1], 0, ''}, {'MGET', KEYS[1]}, {'DEL', KEYS[1]},
  {'XADD', KEYS[1], '*', 'e', ''},
  {'XREVRANGE', KEYS[1], '+', '-'}, {'XTRIM', KEYS[1], 'MAXLEN', 0}, {'EXPIRE', KEYS[1], 0},
  {'TIME'}, {'ZADD', KEYS[1], 0, ''}, {'ZCARD', KEYS[1]}, {'ZSCORE', KEYS[1], ''},
  {'ZRANGE', KEYS[1], 0, 0}, {'ZREM', KEYS[1], '-'}, {'ZREMRANGEBYSCORE', KEYS[1], 1, 1},
  {'PEXPIRE', KEYS[1], 0},
}) do
  local result = redis.pcall(unpack(command))
  if type(result) == 'table' and result.err then
    return redis.error_reply(result.err .. ' (' .. command[1] .. ')')
  end
end
"""
_CLUSTER = "Redis is in cluster mode, which is not supported. Use one server, or Sentinel."
_SUMMARIES = {
    r"\[SSL|certificate": "TLS to Redis failed.",
    r"cluster|crossslot|^moved|hash slot|same slot": _CLUSTER,
    r"maxmemory": "Redis is full, and no longer takes writes. Raise its maxmemory.",
    r"channel": "The Redis user's ACL allows no channels. Give it &rejoinder:*.",
    r"noperm|permission|can't (run|access)|acl": (
        "The Redis user's ACL refuses a command or a key. Give it +@all -@admin ~rejoinder:*."
    ),
    r"auth|password": "Redis refuses the user or the password of REDIS_URL.",
    r"read.?only": "Redis is a read-only replica. Name the one that takes writes.",
    r"misconf": "Redis cannot save to its disk, and no longer takes writes.",
    r"timeout": "Redis does not answer.",
}


@dataclass(frozen=True)
class Problem:
    summary: str  # names no host, account or data, so anyone may read it
    detail: str = ""  # the driver's own words, for the operator
    is_refusal: bool = False  # Redis answers, with an error

    def __str__(self) -> str:
        return f"{self.summary} {self.detail}".strip()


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
        if sentinels := SentinelUrl.parse(url):
            master = Master(sentinels)
            gevent.spawn(master.watch)
            options |= master.options
        else:
            options |= parse_url(url)
        pool = redis.BlockingConnectionPool(**options)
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
                self._open_breaker(problem_of(error))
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
            self.call(self._try_commands)
            risks = self.call(_risks)
            for risk in set(risks) - set(self.risks):
                log.warning("redis is set up unsafely", cause=str(risk))
            self.risks = risks

    def _try_commands(self, client: redis.Redis) -> None:
        """Raises the first `RedisError`. A Redis that is full or read-only still answers a ping."""
        if server_facts(client, "cluster").get("cluster_enabled"):
            raise redis.ResponseError("cluster_enabled is 1")
        client.register_script(_SCRIPT)([_KEY])  # which leaves no key
        client.xread({_KEY: "0-0"})
        client.publish(f"{self.namespace}:probe", b"")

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
                self._try_commands(self.client)
            except redis.RedisError as error:
                self._open_breaker(problem_of(error))
            else:
                log.info("redis is back")
                self.outage = None


def prefixed(key: str) -> str:
    return f"rejoinder:{key}"


def _risks(client: redis.Redis) -> list[Problem]:
    """What is wrong, though chat works."""
    found = []
    policy = server_facts(client, "memory").get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        harm = "When full, it drops rate limits and live replies unnoticed."  # all our keys expire
        found.append(Problem(f"Redis's maxmemory-policy is {policy}. {harm} Set it to noeviction."))
    try:
        client.scan(match=_KEY, count=1)
    except NoPermissionError:
        harm = "a deleted user's cached reasoning stays for up to an hour"
        found.append(Problem(f"The Redis user's ACL refuses SCAN, so {harm}."))
    return found


def server_facts(client: redis.Redis, section: str) -> dict[str, Any]:
    """None are known if the user may not run INFO."""
    with suppress(redis.ResponseError):
        facts: Any = client.info(section)
        return dict(facts)
    return {}


def problem_of(error: redis.RedisError) -> Problem:
    # Errors of pipelines and of unknown commands quote the arguments, which hold users' text.
    detail = re.sub(r"(?s)^Command # .* caused error: |, with args beginning.*", "", str(error))
    # Without host names, which may hold any word.
    evidence = re.sub(r"\S+:\d+|'\S*\.\S*'", "", f"{detail} {type(error).__name__}")
    found = (text for pattern, text in _SUMMARIES.items() if re.search(pattern, evidence, re.I))
    is_answer = isinstance(error, redis.ResponseError)
    usual = "Redis refused a command." if is_answer else "Redis cannot be reached: see REDIS_URL."
    return Problem(next(found, usual), detail[:300], is_answer)
