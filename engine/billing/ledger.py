"""Accounting: a run's calls become charges. Light runs' are written in batches."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain
from weakref import WeakValueDictionary

import gevent
from peewee import fn

from core.events import Attempt, Event, Status, Usage
from core.json import Json
from core.pacing import paced
from engine.billing import totals
from models.accounts import User
from models.ledger import Charge, Reservation
from models.runs import Run, RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure

Steps = Sequence[Sequence[Event]]


class Ledger:
    def __init__(self, db: Database) -> None:
        self._db = db
        self._waiting: deque[Json] = deque()
        self._unsettled: deque[tuple[RunInfo, Steps, Status | None]] = deque()
        # Runs that reserved here and are not yet charged. Weak, as another worker may do that.
        self.owed = WeakValueDictionary[str, RunInfo]()

    def charge(self, info: RunInfo, steps: Steps, status: Status | None = None) -> None:
        """For the last of a run's steps so far, with a `status` if that ends it. Under a budget,
        the charges take the place of the run's reservation."""
        rows = list(_charges(info, steps, status))
        if not info.has_budget:
            if rows:
                self._db.insert_all(Charge, rows)
            return
        with self._db.transaction():
            User.lock(self._db, info.owner.user_id)
            settled = Reservation.delete().where(Reservation.run_id == info.id)
            if rows:
                self._db.insert_all(Charge, rows)
            else:  # a request that failed may still have committed its run, which then goes on
                live = Run.select(Run.id).where(Run.id == info.id, Run.live())
                settled = settled.where(~fn.EXISTS(live))
            self._db.run(settled)
        self.owed.pop(info.id, None)

    def charge_soon(self, info: RunInfo, steps: Steps, status: Status | None = None) -> None:
        """Under a budget at once, if possible: the caller's next request must find it settled."""
        if not info.has_budget:
            self._waiting += _charges(info, steps, status)
            return
        try:
            self.charge(info, steps, status)
        except DatabaseFailure:
            self._unsettled.append((info, steps, status))

    def release(self, info: RunInfo) -> None:
        """Free what a run has reserved, with no charge."""
        self.charge_soon(info, [[]])

    def release_settled(self, worker_id: str) -> None:
        """After the database has lost commits, it may hold reservations of this worker's light
        runs that have ended. They would last as long as the worker does."""
        is_stored = fn.EXISTS(Run.select(Run.id).where(Run.id == Reservation.run_id))
        ours = Reservation.select(Reservation.run_id).where(Reservation.worker == worker_id)
        held = [row.run_id for row in self._db.all(ours.where(~is_stored))]
        if settled := [run_id for run_id in held if run_id not in self.owed]:
            self._db.run(Reservation.delete().where(Reservation.run_id.in_(settled)))

    def flush(self) -> None:
        """What cannot be written now stays for the next time."""
        for _ in range(len(self._unsettled)):
            if self._unsettled:  # another greenlet may be flushing too
                self.charge_soon(*self._unsettled.popleft())
        self._db.insert_waiting(Charge, self._waiting)

    def update_totals(self) -> None:
        while totals.add_batch(self._db):
            gevent.sleep(0.01)  # so that a long backlog leaves room for requests


def _charges(info: RunInfo, steps: Steps, status: Status | None) -> Iterator[Json]:
    *earlier, attempts = map(_charged, steps)
    before = list(chain(*earlier))
    if status and before and not attempts:  # the run still needs its `final` row
        attempts = [Attempt(before[-1].route, 0)]
    for number, attempt in enumerate(attempts, len(before)):
        usage = attempt.usage or Usage()
        yield {
            "run_id": info.id,
            "number": number,
            "final": status is not None and attempt is attempts[-1],
            "status": status or "succeeded",
            **vars(info.owner),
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


def _charged(events: Sequence[Event]) -> list[Attempt]:
    """Each call that used tokens, and the last call in any case."""
    attempts = [event for event in paced(events) if isinstance(event, Attempt)]
    return [attempt for attempt in attempts if attempt.usage or attempt is attempts[-1]]
