"""The runs that this worker is executing, and how many more it can take."""

import time

import gevent

from core.errors import Unavailable
from core.events import Failure
from engine.runs.run import ActiveRun

SHUTTING_DOWN = Failure(503, "shutting_down", "The server is shutting down. Try again.", 1)

_HAND_OVER_SECONDS = 5


class Registry:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._starting = 0
        self._closed = False
        self.draining = False
        self.active: dict[str, ActiveRun] = {}

    @property
    def free_slots(self) -> int:
        return self._capacity - len(self.active) - self._starting

    def take_slot(self) -> None:
        """Held while a run is planned and stored, so that overload is refused before any work."""
        if self._closed:
            raise SHUTTING_DOWN.error()
        if self.free_slots <= 0:
            message = "The server is at capacity. Try again shortly."
            raise Unavailable(message, code="overloaded", retry_after=2)
        self._starting += 1

    def free_slot(self) -> None:
        self._starting -= 1

    def add(self, run: ActiveRun) -> None:
        self.active[run.info.id] = run
        if self._closed:
            run.stop(SHUTTING_DOWN)

    def remove(self, run: ActiveRun) -> None:
        if self.active.get(run.info.id) is run:  # or else this worker has claimed it again
            del self.active[run.info.id]

    def durable(self) -> list[ActiveRun]:
        return [run for run in self.active.values() if run.row and run.has_log]

    def drain(self, seconds: float) -> None:
        """Give the runs time to finish, then end or hand over those that are left."""
        self.draining = True
        self._wait(seconds)
        self._closed = True
        for run in self.active.values():
            run.stop(SHUTTING_DOWN)
        self._wait(_HAND_OVER_SECONDS)

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (self._starting or self.active) and time.monotonic() < deadline:
            gevent.sleep(0.05)
