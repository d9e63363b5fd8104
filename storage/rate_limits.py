"""Counts slots that expire, for rate limits and for limits on what is open at once."""

import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from core.errors import RateLimited
from storage.redis_client import RedisClient, RedisDown, prefixed

_ACQUIRE = """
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


@dataclass(frozen=True)
class Rate:
    key: str
    per_minute: int
    subject: str  # whose limit it is, for the error message


class RateLimiter:
    """Counts within this process."""

    def __init__(self) -> None:
        self._slots: dict[str, dict[str, float]] = {}

    def acquire(self, key: str, holder: str, limit: int, seconds: float) -> float:
        """Hold one of `limit` slots for `seconds`, or renew the hold.

        Returns 0, or if all are taken, the seconds until one is free. With a new holder each
        time, this is a sliding-window rate limit.
        """
        moment = time.monotonic()
        slots = _unexpired(self._slots.setdefault(key, {}), moment)
        if slots.pop(holder, None) is None and len(slots) >= limit:
            return next(iter(slots.values()), moment + seconds) - moment
        slots[holder] = moment + seconds
        return 0

    def release(self, key: str, holder: str) -> None:
        self._slots.get(key, {}).pop(holder, None)

    def reset(self, key: str) -> None:
        self._slots.pop(key, None)

    def count_request(self, rates: Sequence[Rate]) -> None:
        """Raises `RateLimited`. A request that one limit refuses counts against none."""
        request = secrets.token_hex(8)
        for position, rate in enumerate(rates):
            if wait := self.acquire(rate.key, request, rate.per_minute, 60):
                for counted in rates[:position]:
                    self.release(counted.key, request)
                limit = f"{rate.per_minute} requests_per_minute for {rate.subject}"
                raise RateLimited(f"The limit of {limit} is reached.", retry_after=wait)

    def remove_expired(self) -> None:
        moment = time.monotonic()
        self._slots = {key: held for key, held in self._slots.items() if _unexpired(held, moment)}


class RedisRateLimiter(RateLimiter):
    """Counts for all workers. While Redis is down, each worker counts for itself."""

    def __init__(self, redis: RedisClient) -> None:
        super().__init__()
        self._redis = redis
        self._acquire = redis.client.register_script(_ACQUIRE)

    def acquire(self, key: str, holder: str, limit: int, seconds: float) -> float:
        with suppress(RedisDown):
            arguments: list[str | int] = [holder, limit, int(seconds * 1000)]
            return int(self._redis.call(lambda _: self._acquire([prefixed(key)], arguments))) / 1000
        return super().acquire(key, holder, limit, seconds)

    def release(self, key: str, holder: str) -> None:
        super().release(key, holder)
        self._redis.attempt(lambda client: client.zrem(prefixed(key), holder))

    def reset(self, key: str) -> None:
        super().reset(key)
        self._redis.attempt(lambda client: client.delete(prefixed(key)))


def _unexpired(slots: dict[str, float], moment: float) -> dict[str, float]:
    while slots and next(iter(slots.values())) <= moment:
        del slots[next(iter(slots))]
    return slots
