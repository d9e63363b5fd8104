"""Tells a request that is sent again from a new one.

An Idempotency-Key names its request. Without one, OpenAI's and Anthropic's SDKs only count their
tries, so a retry belongs to the latest run that the same caller started with the same body.
Either way, a unique column lets only one of two simultaneous tries store its run.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from core.clock import now
from core.errors import Conflict
from core.events import Event
from core.ids import digest, time_of
from core.json import Json
from core.owner import Owner
from engine.runs.rewinds import STEPS_LOST, Rewinds
from models.runs import Run, RunState
from storage.database import Database
from storage.failures import DatabaseFailure

# The SDKs wait ten minutes for each of their three tries.
_RETRY_WINDOW_MS = 30 * 60_000


class Answered(Exception):
    """The request gets a run that an earlier try has started."""

    def __init__(self, by: Run) -> None:
        self.by = by


class KeyReused(Conflict):
    is_safe_to_repeat = False  # SDKs retry any other 409

    def __init__(self) -> None:
        message = "This Idempotency-Key was used for a different request."
        super().__init__(message, code="idempotency_conflict")


class AnswerExpired(Conflict):
    is_safe_to_repeat = False

    def __init__(self) -> None:
        message = "This request has already been served, and its answer is no longer kept."
        super().__init__(message, code="answer_expired")


@dataclass(frozen=True)
class Marks:
    """What a client sends so that its request is known when it comes again."""

    key: str | None  # a digest of its Idempotency-Key
    is_retry: bool  # its SDK says that it has sent it before
    body_digest: Callable[[], str]  # made only if a run is stored
    arrived_at: int
    has_left: Callable[[], bool]

    @property
    def key_columns(self) -> Json:
        """Those by which `keyed_run` finds a run again."""
        return {"idempotency_key": self.key, "body_digest": self.body_digest()} if self.key else {}

    def keyed_run(self, db: Database) -> Run | None:
        """The run that was started with the same Idempotency-Key."""
        row = db.one(Run.select().where(Run.idempotency_key == self.key)) if self.key else None
        if row and row.body_digest != self.body_digest():
            raise KeyReused
        return row


class Repeats:
    """The earlier tries of one request."""

    def __init__(self, db: Database, rewinds: Rewinds, owner: Owner, marks: Marks) -> None:
        self._db = db
        self._rewinds = rewinds
        self._owner = owner
        self._marks = marks
        self._earlier: Run | None = None  # the latest run of a request like it, once looked up
        self.is_announced = bool(marks.key or marks.is_retry)  # others are spared the look-up

    def look_up(self) -> None:
        """Raises `Answered` if the request needs no run of its own."""
        self._earlier = self._latest()
        if self._earlier and self._is_answer(self._earlier):
            raise Answered(self._earlier)

    def look_up_after_refusal(self) -> None:
        """Another try may be what used up the limit. If not, the retry of this refused request
        must not get the answer to an older one."""
        with suppress(DatabaseFailure):
            self.look_up()
            if not self.is_announced:
                older = Run.created_at <= self._marks.arrived_at
                is_over = Run.state.in_([RunState.SUCCEEDED, RunState.CANCELLED])
                unmark = Run.update(idempotency_key=None, body_digest=None)
                self._db.run(unmark.where(Run.body_digest == self._identity(), older, is_over))

    def _latest(self) -> Run | None:
        if self._marks.key:
            return self._marks.keyed_run(self._db)
        identity = self._identity()
        run = self._db.one(Run.select().where(Run.body_digest == identity).order_by(Run.id.desc()))
        # Ids are made before the commit, so a lower one may have been stored after it.
        while run and (
            later := self._db.one(Run.select().where(Run.idempotency_key == _after(identity, run)))
        ):
            run = later
        return run

    def _is_answer(self, earlier: Run) -> bool:
        """Whether the request gets that run, in place of a new one."""
        marks = self._marks
        if not self._may_be_its_try(earlier):
            return False
        if not self.is_announced:
            return self._was_overtaken(marks, earlier)
        # A new run would call the tools of lost steps again.
        may_try_again = earlier.status == "failed" and earlier.error_code != STEPS_LOST.code
        if earlier.is_emptied and (earlier.steps or not may_try_again):
            raise AnswerExpired
        return not (may_try_again and (marks.is_retry or earlier.is_temporary))

    def failed_try(self) -> Run | None:
        """The earlier run, if a new one would try its work again."""
        run = self._earlier
        return run if run and run.status == "failed" and self._may_be_its_try(run) else None

    def lost_try(self) -> list[Event]:
        """The events of an earlier try that called tools, if the database has lost its run."""
        marks = self._marks
        request = marks.key or (marks.is_retry and self._identity())
        run_id = request and self._rewinds.missing_run(request)
        if not run_id or not (marks.key or time_of(run_id) > now() - _RETRY_WINDOW_MS):
            return []
        if events := self._rewinds.events_of(run_id):
            return events
        raise AnswerExpired

    def columns(self, is_contested: bool, acts: bool) -> Json:
        """For a new run, in its transaction. One that `acts` adds a turn or may call tools."""
        marks, earlier = self._marks, self._earlier
        if marks.key:
            if earlier:
                self._db.run(Run.update(idempotency_key=None).where(Run.id == earlier.id))
            return marks.key_columns
        if marks.is_retry and not acts:  # or a batch of identical requests would share its answer
            return {}
        identity = self._identity()
        # Any number of new requests may be alike, and must not keep each other out.
        is_unique = marks.is_retry or not is_contested
        awaits = marks.is_retry and not (earlier and _is_recent(earlier))
        return {
            "idempotency_key": _after(identity, earlier) if is_unique else None,
            "body_digest": identity,
            "awaits_first_try": int(bool(awaits)),
        }

    def _identity(self) -> str:
        return digest(self._owner.user_id, self._owner.project_id or "", self._marks.body_digest())

    def _may_be_its_try(self, earlier: Run) -> bool:
        """A "yes" from before the conversation went on was the answer to something else."""
        if self._marks.key or not earlier.has_ended:
            return True
        if not _is_recent(earlier):
            return False
        since = (Run.turn > (earlier.turn or 0)) & (Run.created_at >= earlier.updated_at)
        later = Run.select(Run.id).where(Run.conversation_id == earlier.conversation_id, since)
        return not (earlier.turn and self._db.one(later))

    def _was_overtaken(self, marks: Marks, retry: Run) -> bool:
        """A first try can be held up, in the network or a frozen worker, until its retry has run.
        But a client that has had that answer, and is still there, is asking anew."""
        is_anew = retry.has_ended and retry.updated_at <= marks.arrived_at and not marks.has_left()
        if is_anew or not retry.awaits_first_try:
            return False
        awaiting = (Run.id == retry.id) & (Run.awaits_first_try == 1)
        return bool(self._db.run(Run.update(awaits_first_try=0).where(awaiting)))


def _after(identity: str, earlier: Run | None) -> str:
    """The unique key of the next run with this identity."""
    return digest(identity, earlier.id if earlier else "")


def _is_recent(run: Run) -> bool:
    return not run.has_ended or run.created_at > now() - _RETRY_WINDOW_MS
