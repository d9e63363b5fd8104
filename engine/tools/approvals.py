"""Approvals: a run asks, leaves its worker, and is woken once each call has an answer."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.clock import now
from core.errors import Conflict, Invalid, NotFound
from core.events import Paused
from core.remote_calls import RemoteCall, RemoteCalls
from engine.runs.events import stored_events
from engine.runs.steps import Wait
from models.runs import Run, RunState
from models.tools import Approval
from storage.database import Database

_EXPIRED = "Nobody answered in time."
_EXPIRE_AT_ONCE = 200


@dataclass(frozen=True)
class Answer:
    call_id: str
    approve: bool
    reason: str | None = None


@dataclass
class Approvals:
    _db: Database
    _seconds: int

    def ask(self, run: Run, calls: Sequence[RemoteCall]) -> Wait:
        paused = Paused(tuple(call.id for call in calls), now(), now() + self._seconds * 1000)

        def save() -> None:
            # There are such rows only if the database has lost their answers.
            unanswered = (Approval.run_id == run.id) & Approval.approve.is_null()
            self._db.run(Approval.delete().where(unanswered))
            common = {"run_id": run.id, "conversation_id": run.conversation_id}
            for call in calls:
                self._db.insert(Approval(call_id=call.id, expires_at=paused.expires_at, **common))

        return Wait([paused], save)

    def of(self, run_id: str) -> dict[str, Approval]:
        rows = self._db.all(Approval.select().where(Approval.run_id == run_id))
        return {row.call_id: row for row in rows}

    def pending(self, run: Run, calls: RemoteCalls) -> list[RemoteCall]:
        if run.state is not RunState.WAITING:
            return []
        rows = self.of(run.id)
        return [call for call in calls.open if call.id in rows and rows[call.id].approve is None]

    def answer(self, run: Run, answers: Sequence[Answer]) -> None:
        """The same answer may be given again. With the last one the run is ready to go on."""
        self._expire(run.id)
        with self._db.transaction():
            locked, rows = self._lock(run.id), self.of(run.id)
            is_news = False
            for answer in answers:
                if (row := rows.get(answer.call_id)) is None or locked is None:
                    raise NotFound("The run has not asked to approve such a call.")
                if row.approve is None and locked.state is RunState.WAITING:
                    self._record(row, answer.approve, answer.reason)
                    is_news = True
                elif row.approve != answer.approve:
                    raise _too_late(row)
            if is_news and all(row.approve is not None for row in rows.values()):
                self._db.run(Run.wake(Run.id == run.id))

    def answer_all(self, run: Run, answers: Sequence[Answer]) -> int:
        """For an API whose answer also follows the run on. Returns how many pauses that passes."""
        calls = RemoteCalls(stored_events.replay(self._db, run))
        answered = {answer.call_id for answer in answers}
        pause = max(
            (call.pause or 0 for call in calls.by_id.values() if call.id in answered), default=0
        )
        waiting = (call for call in self.pending(run, calls) if call.pause == pause)
        if names := [call.remote.name for call in waiting if call.id not in answered]:
            message = f"These calls need an answer too: {', '.join(names)}."
            raise Invalid(message, code="approval_required")
        self.answer(run, answers)
        return pause

    def expire(self) -> None:
        """Any worker may do this. The model is told, and the run goes on."""
        due = Approval.select(Approval.run_id).where(Approval.expires_at <= now())
        for run_id in {row.run_id for row in self._db.all(due.limit(_EXPIRE_AT_ONCE))}:
            self._expire(run_id)

    def _expire(self, run_id: str) -> None:
        due = Approval.select().where(Approval.run_id == run_id, Approval.expires_at <= now())
        with self._db.transaction():
            self._lock(run_id)
            if rows := self._db.all(due):
                for row in rows:
                    self._record(row, False, _EXPIRED)
                self._db.run(Run.wake(Run.id == run_id))  # a pause's calls all expire at once

    def _lock(self, run_id: str) -> Run | None:
        return self._db.locked(Run.select(Run.id, Run.state).where(Run.id == run_id))

    def _record(self, row: Approval, approve: bool, reason: str | None) -> None:
        row.approve = approve
        answered = Approval.update(approve=approve, reason=reason, expires_at=None)
        self._db.run(answered.where(Approval.run_id == row.run_id, Approval.call_id == row.call_id))


def _too_late(row: Approval) -> Conflict:
    if row.approve is None:
        return Conflict("The run was stopped.", code="run_not_waiting")
    if row.reason == _EXPIRED:
        return Conflict("The request for approval has expired.", code="approval_expired")
    message = f"The call has already been {'approved' if row.approve else 'denied'}."
    return Conflict(message, code="approval_conflict")
