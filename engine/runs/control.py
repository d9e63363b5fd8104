"""Following and stopping a run from any worker."""

import time
from collections.abc import Iterable
from dataclasses import dataclass

import gevent
import peewee

from access import policy
from access.policy import CHANGE
from core.ids import parse_id
from core.owner import Owner
from engine.runs.events import stored_events
from engine.runs.events.remote_logs import RemoteLogs
from engine.runs.log import RunLog, Subscription
from engine.runs.run import Registry
from models.runs import Run, RunState
from storage.bus import Bus
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.statements import prepared

_STOP_SECONDS = 1.5


@dataclass
class RunControl:
    _db: Database
    _bus: Bus
    _worker_id: str
    _registry: Registry
    _remote: RemoteLogs

    def __post_init__(self) -> None:
        self._bus.subscribe("stop", self._stop_here)

    def subscribe(self, row: Run) -> Subscription:
        """To a durable run's events, from the first: in this worker, in another, or stored."""
        if (run := self._registry.active.get(row.id)) and run.has_log:
            return Subscription(run.log)
        if row.has_ended:
            return Subscription(RunLog(stored_events.replay(self._db, row)))
        return Subscription(self._remote.log_of(row.id))

    def stop(self, owner: Owner, handle: str) -> bool:
        """Stop the owner's run with this id or request id, and say whether there was one.

        The bus is quick, and the flag on its row reaches a run that the bus cannot. Neither waits
        for the other, as a frozen Redis, database or worker can hold either up for seconds.
        """
        by_bus = gevent.spawn(self._stop_by_bus, owner, handle)
        run_id, owned = parse_id(handle), policy.allowed(owner, CHANGE, Run)
        try:
            flagged = run_id and self._flag(owned & (Run.id == run_id))
            return bool(flagged or self._flag(owned & (Run.request_id == handle)) or by_bus.get())
        except DatabaseFailure:
            if by_bus.get():
                return True
            raise  # the run may well exist

    def stop_all(self, owner: Owner) -> None:
        """Its durable runs. A light run stops with its response."""
        self._flag(policy.allowed(owner, CHANGE, Run))

    def stop_and_wait(self, owner: Owner, condition: peewee.Expression) -> None:
        """Stop these runs, and give them a moment to save their text and their usage."""
        if not self._flag(condition):
            return
        unfinished = Run.select(Run.id).where(condition, Run.not_ended())
        for run in self._db.all(unfinished):
            gevent.spawn(self._stop_by_bus, owner, run.id)
        deadline = time.monotonic() + _STOP_SECONDS
        while self._db.one(unfinished) and time.monotonic() < deadline:
            gevent.sleep(0.03)

    def obey_stop_flags(self) -> None:
        if any(run.row for run in self._registry.active.values()):
            for row in self._db.all(_flagged(self._worker_id)):
                if run := self._registry.active.get(row.id):
                    run.stop()

    def _flag(self, condition: peewee.Expression) -> int:
        return self._db.run(Run.request_stop(condition))

    def _stop_by_bus(self, owner: Owner, handle: str) -> bool:
        return self._bus.request("stop", owner.user_id, owner.project_id or "", handle)

    def _stop_here(self, arguments: list[str]) -> bool:
        user_id, project_id, handle = arguments
        owner, active = Owner(user_id, project_id or None), self._registry.active
        by_id = active.get(parse_id(handle) or "")
        named = [by_id] if by_id else [r for r in active.values() if r.info.request_id == handle]
        runs = [
            r
            for r in named
            if policy.owns(owner, r.info.owner) and r.has_log and not r.log.has_ended
        ]
        for run in runs:
            run.stop()
        return bool(runs)


@prepared
def _flagged(worker_id: str) -> Iterable[Run]:
    ours = (Run.worker == worker_id) & (Run.state == RunState.RUNNING)
    return Run.select(Run.id).where(ours, Run.stop_requested_at.is_null(False))
