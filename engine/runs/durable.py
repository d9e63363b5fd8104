"""Runs that are stored: they go on when the client leaves, and any worker can follow them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice

from core.clock import now
from core.errors import NotFound, TooLarge
from core.events import Began, Ended, Event, Failure
from core.ids import parse_id
from core.logs import log
from core.owner import Owner
from engine.conversations.turns import TurnVersion
from engine.runs import trace
from engine.runs.event_writer import DurableLog, EventWriter
from engine.runs.log import RunLog, Subscription
from engine.runs.registry import SHUTTING_DOWN, Runs
from engine.runs.remote_logs import RemoteLogs
from engine.runs.run import LiveRun, RunInfo
from engine.runs.saving import Deleted, Fenced, Saver
from models.conversations import Conversation
from models.runs import Run
from storage.database import Database, DatabaseDown

UNOWNED = ""  # a worker that has no lease, so any other may take its runs
_TAKEN_OVER = Failure(409, "taken_over", "Another worker has taken the run over.")


class DurableRun(LiveRun):
    def __init__(self, row: Run, run_log: RunLog) -> None:
        super().__init__(RunInfo.of(row), run_log)
        self.epoch = row.epoch
        is_turn = row.purpose == "chat" and row.turn and row.version
        self.place = TurnVersion(row.turn or 0, row.version or 0) if is_turn else None
        self.checkpointed = len(run_log.events)


class DurableRuns:
    def __init__(
        self,
        db: Database,
        runs: Runs,
        saver: Saver,
        remote_logs: RemoteLogs,
        event_writer: EventWriter | None,
        worker_id: str,
    ) -> None:
        self._db = db
        self._runs = runs
        self._saver = saver
        self._remote_logs = remote_logs
        self._event_writer = event_writer
        self.worker_id = worker_id
        self._orphans: set[str] = set()
        # Called once a reply is saved and shown, for work that must not delay it.
        self.afterwards: list[Callable[[Conversation, RunInfo], None]] = []

    @contextmanager
    def claiming(self, run_id: str) -> Iterator[None]:
        """Around work on a run that may be ours. If it fails, nobody here executes that run,
        though its row may name this worker: a commit can succeed and its answer be lost."""
        try:
            yield
        except BaseException:
            self._orphans.add(run_id)
            raise

    def release_orphans(self) -> None:
        while orphans := list(islice(self._orphans, 500)):
            ours = Run.id.in_(orphans) & (Run.worker == self.worker_id)
            self._db.run(Run.update(worker=UNOWNED).where(ours))
            self._orphans.difference_update(orphans)

    def launch(
        self,
        row: Run,
        generate: Callable[[RunLog], None],
        events: list[Event] | None = None,
        written: int = 0,
    ) -> DurableRun:
        """Execute a run whose row names this worker. `events` are those of its earlier owners."""
        event_writer = self._event_writer
        run_log = (
            event_writer.open(row.id, row.epoch, events or [], written)
            if event_writer
            else RunLog(events)
        )
        run = DurableRun(row, run_log)
        if isinstance(run_log, DurableLog):
            run_log.on_fenced = lambda: run.stop(_TAKEN_OVER)
        if not events:
            run_log.append(Began())
        self._runs.execute(run, lambda: generate(run_log), lambda ended: self._finish(run, ended))
        return run

    def follow(self, row: Run) -> Subscription:
        if live := self._runs.live.get(row.id):
            return Subscription(live.log)
        if row.worker is None:
            return Subscription(RunLog(trace.replay(self._db, row)))
        return Subscription(self._remote_logs.log_of(row.id))

    def stop(self, owner: Owner, handle: str) -> bool:
        """Stop any run of the owner's. The stored flag reaches an owner whom Redis cannot."""
        stopped = self._runs.stop(owner, handle)
        with suppress(DatabaseDown):
            flagged = parse_id(handle) and self._flag(owner, Run.id == parse_id(handle))
            return bool(flagged or self._flag(owner, Run.request_id == handle)) or stopped
        return stopped

    def obey_stop_flags(self) -> None:
        if any(isinstance(run, DurableRun) for run in self._runs.live.values()):
            flagged = (Run.worker == self.worker_id) & Run.stop_requested_at.is_null(False)
            for row in self._db.all(Run.select(Run.id).where(flagged)):
                if run := self._runs.live.get(row.id):
                    run.stop()

    def checkpoint(self) -> None:
        """Without Redis, the database is where followers and a later owner find the text."""
        if self._event_writer and not self._event_writer.is_behind:
            return
        for run in list(self._runs.live.values()):
            if isinstance(run, DurableRun) and run.checkpointed < run.log.published:
                with suppress(TooLarge):
                    self._store_progress(run, run.log.published)

    def _flag(self, owner: Owner, named: object) -> int:
        flag = Run.update(stop_requested_at=now())
        return self._db.run(flag.where(Run.worker.is_null(False), Run.owned_by(owner), named))

    def _store_progress(self, run: DurableRun, count: int, **changes: object) -> None:
        progress = trace.encode(run.log.events[:count], with_content=True)
        changes |= {"trace": progress, "updated_at": now()}
        if not self._db.run(Run.update_if_owned(run.info.id, run.epoch, **changes)):
            run.stop(_TAKEN_OVER)
        run.checkpointed = count

    def _finish(self, run: DurableRun, ended: Ended) -> None:
        conversation = None
        try:
            with self.claiming(run.info.id):
                if ended.failure is SHUTTING_DOWN and self._event_writer:
                    self._hand_over(run, self._event_writer)
                elif ended.failure is not _TAKEN_OVER:
                    conversation = self._save(run, ended)
        finally:
            self._runs.forget(run)
            if conversation is None:
                self._let_go(run)
        if conversation:
            for step in self.afterwards:
                with suppress(DatabaseDown, NotFound):  # the next turn tries again
                    step(conversation, run.info)

    def _save(self, run: DurableRun, ended: Ended) -> Conversation | None:
        try:
            saved = self._saver.save(run.info, run.epoch, run.place, run.log.events, ended)
        except Fenced as fenced:
            if isinstance(fenced, Deleted) and self._event_writer:
                self._event_writer.discard(run.log)
            return None
        conversation, reply = saved
        self._runs.conclude(run, reply)
        return conversation

    def _hand_over(self, run: DurableRun, event_writer: EventWriter) -> None:
        event_writer.flush()
        with suppress(DatabaseDown, TooLarge):  # then the lease runs out instead
            self._store_progress(run, len(run.log.events), worker=UNOWNED)
        log.info("run handed over")

    def _let_go(self, run: DurableRun) -> None:
        """Its followers here go on with whatever its next owner writes."""
        if self._event_writer:
            self._event_writer.flush()  # so that the next owner need not ask the model again
            self._event_writer.close(run.log)
        self._remote_logs.adopt(run.info.id, run.log)
