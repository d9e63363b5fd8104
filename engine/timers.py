"""Work that a worker repeats for as long as it lives."""

from collections.abc import Callable

import gevent

from core.logs import log
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown


class Timers:
    def __init__(self) -> None:
        self._greenlets: list[gevent.Greenlet[..., None]] = []

    def every(self, seconds: float, work: Callable[[], object]) -> None:
        self._greenlets.append(gevent.spawn(_repeat, seconds, work))

    def stop(self) -> None:
        gevent.killall(self._greenlets, timeout=5)


def _repeat(seconds: float, work: Callable[[], object]) -> None:
    while True:
        try:
            work()
        except (DatabaseFailure, RedisDown):
            pass  # its cause is logged, and the next round tries again
        except Exception:
            log.exception("timer failed", work=work.__qualname__)
        gevent.sleep(seconds)
