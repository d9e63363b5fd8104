"""Accounting: a run's calls become charges. Light runs' are written in batches."""

from collections import deque
from collections.abc import Sequence
from weakref import WeakValueDictionary

import gevent
from peewee import fn

from core.events import Attempt, Event, Status, Usage
from core.json import Json
from core.pacing import paced
from engine.billing import totals
from engine.runs.run import RunInfo
from models.accounts import User
from models.ledger import Charge, Reservation
from models.runs import Run
from storage.database import Database
from storage.failures import DatabaseFailure

_BATCH_ROWS = 500
_PAUSE_SECONDS = 0.01


def charges(
    info: RunInfo, earlier: Sequence[Sequence[Event]], step: Sequence[Event], status: Status | None
) -> list[Json]:
    """The rows for one step, after the `earlier` ones. `status` is None unless it ends the run."""
    before = [attempt for events in earlier for attempt in _charged(events)]
    attempts = _charged(step)
    if status and before and not attempts:  # the run still needs its `final` row
        attempts = [Attempt(before[-1].route, 0)]
    return [
        _charge(info, attempt)
        | {"number": number, "status": status or "succeeded"}
        | {"final": status is not None and attempt is attempts[-1]}
        for number, attempt in enumerate(attempts, len(before))
    ]


def _charged(events: Sequence[Event]) -> list[Attempt]:
    """Each call that used tokens, and the last call in any case."""
    attempts = [event for event in paced(events) if isinstance(event, Attempt)]
    return [attempt for attempt in attempts if attempt.usage or attempt is attempts[-1]]


def _charge(info: RunInfo, attempt: Attempt) -> Json:
    usage = attempt.usage or Usage()
    return {
        "run_id": info.id,
        "user_id": info.owner.user_id,
        "project_id": info.owner.project_id,
        "purpose": info.purpose,
        "model": info.model,
        "provider": attempt.route.provider,
        "input_tokens": usage.input,
        "output_tokens": usage.output,
        "cached_tokens": usage.cached,
        "reasoning_tokens": usage.reasoning,
        "estimated": usage.estimated,
        "cost_usd": attempt.cost_usd,
        "latency_ms": attempt.duration_ms,
        "first_output_ms": attempt.first_output_ms,
        "created_at": attempt.route.at,
    }


class Ledger:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._waiting: list[Json] = []
        self._unsettled: deque[tuple[RunInfo, list[Json]]] = deque()
        # Runs that reserved here and are not yet charged. Weak, as another worker may do that.
        self.owed = WeakValueDictionary[str, RunInfo]()

    def write(self, info: RunInfo, rows: list[Json]) -> None:
        """Under a budget, the charges take the place of the run's reservation."""
        if not info.has_budget:
            self._insert(rows)
            return
        with self._db.transaction():
            User.lock(self._db, info.owner.user_id)
            self._insert(rows)
            settled = Reservation.delete().where(Reservation.run_id == info.id)
            if not rows:
                # A request that failed may still have committed its run, which then goes on.
                live = Run.select(Run.id).where(Run.id == info.id, Run.live())
                settled = settled.where(~fn.EXISTS(live))
            self._db.run(settled)
        self.owed.pop(info.id, None)

    def write_soon(self, info: RunInfo, rows: list[Json]) -> None:
        """Under a budget at once, if possible: the caller's next request must find it settled."""
        if not info.has_budget:
            self._waiting += rows
            return
        try:
            self.write(info, rows)
        except DatabaseFailure:
            self._unsettled.append((info, rows))

    def release(self, info: RunInfo) -> None:
        """Free what a run has reserved, with no charge."""
        self.write_soon(info, [])

    def flush(self) -> None:
        """What cannot be written now stays for the next time."""
        for _ in range(len(self._unsettled)):
            if self._unsettled:  # another greenlet may be flushing too
                self.write_soon(*self._unsettled.popleft())
        while batch := self._waiting[:_BATCH_ROWS]:
            del self._waiting[:_BATCH_ROWS]
            try:
                self._insert(batch)
            except BaseException:
                self._waiting += batch
                raise

    def update_totals(self) -> None:
        while totals.add_batch(self._db):
            gevent.sleep(_PAUSE_SECONDS)  # so that a long backlog leaves room for requests

    def _insert(self, rows: list[Json]) -> None:
        if rows:
            self._db.run_many([Charge.insert_once(**row) for row in rows])
