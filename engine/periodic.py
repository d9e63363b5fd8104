"""Work that a worker repeats for as long as it lives."""

from collections.abc import Callable

import gevent

from core.logs import log
from storage.database import DatabaseDown


class Chores:
    def __init__(self) -> None:
        self._greenlets: list[gevent.Greenlet[..., None]] = []

    def every(self, seconds: float, chore: Callable[[], object]) -> None:
        self._greenlets.append(gevent.spawn(_repeat, seconds, chore))

    def stop(self) -> None:
        gevent.killall(self._greenlets, timeout=5)


def _repeat(seconds: float, chore: Callable[[], object]) -> None:
    while True:
        try:
            chore()
        except DatabaseDown:
            log.debug("chore waits for the database", chore=chore.__qualname__)
        except Exception:
            log.exception("chore failed", chore=chore.__qualname__)
        gevent.sleep(seconds)
