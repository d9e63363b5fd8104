"""What all workers share: a cache, counted places, and questions to one another.

This is the form for one process. `RedisShared` extends it, and falls back on it in an outage.
"""

import time
from collections import OrderedDict
from collections.abc import Callable, Sequence

Handler = Callable[[list[str]], bool]

_CACHE_BYTES = 64 * 2**20


class Shared:
    def __init__(self) -> None:
        self._cache: OrderedDict[str, tuple[float, bytes]] = OrderedDict()
        self._cached_bytes = 0
        self._places: dict[str, dict[str, float]] = {}
        self._handlers: dict[str, Handler] = {}

    def get(self, keys: Sequence[str]) -> list[bytes | None]:
        found = (self._cache.get(key, (0, None)) for key in keys)
        return [value if expiry > time.monotonic() else None for expiry, value in found]

    def put(self, key: str, value: bytes, seconds: int) -> None:
        self._forget(key)
        self._cache[key] = (time.monotonic() + seconds, value)
        self._cached_bytes += len(value)
        while self._cached_bytes > _CACHE_BYTES:
            self._forget(next(iter(self._cache)))

    def drop(self, *keys: str) -> None:
        for key in keys:
            self._forget(key)
            self._places.pop(key, None)

    def take(self, key: str, holder: str, limit: int, seconds: float) -> float:
        """Hold one of `limit` places for `seconds`, or renew the hold.

        Returns 0, or if all are taken, the seconds until one is free. With a new holder each
        time, this is a sliding-window rate limit.
        """
        moment = time.monotonic()
        places = self._places.setdefault(key, {})
        _expire(places, moment)
        if places.pop(holder, None) is None and len(places) >= limit:
            return next(iter(places.values()), moment + seconds) - moment
        places[holder] = moment + seconds
        return 0

    def release(self, key: str, holder: str) -> None:
        self._places.get(key, {}).pop(holder, None)

    def answer(self, topic: str, handler: Handler) -> None:
        """Handle a topic's questions in this worker. A handler must not wait for anything."""
        self._handlers[topic] = handler

    def ask(self, topic: str, *words: str) -> bool:
        """Put a question to the workers, until one says yes or all have answered."""
        return topic in self._handlers and self._handlers[topic](list(words))

    def tidy(self) -> None:
        moment = time.monotonic()
        for key in [key for key, (expiry, _) in self._cache.items() if expiry <= moment]:
            self._forget(key)
        self._places = {key: held for key, held in self._places.items() if _expire(held, moment)}

    def _forget(self, key: str) -> None:
        self._cached_bytes -= len(self._cache.pop(key, (0, b""))[1])


def _expire(places: dict[str, float], moment: float) -> dict[str, float]:
    while places and next(iter(places.values())) <= moment:
        del places[next(iter(places))]
    return places
