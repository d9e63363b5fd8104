"""Tells when the database has gone back in time: a lagging replica took over, or a backup.

A run's row may then lack steps in which tools were called. Its mark in Redis shows that, and for a
while its log there still has those steps.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import peewee

from core.clock import now
from core.events import Ended, Event, Failure, ToolBegan, decode_events
from core.logs import log
from core.pacing import paced
from core.remote_calls import RemoteCalls
from engine.runs.run import ActiveRun
from models.runs import Run, RunState
from models.tools import Approval
from storage.database import Database
from storage.event_streams import KEPT_SECONDS, EventStreams
from storage.redis_client import RedisDown
from storage.step_marks import StepMarks

RUN_LOST = Failure(503, "run_lost", "The database has lost this run.")
STEPS_LOST = Failure(
    500,
    "steps_lost",
    "The database lost part of this run. It may have called tools that are not listed,"
    " so check what they did before you try again.",
)

_SETTLING_MS = 2500  # by then each live worker has reached the new server, and put its rows right
_SAME_EVENT_MS = 10_000
_ABANDONED_MS = 600_000


@dataclass
class Rewinds:
    _db: Database
    _streams: EventStreams | None
    _marks: StepMarks
    _identity: str = ""
    _noticed_at: int = 0
    _settling_since: int = 0
    _redis_seen_at: int = field(default_factory=now)

    @property
    def noticed_at(self) -> int:
        """When this worker last found another server, or lost commits. 0 if it never has."""
        known, self._identity = self._identity, self._db.identity
        if known and known != self._identity:
            self.notice()
        return self._noticed_at

    @property
    def is_settling(self) -> bool:
        return bool(self.noticed_at) and now() - self._settling_since < _SETTLING_MS

    @property
    def awaits_redis(self) -> bool:
        """Whether Redis is away, but may yet bring logs with what the database has just lost."""
        is_away = self._streams is not None and not self._streams.connection.is_up
        return is_away and min(self.noticed_at, self._redis_seen_at) > now() - KEPT_SECONDS * 1000

    def notice(self) -> None:
        self._noticed_at = now()
        # Behind a proxy, connections may reach different servers all the time.
        if now() - self._settling_since > _SAME_EVENT_MS:
            self._settling_since = now()

    def mark(self, run: ActiveRun, boundaries: Sequence[int]) -> None:
        """After a commit, and before the next step may call a tool."""
        if run.stored.has_tools:
            has_called = any(type(event) is ToolBegan for event in run.log.events)
            requests = (run.stored.idempotency_key, run.stored.body_digest) if has_called else ()
            self._marks.add(run.info.id, list(boundaries), list(filter(None, requests)))

    def marked(self, run: ActiveRun) -> list[int] | None:
        """Where the steps of a claimed run begin, as far as Redis knows.

        None if it may have called tools that neither Redis nor the database knows of.
        """
        if not run.stored.has_tools:
            return []
        if boundaries := self._marks.of([run.info.id]).get(run.info.id):
            return boundaries
        written_at = run.stored.updated_at
        if self._marks.are_complete_since(written_at):
            return []
        is_current = written_at > max(self.noticed_at, now() - _ABANDONED_MS)
        return [] if is_current and written_at >= self._loaded_at() else None

    def missing_run(self, request: str) -> str | None:
        """The id of a run that called tools for this request, if the database lacks it."""
        run_id = self._marks.run_of(request)
        is_stored = run_id and self._db.one(Run.select(Run.id).where(Run.id == run_id))
        return None if is_stored else run_id

    def events_of(self, missing_id: str) -> list[Event]:
        """With a result for each call. None of them unless Redis has all its steps."""
        marked = self._marks.of([missing_id]).get(missing_id)
        with suppress(RedisDown):
            found = self._streams.read({missing_id: b"0-0"}) if self._streams else {}
            if marked and (entries := found.get(missing_id)):
                events = [event for entry in paced(entries) for event in decode_events(entry.batch)]
                if marked[-1] <= len(events) == entries[-1].end:
                    events = [event for event in events if not isinstance(event, Ended)]
                    return [*events, *RemoteCalls(events).closing_events(missing_id)]
        return []

    def catch_up(self) -> None:
        self._marks.catch_up()
        if self._streams and self._streams.connection.is_up:
            self._redis_seen_at = now()

    def wake_overtaken(self) -> None:
        """Those that are shown as waiting, though they went on. Their next owner sees how far."""
        asking = Approval.select(Approval.run_id).where(Approval.expires_at.is_null(False))
        waiting = Run.id.in_(asking) & (Run.state == RunState.WAITING)
        rows = self._db.all(Run.select(Run.id, Run.steps).where(waiting))
        marks = self._marks.of([row.id for row in rows])
        for row in rows:
            is_unchanged = (Run.id == row.id) & (Run.steps == row.steps)
            if len(marks.get(row.id, ())) > row.steps + 1 and self._db.run(Run.wake(is_unchanged)):
                log.warning("the database has lost an answer to a run", run_id=row.id)

    def _loaded_at(self) -> int:
        """When the tables were made. Rows that are older have come from a dump."""
        if not self._db.is_mysql:
            return 0
        tables = peewee.Table("tables", schema="information_schema")
        oldest = tables.select(peewee.SQL("UNIX_TIMESTAMP(MIN(create_time))"))
        [(seconds,)] = self._db.all(oldest.where(peewee.SQL("table_schema = DATABASE()")).tuples())
        return (int(seconds or 0) + 1) * 1000  # it is rounded down
