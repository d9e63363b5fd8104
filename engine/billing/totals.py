"""Keeps running totals of the ledger, so that reports and budgets need not read every charge.

One transaction adds charges to the totals and marks them. So any one statement finds each charge
either in the totals or among the `unsummed`, whoever wrote it and whenever that committed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import peewee
from peewee import SQL, Case, Value, fn

from core.clock import Period, start_of
from models.counters import Counter
from models.ledger import Charge, UsageTotal
from storage.database import Database

FEWEST_ROWS = 200  # fewer are cheaper to read than to add
_MOST_ROWS = 2000
_MARK_INDEX = "charge_is_summed_created_at"
_LAST_CHARGE = Counter.name == "last_charge"  # the highest id that was looked at


@dataclass(frozen=True)
class Level:
    """Totals for each period, model and provider, and perhaps for each user and project."""

    name: str
    period: Period
    has_owners: bool


MONTHS = Level("month", "month", has_owners=True)
DAYS = Level("day", "day", has_owners=True)
SITE_DAYS = Level("site_day", "day", has_owners=False)
SITE_HOURS = Level("site_hour", "hour", has_owners=False)
LEVELS = (MONTHS, DAYS, SITE_DAYS, SITE_HOURS)


class _ChargesBy(peewee.Node):
    """The table, with an index hint. Without one, the planner scans a user's whole month."""

    def __init__(self, index: str | None) -> None:
        self._index = index

    def __sql__(self, context: Any) -> Any:
        if context.state.param == peewee.MySQLDatabase.param:
            hint = f"FORCE INDEX ({self._index or 'PRIMARY'})"
        else:
            hint = f"INDEXED BY {self._index}" if self._index else "NOT INDEXED"
        return context.sql(Charge).literal(f" {hint}")


def unsummed(query: Any) -> tuple[Any, Any]:
    """Narrows a query of charges to those that are in no total, as two queries.

    A charge above the last id is new even if it is marked: it was copied from another row.
    """
    last_id = Counter.select(Counter.value).where(_LAST_CHARGE)
    return (
        query.from_(_ChargesBy(None)).where(Charge.id > last_id),
        query.from_(_ChargesBy(_MARK_INDEX)).where(Charge.is_summed == 0, Charge.id <= last_id),
    )


def add_batch(db: Database) -> bool:
    """Add some charges to the totals. False if too few were due, or another worker is at it."""
    if len(_due(db, FEWEST_ROWS)) < FEWEST_ROWS:
        return False
    with db.transaction():
        counter: Any = Counter.select().where(_LAST_CHARGE)
        last = db.one(counter.for_update("FOR UPDATE SKIP LOCKED") if db.is_mysql else counter)
        if not (last and (due := _due(db, _MOST_ROWS))):
            return False
        ids, times = zip(*due, strict=True)
        batch = Charge.id.in_(SQL(f"({','.join(map(str, ids))})"))  # peewee binds values slowly
        for level in LEVELS:
            db.run(_adding(db, _sums(level, times).where(batch)))
        db.run(Charge.update(is_summed=True).where(batch))
        db.change(last, value=max(last.value, *ids))
    return True


def lock(db: Database) -> None:
    """Until the transaction ends, no batch is added."""
    db.locked(Counter.select().where(_LAST_CHARGE))


def _due(db: Database, most: int) -> list[Any]:
    """Ids and times. After an upgrade this month's come first, as budgets read them."""
    new, older = unsummed(Charge.select(Charge.id, Charge.created_at).tuples())
    rows = db.all(new.order_by(Charge.id).limit(most))
    return rows + db.all(older.order_by(Charge.created_at.desc()).limit(most - len(rows)))


def _sums(level: Level, times: Iterable[int]) -> Any:
    owner: Sequence[Any] = (Charge.user_id, fn.COALESCE(Charge.project_id, ""))
    user, project = owner if level.has_owners else (Value(""), Value(""))
    start = _start_of_month(times) if level.period == "month" else Charge.start_of(level.period)
    return Charge.sums(
        {"level": Value(level.name), "created_at": start, "user_id": user, "project_id": project}
        | {"model": Charge.model, "provider": Charge.provider}
    )


def _start_of_month(times: Iterable[int]) -> Any:
    """For charges of these times. The two databases share no date functions."""
    days = {start_of("day", time) for time in times}
    starts = sorted({start_of("month", day) for day in days}, reverse=True)
    return Case(None, [(Charge.created_at >= start, start) for start in starts])


def _adding(db: Database, sums: Any) -> Any:
    key = UsageTotal._meta.get_primary_keys()
    figures, added = UsageTotal.figures(), {}
    for name, column in figures.items():
        old = SQL(f"`usage_total`.`{name}`")
        new = SQL(f"VALUES(`{name}`)" if db.is_mysql else f"excluded.`{name}`")
        added[column] = fn.COALESCE(old + new, old, new)  # a cost is null until one is known
    insert = UsageTotal.insert_from(sums, [*key, *figures.values()])
    return insert.on_conflict(conflict_target=None if db.is_mysql else key, update=added)
