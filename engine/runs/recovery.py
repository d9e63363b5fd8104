"""Finds the runs that no worker is executing, and hands them to the executor."""

import random
from collections.abc import Iterable
from typing import Any

from core.clock import now
from core.events import Ended
from core.logs import log
from core.reply import Reply
from engine.runs import trace
from engine.runs.executor import Executor
from engine.runs.lease import Lease
from engine.runs.ledger import Ledger, charges
from engine.runs.registry import Registry
from engine.runs.run import ActiveRun, RunInfo, RunKind
from engine.runs.store import MAX_FAILED_RESUMES, MAX_TAKEOVERS, RESUME_FAILED, DurableStore
from models.runs import NEWEST_FORMAT, UNOWNED, Run
from storage.database import Database

_BATCH = 500


class Recovery:
    def __init__(
        self,
        db: Database,
        lease: Lease,
        registry: Registry,
        store: DurableStore,
        ledger: Ledger,
        executor: Executor,
        kinds: Iterable[RunKind[Any]],
    ) -> None:
        self._db = db
        self._lease = lease
        self._registry = registry
        self._store = store
        self._ledger = ledger
        self._executor = executor
        self._kinds = {kind.purpose: kind for kind in kinds}

    def sweep(self) -> None:
        self._store.release_orphans()
        is_busy = any(not run.is_claimed for run in self._registry.active.values())
        if is_busy or self._registry.draining:
            return
        rows = self._abandoned()
        random.shuffle(rows)  # so that workers sweeping together rarely want the same run
        for row in rows:
            if ended := self._forced_end(row):
                self._end_from_row(row, ended)
            else:
                self._executor.start(ActiveRun(RunInfo.of(row), self._kinds[row.purpose], row=row))

    def _abandoned(self) -> list[Run]:
        """Those that are ready, or whose worker's lease has run out."""
        owners = Run.select(Run.worker).where(Run.worker.is_null(False)).distinct()
        others = {run.worker for run in self._db.all(owners)} - {self._lease.worker_id}
        gone = others & {UNOWNED}
        if others - gone and (self._lease.is_steady or not self._db.is_mysql):
            gone = others - self._lease.living()
        if not gone or self._registry.free_slots <= 0:
            return []
        # A run of a newer release is left for a worker of that release, unless it is stopped.
        is_known = (Run.format <= NEWEST_FORMAT) & Run.purpose.in_(list(self._kinds))
        runs = Run.summaries().order_by().where(Run.worker.in_(gone))
        runs = runs.where(is_known | Run.stop_requested_at.is_null(False))
        return self._db.all(runs.limit(min(_BATCH, self._registry.free_slots)))

    def _forced_end(self, row: Run) -> Ended | None:
        """How a run ends that this worker cannot resume."""
        is_known = row.format <= NEWEST_FORMAT and row.purpose in self._kinds
        # A run that crashes its worker cannot count that failure, so excess takeovers count too.
        failures = max(row.failed_resumes, row.takeovers - MAX_TAKEOVERS)
        if is_known and failures < MAX_FAILED_RESUMES:
            return None
        if row.stop_requested_at:
            return Ended("cancelled", now())
        return Ended("failed", now(), RESUME_FAILED)

    def _end_from_row(self, seen: Run, ended: Ended) -> None:
        """Without its kind, its request or Redis, as any of them may be what fails."""
        with self._db.transaction():
            row = self._db.locked(Run.for_replay().where(Run.fence(seen.id, seen.epoch)))
            if row is None:
                return
            info, events = RunInfo.of(row), [*trace.last_step(self._db, row), ended]
            columns = info.outcome(Reply(events))
            if row.format <= NEWEST_FORMAT:  # a newer trace might not survive being rewritten
                columns["trace"] = trace.encode(events)
            self._db.change(row, worker=None, **columns)
            earlier = trace.stored_steps(self._db, row)
            self._ledger.write(charges(info, earlier, events, ended.status))
        log.warning("run ended without being resumed", run_id=row.id, status=ended.status)
