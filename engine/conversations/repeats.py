"""Tells a request that is sent again from a new one.

An Idempotency-Key names its request. Without one, OpenAI's and Anthropic's SDKs only count their
tries, so a retry belongs to the latest run that the same caller started with the same body.
Either way, a unique column lets only one of two simultaneous tries store its run.
"""

from core.clock import now
from core.events import Event
from core.ids import digest, time_of
from core.json import Json
from engine.runs.context import AnswerExpired, Marks, RequestContext
from engine.runs.rewinds import STEPS_LOST, Rewinds
from models.runs import Run, RunState
from storage.database import Database

# The SDKs wait ten minutes for each of their three tries.
_RETRY_WINDOW_MS = 30 * 60_000


class Repeats:
    """Each method is for a request that has `marks`."""

    def __init__(self, db: Database, rewinds: Rewinds) -> None:
        self._db = db
        self._rewinds = rewinds

    def latest(self, context: RequestContext) -> Run | None:
        """The last run of a request like this one."""
        if _marks(context).key:
            return context.earlier_run(self._db)
        identity = _identity(context)
        run = self._db.one(Run.select().where(Run.body_digest == identity).order_by(Run.id.desc()))
        # Ids are made before the commit, so a lower one may have been stored after it.
        while run and (
            later := self._db.one(Run.select().where(Run.idempotency_key == _after(identity, run)))
        ):
            run = later
        return run

    def is_answer(self, context: RequestContext, earlier: Run) -> bool:
        """Whether the request gets that run, in place of a new one."""
        marks = _marks(context)
        if not self._may_be_its_try(marks, earlier):
            return False
        if not (marks.key or marks.is_retry):
            return self._was_overtaken(marks, earlier)
        # A new run would call the tools of lost steps again.
        may_try_again = earlier.status == "failed" and earlier.error_code != STEPS_LOST.code
        if earlier.is_emptied and (earlier.steps or not may_try_again):
            raise AnswerExpired
        return not (may_try_again and (marks.is_retry or earlier.is_temporary))

    def failed_try(self, context: RequestContext, earlier: Run | None) -> Run | None:
        """That run, if a new one would try its work again."""
        has_failed = earlier and earlier.status == "failed"
        is_same = earlier and has_failed and self._may_be_its_try(_marks(context), earlier)
        return earlier if is_same else None

    def lost_try(self, context: RequestContext) -> list[Event]:
        """The events of an earlier try that called tools, if the database has lost its run."""
        marks = _marks(context)
        request = marks.key or (marks.is_retry and _identity(context))
        run_id = request and self._rewinds.missing_run(request)
        if not run_id or not (marks.key or time_of(run_id) > now() - _RETRY_WINDOW_MS):
            return []
        if events := self._rewinds.events_of(run_id):
            return events
        raise AnswerExpired

    def columns(
        self, context: RequestContext, earlier: Run | None, is_contested: bool, acts: bool
    ) -> Json:
        """For a new run after `earlier`, inside its transaction. One that `acts` adds a turn or
        may call tools."""
        marks = _marks(context)
        if marks.key:
            if earlier:
                self._db.run(Run.update(idempotency_key=None).where(Run.id == earlier.id))
            return context.idempotency
        if marks.is_retry and not acts:  # or a batch of identical requests would share its answer
            return {}
        identity = _identity(context)
        # Any number of new requests may be alike, and must not keep each other out.
        is_unique = marks.is_retry or not is_contested
        awaits = marks.is_retry and not (earlier and _is_recent(earlier))
        return {
            "idempotency_key": _after(identity, earlier) if is_unique else None,
            "body_digest": identity,
            "awaits_first_try": int(bool(awaits)),
        }

    def note_refusal(self, context: RequestContext) -> None:
        """The retry of a refused request must not get the answer to an older one."""
        marks = _marks(context)
        if not (marks.key or marks.is_retry):
            older = (Run.body_digest == _identity(context)) & (Run.created_at <= marks.arrived_at)
            unmarked = Run.update(idempotency_key=None, body_digest=None)
            self._db.run(
                unmarked.where(older, Run.state.in_([RunState.SUCCEEDED, RunState.CANCELLED]))
            )

    def _may_be_its_try(self, marks: Marks, earlier: Run) -> bool:
        """A "yes" from before the conversation went on was the answer to something else."""
        if marks.key or not earlier.has_ended:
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


def _marks(context: RequestContext) -> Marks:
    assert context.marks
    return context.marks


def _identity(context: RequestContext) -> str:
    owner = context.owner
    return digest(owner.user_id, owner.project_id or "", _marks(context).body_digest())


def _after(identity: str, earlier: Run | None) -> str:
    """The unique key of the next run with this identity."""
    return digest(identity, earlier.id if earlier else "")


def _is_recent(run: Run) -> bool:
    return not run.has_ended or run.created_at > now() - _RETRY_WINDOW_MS
