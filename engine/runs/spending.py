"""What a user or a project has spent this month, by the ledger."""

import time
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import peewee

from core.owner import Owner
from models.ledger import Charge
from storage.database import Database

_RECOUNT_SECONDS = 60


@dataclass(frozen=True)
class _Counted:
    usd: float
    through_id: int


class Spending:
    """The month is summed once a minute. In between, only newer charges are added.

    Ask with the user's row locked. Charges under a budget are written with that lock, so none with
    a lower id can then commit later.
    """

    def __init__(self, db: Database) -> None:
        self._db = db
        self._counted: dict[tuple[Owner, int], _Counted] = {}
        self._expiry = 0.0

    def this_month(self, owner: Owner) -> float:
        if time.monotonic() >= self._expiry:
            self._counted, self._expiry = {}, time.monotonic() + _RECOUNT_SECONDS
        start = int(month_start().timestamp() * 1000)
        theirs = Charge.of(owner) & (Charge.created_at >= start)
        counted = self._counted.get((owner, start)) or _Counted(0, 0)
        last = int(self._scalar(Charge.select(peewee.fn.MAX(Charge.id))))
        if last < counted.through_id:  # the database was restored, or a lagging replica promoted
            counted = _Counted(0, 0)
        newer = (Charge.id > counted.through_id) & (Charge.id <= last)
        usd = counted.usd + (self._sum(theirs & newer) if last > counted.through_id else 0)
        self._counted[owner, start] = _Counted(usd, last)
        return usd

    def _sum(self, which: peewee.Expression) -> float:
        return self._scalar(Charge.select(peewee.fn.SUM(Charge.cost_usd)).where(which))

    def _scalar(self, query: Any) -> float:
        return float(self._db.all(query.tuples())[0][0] or 0)


def month_start(months_ahead: int = 0) -> datetime:
    today = datetime.now(UTC)
    year, month = divmod(today.year * 12 + today.month - 1 + months_ahead, 12)
    return datetime(year, month + 1, 1, tzinfo=UTC)
