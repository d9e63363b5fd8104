"""Monthly budgets. A run reserves the most that its call can cost, until it is charged.

A call starts only while what is spent and reserved is under the budget, so at most one goes over.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import gevent
from peewee import fn

from core.clock import now, start_of
from core.errors import Forbidden, RateLimited
from core.events import Usage
from core.owner import Owner
from engine.billing import reports
from engine.billing.ledger import Ledger
from engine.billing.prices import highest_cost
from engine.catalogue.routes import LogicalModel
from engine.lease import Lease
from models.accounts import Accounts, User
from models.ledger import Reservation
from models.runs import Run, RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.statements import prepared

# Longer than for a takeover: a frozen worker that wakes is fenced off its runs, but not its calls.
_LEASES_TO_LAPSE = 2
_ROUNDING_USD = 1e-9  # ten calls of 0.1 add up to less than 1
_RETRY_SECONDS = 0.5
_RESERVED_SECONDS = 60  # how long a run that was accepted waits for other calls to free the budget


class Priced(Protocol):
    """Work for a model, whose cost has a bound unless a price is unknown."""

    model: LogicalModel

    def highest_cost(self) -> float | None: ...


@dataclass
class Budgets:
    _db: Database
    _lease: Lease
    _ledger: Ledger

    def check(self, accounts: Accounts, model: LogicalModel) -> None:
        """Refuse as `reserve` would, but hold nothing."""
        if accounts.budgets() and any(highest_cost(r, Usage(1, 1)) is None for r in model.routes):
            raise Unpriced(model)
        if refusal := self._refusal(accounts):
            raise refusal

    def reserve(self, accounts: Accounts, info: RunInfo, work: Priced, used: float = 0) -> None:
        """Hold the most that the work can cost, until the run is charged or released. `used` is
        what it has spent that is not yet in the ledger."""
        if (most := work.highest_cost()) is None:
            raise Unpriced(work.model)
        self._ledger.owed[info.id] = info
        owner = accounts.owner
        with self._db.transaction():
            User.lock(self._db, owner.user_id)
            if refusal := self._refusal(accounts, info.id, used):
                # It now holds only what it has spent, or two runs could wait for each other.
                own = Reservation.run_id == info.id
                self._db.run(Reservation.update(usd=used, is_spent=True).where(own))
            else:
                whose = {"user_id": owner.user_id, "project_id": owner.project_id}
                holder = {"run_id": info.id, "worker": self._lease.worker_id}
                self._db.run(Reservation.replace(usd=used + most, **holder, **whose))
        if refusal:
            raise refusal

    def reserve_when_free(
        self, info: RunInfo, work: Priced, used: float, is_stopping: Callable[[], bool]
    ) -> None:
        """A refusal would fail a run that was accepted, so it waits out a temporary one."""
        deadline = time.monotonic() + _RESERVED_SECONDS
        while info.has_budget and not is_stopping():
            try:
                if (accounts := Accounts.load(self._db, info.owner)).budgets():
                    self.reserve(accounts, info, work, used)
                return
            except FullyReserved:
                if time.monotonic() > deadline:
                    raise
            except DatabaseFailure:
                deadline = time.monotonic() + _RESERVED_SECONDS
            gevent.sleep(_RETRY_SECONDS)

    def release(self, info: RunInfo) -> None:
        """Free what a run that never started has reserved."""
        self._ledger.release(info)

    def release_lapsed(self) -> None:
        """A dead worker's light runs died with it. Its durable runs go on, and keep theirs."""
        holders = {reservation.worker for reservation in self._db.all(_holders())}
        if not holders:
            return
        its_run = Run.select(Run.id).where(Run.id == Reservation.run_id)
        has_lapsed = fn.EXISTS(its_run.where(~Run.live()))  # reserved after a takeover
        if gone := self._lease.dead_among(holders, _LEASES_TO_LAPSE):
            has_lapsed |= Reservation.worker.in_(gone) & ~fn.EXISTS(its_run)
        if lapsed := self._db.all(Reservation.select(Reservation.run_id).where(has_lapsed)):
            ids = [reservation.run_id for reservation in lapsed]
            self._db.run(Reservation.delete().where(Reservation.run_id.in_(ids)))

    def _refusal(self, accounts: Accounts, run_id: str = "", used: float = 0) -> RateLimited | None:
        for kind, payer, budget in accounts.budgets():
            spent, reserved = self._held_by_others(payer, run_id)
            left = budget - _ROUNDING_USD - used - spent - reports.spent_this_month(self._db, payer)
            if left <= 0:
                message = f"This {kind} has spent its monthly_budget_usd of {budget:g}."
                wait = (start_of("month", now(), ahead=1) - now()) / 1000
                return RateLimited(message, code="budget_exceeded", retry_after=wait)
            if reserved >= left:
                return FullyReserved(kind, budget)
        return None

    def _held_by_others(self, payer: Owner, run_id: str) -> tuple[float, float]:
        """What other runs have spent and not yet been charged, and what they may still spend."""
        others = (Reservation.user_id == payer.user_id) & (Reservation.run_id != run_id)
        if payer.project_id:
            others &= Reservation.project_id == payer.project_id
        sums = Reservation.select(Reservation.is_spent, fn.SUM(Reservation.usd).alias("usd"))
        rows = self._db.all(sums.where(others).group_by(Reservation.is_spent))
        held = {row.is_spent: float(row.usd) for row in rows}
        return held.get(True, 0), held.get(False, 0)


class Unpriced(Forbidden):
    def __init__(self, model: LogicalModel) -> None:
        message = (
            f"The model '{model.name}' has no known price, so it cannot be used under a budget."
            " An admin can set its input and output in modelConfig.price."
        )
        super().__init__(message, code="price_unknown", field="model")


class FullyReserved(RateLimited):
    def __init__(self, kind: str, budget: float) -> None:
        message = (
            f"Calls under way may use up this {kind}'s monthly_budget_usd of {budget:g}."
            " Try again when they end. A call with a lower max_tokens reserves less."
        )
        super().__init__(message, code="budget_exceeded", retry_after=1)


@prepared
def _holders() -> Iterable[Reservation]:
    return Reservation.select(Reservation.worker).distinct()
