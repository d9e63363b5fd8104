"""Work that a worker repeats for as long as it lives."""

from collections.abc import Callable

import gevent

from core.logs import log
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown


class PeriodicTasks:
    def __init__(self) -> None:
        self._greenlets: list[gevent.Greenlet[..., None]] = []

    def every(self, seconds: float, task: Callable[[], object]) -> None:
        self._greenlets.append(gevent.spawn(_repeat, seconds, task))

    def stop(self) -> None:
        gevent.killall(self._greenlets, timeout=5)


def _repeat(seconds: float, task: Callable[[], object]) -> None:
    while True:
        try:
            task()
        except (DatabaseFailure, RedisDown):
            pass  # its cause is logged, and the next round tries again
        except Exception:
            log.exception("periodic task failed", task=task.__qualname__)
        gevent.sleep(seconds)
