"""What a run's owner stores of it.

Each write to a durable run is fenced: it fails after another worker's claim. A light run has no
row, and stores only its charges.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from peewee import Case, Expression, Query

from core import metrics
from core.clock import now
from core.errors import NotFound, TooLarge
from core.events import Attempt, Ended, Event, Failure, StartedOver, Status, TextDelta, ToolBegan
from core.logs import log
from core.reply import Reply
from engine.billing.ledger import Ledger
from engine.runs.events import stored_events
from engine.runs.events.durable_logs import DurableLogs
from engine.runs.rewinds import RUN_LOST, STEPS_LOST, Rewinds
from engine.runs.run import TAKEN_OVER, ActiveRun, NotOurs, Registry
from engine.runs.steps import Step, Wait
from models.runs import Run, RunState, RunStep
from storage.database import Database
from storage.event_streams import StreamEntry
from storage.failures import DatabaseFailure
from storage.statements import prepared

T = TypeVar("T")

MAX_TAKEOVERS = 10  # a run that kills each worker it reaches must end somewhere
MAX_FAILED_RESUMES = 3
RESUME_FAILED = Failure(500, "resume_failed", "The run was interrupted and could not be resumed.")
WORKER_LOST = Failure(503, "worker_lost", "The server stopped before the reply was complete.")

_READY: dict[str, Any] = {"state": RunState.READY, "worker": None}


class Deleted(NotOurs):
    """The run was deleted, so no other worker will end it."""


@dataclass
class RunStore:
    _db: Database
    _worker_id: str
    _registry: Registry
    _logs: DurableLogs
    _ledger: Ledger
    _rewinds: Rewinds

    def __post_init__(self) -> None:
        self._unstarted = WeakValueDictionary[str, Run]()  # weak, as an insert may be rolled back
        # Runs whose rows may name this worker, though it does not execute them.
        self.orphans: set[str] = set()
        self.has_redis = self._logs.has_redis

    def insert(self, row: Run, steps: Sequence[Sequence[Event]]) -> Run:
        """A new run belongs to this worker from the start. It is not charged for these steps."""
        row.worker, row.steps = self._worker_id, len(steps)
        self._unstarted[row.id] = row
        for number, events in enumerate(steps):
            self._db.run(_step(row.id, number, events))
        return self._db.insert(row)

    def open_log(self, run: ActiveRun) -> None:
        """Begin the log of a new run, once its insert is committed."""
        self._unstarted.pop(run.info.id, None)
        self._logs.open(run, [], 0)
        run.has_log = True

    def claim(self, run_ids: list[str], free: Expression) -> list[tuple[Run, list[StreamEntry]]]:
        """Take those of the runs that are still `free`. Each comes with its log in Redis."""
        claim = Run.update(state=RunState.RUNNING, worker=self._worker_id, epoch=Run.epoch + 1)
        ours = Run.id.in_(run_ids) & (Run.worker == self._worker_id)
        try:
            if not self._db.run(claim.where(Run.id.in_(run_ids), free)):
                return []
            rows = self._db.all(Run.select().where(ours))
            entries = self._logs.claim(rows)
        except BaseException:
            self.orphans.update(run_ids)
            raise
        self.orphans.update(row.id for row in rows if row.id not in entries)  # to be claimed again
        return [(row, entries[row.id]) for row in rows if row.id in entries]

    def reconcile(self) -> list[str]:
        """Claim again what the database forgot that we have claimed. Returns the runs that it
        says are ours though we have let go of them, as it does if it has lost their end."""
        named = {run_id for (run_id,) in self._db.all(_held_by(self._worker_id))}
        strays = named.difference(self._registry.active, self._unstarted, self.orphans)
        for run in self._registry.durable():
            if run.stored.epoch > 1 and run.info.id not in named:
                self._reclaim(run)
        return list(strays)

    def restore(self, run: ActiveRun) -> None:
        """Rebuild the log of a run that this worker has claimed. Any other has its log already."""
        if run.has_log:
            return
        row = run.stored
        self._unstarted.pop(run.info.id, None)
        marked = self._rewinds.marked(run)
        is_whole = self._logs.restore(run, marked or ())
        run.has_log = True
        is_woken = run.was_ready and row.steps > 0 and not run.step_events
        # Without Redis the checkpoint lags behind what clients saw, so it cannot be continued.
        is_in_tools = run.committed and any(
            isinstance(event, ToolBegan) for event in run.committed_steps[-1]
        )
        may_continue = self.has_redis or is_woken or is_in_tools or run.kind.is_repeatable
        may_continue = may_continue and row.takeovers < MAX_TAKEOVERS
        may_continue = may_continue or Reply(run.step_events).is_complete
        if not run.ended and (not is_whole or (marked is None and may_continue)):
            log.warning("the database has lost steps of a run")
            run.close_calls(may_have_begun=True)
            run.stop(STEPS_LOST)
        elif row.stop_requested_at:
            run.stop()
        elif not may_continue:
            run.stop(WORKER_LOST)
        if not is_woken:
            log.info("run taken over", epoch=row.epoch)
            metrics.takeovers.inc()

    def next_step(self, run: ActiveRun) -> Step | None:
        """A durable run waits for the database, as only this worker may have its last step."""
        try:
            return run.kind.next_step(run)
        except DatabaseFailure as failure:
            if run.row:
                return self._commit(run, partial(run.kind.next_step, run))
            run.stop(Failure.of(failure))  # it ends as usual, so the finished step is charged
            return Step()

    def commit_step(self, run: ActiveRun) -> None:
        """Store and charge the step that has just finished."""
        if run.row is None:
            self._ledger.charge_soon(run.info, run.finished_steps)
            run.committed += 1
            return
        self._commit(run, lambda: self._save_step(run, run.uncommitted_events))
        self._note_commit(run)

    def suspend(self, run: ActiveRun, wait: Wait) -> None:
        """Commit the step, and leave the run without a worker."""
        self._commit(run, partial(self._save_wait, run, wait))
        for event in wait.events:
            run.log.append(event)
        run.boundaries[-1] = len(run.log.events)
        self._note_commit(run)

    def finish(self, run: ActiveRun, ended: Ended) -> tuple[Reply, Any]:
        """End the run: its last step, its charges and its kind's result are one transaction.

        Returns the reply as it was stored, and that result.
        """
        if run.row is None:
            self._charge_soon(run, ended.status)
            return Reply([*run.log.events, ended]), None
        if ended.failure is TAKEN_OVER:
            # Or deleted, which a checkpoint cannot tell apart. Then `_commit` charges its calls.
            self._commit(run, partial(Run.by_id, self._db, run.info.id))
            raise NotOurs
        for events in _smaller_versions(run.uncommitted_events, ended):
            try:
                saved = self._commit(run, partial(self._save_end, run, events), ended.status)
            except TooLarge:
                log.warning("reply is too large to store as it is")
                continue
            if run.ended:  # it must not go on if this commit is lost
                self._rewinds.mark(run, [*run.boundaries, len(run.log.events) + 1])
            return saved
        raise TooLarge("The reply cannot be stored.")

    def release(self, run: ActiveRun, failed: bool = False) -> None:
        """Make the run ready for any worker to claim, with a checkpoint of its log."""
        if run.row is None:
            self._ledger.release(run.info)
        if run.row is None or run.log.has_ended:
            return
        self._logs.flush()
        ready = _READY | {"failed_resumes": Run.failed_resumes + int(failed)}
        ours = Run.fence(run.info.id, run.stored.epoch) & (Run.worker == self._worker_id)
        if run.has_log:
            ready["events"] = _as_checkpoint(run, run.uncommitted_events)
        try:
            self._db.run(Run.update(updated_at=now(), **ready).where(ours))
        except (DatabaseFailure, TooLarge):
            self.orphans.add(run.info.id)

    def detach_log(self, run: ActiveRun) -> None:
        """If the run has not ended, its subscribers here go on with what its next owner writes."""
        if run.has_log and not run.log.has_ended:
            self._logs.detach(run)

    def release_orphans(self) -> None:
        while orphans := list(islice(self.orphans, 500)):
            ours = Run.id.in_(orphans) & (Run.worker == self._worker_id)
            self._db.run(Run.update(updated_at=now(), **_READY).where(ours))
            self.orphans.difference_update(orphans)

    def checkpoint(self) -> None:
        """Without Redis, the database is where subscribers and a later owner find the text."""
        for run in self._registry.durable() if self._logs.need_checkpoints else ():
            if run.checkpointed_events < run.log.published and not run.log.has_ended:
                with suppress(TooLarge):
                    self._checkpoint(run, run.log.published)

    def _checkpoint(self, run: ActiveRun, count: int) -> None:
        epoch = run.stored.epoch
        progress = _as_checkpoint(run, run.log.events[run.boundaries[run.committed] : count])
        update = Run.update(events=progress, updated_at=now())
        if self._db.run(update.where(Run.fence(run.info.id, epoch))):
            run.checkpointed_events = max(run.checkpointed_events, count)
        else:
            run.stop(TAKEN_OVER)

    def _commit(
        self, run: ActiveRun, write: Callable[[], T], status_if_deleted: Status = "cancelled"
    ) -> T:
        """Calls `write` in a transaction, and retries for as long as the database fails."""

        def commit() -> T:
            with self._db.transaction(pipelined=True):
                return write()

        try:
            return run.despite_outages(commit)
        except NotFound:  # it was deleted, but its calls are still paid for
            self._charge_soon(run, status_if_deleted)
            if self._rewinds.noticed_at > run.info.created_at and not run.is_cancelled:
                run.log.append(Ended("failed", now(), RUN_LOST))  # a retry goes on from its log
            else:
                self._logs.discard(run)
            raise Deleted from None

    def _charge_soon(self, run: ActiveRun, status: Status) -> None:
        self._ledger.charge_soon(run.info, [*run.committed_steps, run.uncommitted_events], status)

    def _note_commit(self, run: ActiveRun) -> None:
        run.committed, run.checkpointed_events = run.step_number, len(run.log.events)
        self._logs.trim(run)
        self._rewinds.mark(run, run.boundaries)

    def _save_step(self, run: ActiveRun, events: list[Event], **columns: Any) -> None:
        """Safe to repeat, as the answer to a commit can be lost."""
        progress = {"steps": run.step_number, "events": None, "failed_resumes": 0}
        self._update(run, updated_at=now(), **progress, **columns)
        self._insert_step(run, run.committed_steps, events)

    def _insert_step(self, run: ActiveRun, earlier: list[list[Event]], events: list[Event]) -> None:
        self._db.run(_step(run.info.id, len(earlier), events))
        self._ledger.charge(run.info, [*earlier, events])

    def _save_wait(self, run: ActiveRun, wait: Wait) -> None:
        self._save_step(run, list(wait.events), state=RunState.WAITING, worker=None)
        wait.save()
        # A stop may have come while it was still running, and perhaps only by the bus.
        this_run = Run.id == run.info.id
        if run.is_cancelled:
            self._db.run(Run.request_stop(this_run))
        else:
            self._db.run(Run.wake(this_run & Run.stop_requested_at.is_null(False)))

    def _save_end(self, run: ActiveRun, events: list[Event]) -> tuple[Reply, Any]:
        earlier = run.committed_steps
        reply = Reply(chain(*earlier, events))
        assert reply.ended
        saved = run.kind.save(run, reply)
        has_more = earlier or any(type(event) is StartedOver for event in events)
        is_in_message = bool(saved.columns.get("reply_id")) and not has_more
        last_step = stored_events.encode(events, with_content=not is_in_message)
        self._update(run, worker=None, events=last_step, **run.info.outcome(reply), **saved.columns)
        self._ledger.charge(run.info, [*earlier, events], reply.ended.status)
        return reply, saved.result

    def _update(self, run: ActiveRun, **columns: Any) -> None:
        ours = (run.info.id, run.stored.epoch, self._worker_id)
        if self._db.run(_update_if_ours(*ours, run.committed, **columns)):
            return
        self._reclaim(run)
        row = Run.by_id(self._db, run.info.id)  # raises if it was deleted
        if not self._db.run(_update_if_ours(*ours, 0, **{"steps": run.committed} | columns)):
            # Also after a commit whose answer was lost. Subscribers then read what it stored.
            raise NotOurs
        steps = run.committed_steps
        for number in range(row.steps, run.committed):  # those that the database has lost
            self._insert_step(run, steps[:number], steps[number])

    def _reclaim(self, run: ActiveRun) -> None:
        """Epochs only rise, so a row with a lower one has lost our claim."""
        epoch = run.stored.epoch
        claim = Run.update(worker=self._worker_id, epoch=epoch, state=RunState.RUNNING)
        self._db.run(claim.where(Run.id == run.info.id, Run.epoch < epoch, Run.not_ended()))


@prepared
def _update_if_ours(run_id: str, epoch: int, worker_id: str, steps: int, /, **values: Any) -> Query:
    ours = Run.fence(run_id, epoch) & (Run.worker == worker_id)
    return Run.update(**values).where(ours, Run.steps >= steps)


@prepared
def _held_by(worker_id: str) -> Iterable[Any]:
    return Run.select(Run.id).where(Run.worker == worker_id).tuples()


def _step(run_id: str, number: int, events: Sequence[Event]) -> Any:
    return RunStep.insert_once(run_id=run_id, number=number, events=stored_events.encode(events))


def _as_checkpoint(run: ActiveRun, events: Sequence[Event]) -> Any:
    """The row may be at another step: one is committed while this waits, or some were lost."""
    return Case(None, [(Run.steps == run.committed, stored_events.encode(events))], Run.events)


def _smaller_versions(events: Sequence[Event], ended: Ended) -> Iterator[list[Event]]:
    """What to try to store, if the database finds each too large. The text is dropped last."""
    yield [*events, ended]
    yield [*(TextDelta(e.text, e.choice) if isinstance(e, TextDelta) else e for e in events), ended]
    failure = Failure.of(TooLarge("The reply is too large to store."))
    yield [*(e for e in events if isinstance(e, Attempt)), Ended("failed", ended.at, failure)]
