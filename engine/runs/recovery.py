"""Finds the runs that no worker is executing, and hands them to the executor."""

import random
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import gevent
from peewee import Expression

from core.clock import now
from core.events import Ended
from core.logs import log, log_problem
from core.remote_calls import RemoteCalls
from core.reply import Reply
from engine.billing.ledger import Ledger
from engine.lease import Lease
from engine.monitoring.call_log import EndedRun
from engine.monitoring.monitor import Monitor
from engine.runs.events import stored_events
from engine.runs.events.remote_logs import RemoteLogs
from engine.runs.executor import Executor
from engine.runs.rewinds import Rewinds
from engine.runs.run import ActiveRun, Registry, RunKind
from engine.runs.store import MAX_FAILED_RESUMES, MAX_TAKEOVERS, RESUME_FAILED, RunStore
from models.runs import Run, RunInfo, RunState
from storage.database import Database
from storage.statements import prepared

_LIST_AT_ONCE = 10_000
_CLAIM_AT_ONCE = 50
_RECONCILE_SECONDS = 5
_DECIDING = (
    *(Run.id, Run.state, Run.epoch, Run.purpose),
    *(Run.steps, Run.failed_resumes, Run.stop_requested_at),
)


@dataclass
class Recovery:
    _db: Database
    _lease: Lease
    _registry: Registry
    _store: RunStore
    _remote: RemoteLogs
    _ledger: Ledger
    _executor: Executor
    _monitor: Monitor
    _rewinds: Rewinds
    _kinds: Sequence[RunKind[Any]]
    _reconcile_at: float = 0
    _strays: set[str] = field(default_factory=set)

    def sweep(self) -> None:
        if self._lease.leave_if_outdated():  # before it claims a run of a later release
            return
        self._rewinds.catch_up()
        self._store.release_orphans()
        if self._rewinds.is_settling or time.monotonic() >= self._reconcile_at:
            self._reconcile()
        holders = {worker for (worker,) in self._db.all(_holders())}
        # A replica that lagged has stale leases.
        gone = set() if self._rewinds.is_settling else self._lease.dead_among(holders - {None})
        if gone or None in holders:
            ready = Run.without_worker(RunState.READY)
            self._take_over_all(ready | Run.worker.in_(gone) if gone else ready)

    def _reconcile(self) -> None:
        """Put right what is wrong if the database has gone back in time."""
        ours = Run.worker == self._lease.worker_id
        # Read again, as they may have ended only while they were being listed.
        if (strays := self._store.reconcile()) and self._abandoned(ours, Run.id.in_(strays)):
            if not self._strays.issuperset(strays):  # or else they are waiting for Redis
                log.warning("the database has lost commits")
                self._rewinds.notice()
            self._strays = set(strays)
            self._take_over_all(ours, Run.id.in_(strays))
        if self._rewinds.is_settling:
            self._reconcile_at = 0
        else:
            self._rewinds.wake_overtaken()
            if self._rewinds.noticed_at:
                self._ledger.release_settled(self._lease.worker_id)
            self._reconcile_at = time.monotonic() + _RECONCILE_SECONDS

    def _take_over_all(self, free: Expression, *only: Expression) -> None:
        if self._rewinds.awaits_redis:
            log_problem("takeovers wait for redis", cause="The database may have lost commits.")
            return
        while not self._registry.draining and (rows := self._abandoned(free, *only)):
            for start in range(0, len(rows), _CLAIM_AT_ONCE):
                self._take_over(rows[start : start + _CLAIM_AT_ONCE], free)
            if only or len(rows) < _LIST_AT_ONCE:
                return

    def _abandoned(self, free: Expression, *only: Expression) -> list[Run]:
        """Those that a client waits for at this worker come first."""
        rows = self._db.all(Run.select(*_DECIDING).where(free, *only).limit(_LIST_AT_ONCE))
        random.shuffle(rows)  # so that workers sweeping together rarely want the same run
        rows.sort(key=lambda row: not self._remote.has_readers(row.id))
        return rows[: max(0, self._registry.free_slots)]

    def _take_over(self, rows: list[Run], free: Expression) -> None:
        resumable, kinds = {}, {kind.purpose: kind for kind in self._kinds}
        for row in rows:
            # A run that crashes its worker cannot count that failure, so excess takeovers do too.
            failures = max(row.failed_resumes, row.takeovers - MAX_TAKEOVERS)
            if row.purpose in kinds and failures < MAX_FAILED_RESUMES:
                resumable[row.id] = row.state is RunState.READY
            elif row.stop_requested_at:
                self._end_from_row(row, Ended("cancelled", now()))
            else:
                self._end_from_row(row, Ended("failed", now(), RESUME_FAILED))
        if not resumable or self._registry.draining:
            return
        for row, entries in self._store.claim(list(resumable), free):
            kind, was_ready = kinds[row.purpose], resumable[row.id]
            self._executor.start(ActiveRun(RunInfo.of(row), kind, None, row, was_ready, entries))
        # These start before more are claimed, so that less busy workers get the larger share.
        gevent.sleep(0.005)

    def _end_from_row(self, seen: Run, ended: Ended) -> None:
        """Without its kind, its request or Redis, as any of them may be what fails."""
        with self._db.transaction():
            row = self._db.locked(Run.for_replay().where(Run.fence(seen.id, seen.epoch)))
            if row is None:
                return
            earlier = stored_events.stored_steps(self._db, row)
            last = stored_events.last_step(self._db, row)
            closing = RemoteCalls(chain(*earlier, last)).closing_events(row.id)
            info, events = RunInfo.of(row), [*last, *closing, ended]
            outcome = info.outcome(Reply(events))
            self._db.change(row, worker=None, events=stored_events.encode(events), **outcome)
            self._ledger.charge(info, [*earlier, events], ended.status)
        whole = [*chain(*earlier), *last, *closing]
        self._monitor.note_end(EndedRun(info, Reply([*whole, ended]), whole, row))
        log.warning("run ended without being resumed", run_id=row.id, status=ended.status)


@prepared
def _holders() -> Iterable[Any]:
    """The workers that hold runs, and None if any run is ready."""
    held = Run.select(Run.worker).where(Run.worker.is_null(False)).distinct()
    # A union, as for an OR SQLite would read the whole index.
    return held | Run.select(Run.worker).where(Run.without_worker(RunState.READY))
