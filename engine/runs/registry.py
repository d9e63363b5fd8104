"""The runs that this worker is executing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import gevent

from core.errors import Unavailable
from core.events import Ended, Failure
from core.ids import parse_id
from core.logs import log
from core.owner import Owner
from core.reply import Reply
from engine.runs.run import LiveRun, RunInfo
from storage.bus import Bus

SHUTTING_DOWN = Failure(503, "shutting_down", "The server is shutting down. Try again.", 1)

_WIND_UP_SECONDS = 5


class Runs:
    def __init__(self, bus: Bus, capacity: int) -> None:
        self._bus = bus
        self._capacity = capacity
        self._starting = 0
        self._executing = 0
        self._closed = False
        self.draining = False
        self.live: dict[str, LiveRun] = {}
        # Told of each run that ends here, just before its followers are.
        self.observers: list[Callable[[RunInfo, Reply], None]] = []
        bus.subscribe("stop", self._stop_here)

    @property
    def room(self) -> int:
        return self._capacity - len(self.live) - self._starting

    @contextmanager
    def admitting(self) -> Iterator[None]:
        """Holds a place while a run is being stored. Overload is refused here, before any work."""
        if self._closed:
            raise SHUTTING_DOWN.error()
        if self.room <= 0:
            message = "The server is at capacity. Try again shortly."
            raise Unavailable(message, code="overloaded", retry_after=2)
        self._starting += 1
        try:
            yield
        finally:
            self._starting -= 1

    def execute(
        self, run: LiveRun, generate: Callable[[], None], finish: Callable[[Ended], None]
    ) -> None:
        def execute() -> None:
            try:
                finish(run.generate(generate))
            except Exception:
                log.exception("run could not be finished")
            finally:
                self.forget(run)
                self._executing -= 1

        self.live[run.info.id] = run
        self._executing += 1
        if self._closed:
            run.stop(SHUTTING_DOWN)
        gevent.spawn(execute)

    def conclude(self, run: LiveRun, reply: Reply) -> None:
        """Show a run's ending, which `reply` already holds."""
        assert reply.ended
        try:
            for observe in self.observers:
                observe(run.info, reply)
        finally:
            run.log.append(reply.ended)

    def forget(self, run: LiveRun) -> None:
        if self.live.get(run.info.id) is run:
            del self.live[run.info.id]

    def stop(self, owner: Owner, handle: str) -> bool:
        """Stop the owner's live run with this id or request id, on any worker."""
        return self._bus.request("stop", owner.user_id, owner.project_id or "", handle)

    def drain(self, seconds: float) -> None:
        """Give the live runs time to finish, then end or hand over those that are left."""
        self.draining = True
        self._wait(seconds)
        self._closed = True
        for run in self.live.values():
            run.stop(SHUTTING_DOWN)
        self._wait(_WIND_UP_SECONDS)

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (self._starting or self._executing) and time.monotonic() < deadline:
            gevent.sleep(0.05)

    def _stop_here(self, words: list[str]) -> bool:
        user_id, project_id, handle = words
        by_id = self.live.get(parse_id(handle) or "")
        named = [by_id] if by_id else [r for r in self.live.values() if r.info.request_id == handle]
        runs = [run for run in named if Owner(user_id, project_id or None).covers(run.info.owner)]
        for run in runs:
            run.stop()
        return bool(runs)
