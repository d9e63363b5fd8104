"""Adds up the ledger: for reports and budgets, and into daily totals when old rows are pruned."""

import operator
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from core.clock import DAY, now, start_of
from core.json import Json
from core.owner import Owner
from core.pacing import paced
from engine.billing import totals
from engine.billing.totals import DAYS, MONTHS, SITE_DAYS, SITE_HOURS, Level
from models.ledger import Charge, ChargeTotal, LedgerTable, UsageTotal
from storage.database import Database
from storage.statements import prepared

GROUPINGS = ("day", "month", "model", "provider", "project", "user")
END_OF_TIME = 253_370_764_800_000  # the year 9999

_PRUNE_ROWS = 2000
_COLUMNS = {"day": "created_at", "project": "project_id", "user": "user_id"}
_FIGURES = tuple(Charge.figures())


@dataclass(frozen=True)
class Selection:
    """The charges from `since` to just before `until`, with one of each filter's values."""

    since: int = 0
    until: int = END_OF_TIME
    filters: tuple[tuple[str, Collection[str]], ...] = ()

    def only(self, column: str, *values: str) -> "Selection":
        return replace(self, filters=(*self.filters, (column, values)))

    def of(self, owner: Owner) -> "Selection":
        users = self.only("user_id", owner.user_id)
        return users if owner.project_id is None else users.only("project_id", owner.project_id)

    def between(self, since: int, until: int) -> "Selection":
        return replace(self, since=max(since, self.since), until=min(until, self.until))

    @property
    def is_empty(self) -> bool:
        return self.since >= self.until


def report(db: Database, which: Selection, group_by: Sequence[str]) -> tuple[list[Json], Json]:
    """The groups in order, and their total. A project's group also has its `user`."""
    names = list(dict.fromkeys(group_by))
    groups = defaultdict(list)
    for row in paced(_rows(db, which, names)):
        if "month" in names:
            row["month"] = start_of("month", int(row["day"]))
        groups[tuple(row[name] for name in names)].append(row)
    items = []
    for key in paced(sorted(groups, key=lambda key: [(value is not None, value) for value in key])):
        item = dict(zip(names, key, strict=True))
        owner = {"user": groups[key][0]["user"]} if item.get("project") else {}
        items.append(item | owner | _shown(groups[key]))
    return items, _shown(_rows(db, which, []))  # summed apart, so no grouping changes its rounding


def spent_this_month(db: Database, owner: Owner) -> float:
    rows = db.all(_costs(owner.user_id, owner.project_id, start_of("month", now())))
    return float(sum(cost or 0 for (cost,) in rows))


@prepared
def _costs(user_id: str, project_id: str | None, month: int) -> Any:
    """Prepared, as each call under a budget waits for it."""
    which = Selection(since=month).of(Owner(user_id, project_id))
    return _union(_Sums([], ["cost_usd"]).at_level(which, MONTHS))


def spent_this_month_by(db: Database, which: Selection, grouping: str) -> dict[str, float]:
    """For each project or user that has a charge. This month is never pruned."""
    month = which.between(start_of("month", now()), END_OF_TIME)
    spent: dict[str, float] = defaultdict(float)
    for row in paced(_read(db, _Sums([grouping], ["cost_usd"]).by_levels(month, [MONTHS]))):
        spent[row[grouping]] += row["cost_usd"] or 0
    return dict(spent)


def prune(db: Database, before: int) -> None:
    """Replace the charges from before this time by their daily totals."""
    oldest = Charge.select(Charge.id).where(Charge.created_at < before).order_by(Charge.created_at)
    while ids := [charge.id for charge in db.all(oldest.limit(_PRUNE_ROWS))]:
        some = Charge.id.in_(ids)
        with db.transaction():
            totals.lock(db)
            for row in db.all(Charge.sums(Charge.groupings()).where(some)):
                _add_to_total(db, row)
            db.run(Charge.delete().where(some))
            outdated = UsageTotal.level.in_([level.name for level in totals.LEVELS])
            db.run(UsageTotal.delete().where(outdated, UsageTotal.created_at < _pruned_until(db)))


def _rows(db: Database, which: Selection, names: Sequence[str]) -> list[Json]:
    """Sums by at least these groupings, in which each selected charge counts once."""
    needs = {"month": ["day"], "project": ["project", "user"]}
    sums = _Sums(list(dict.fromkeys(by for name in names for by in needs.get(name, [name]))))
    if which.filters or "user" in sums.group_by:
        levels = [DAYS] if "day" in names else [MONTHS, DAYS]
    else:
        levels = [SITE_DAYS, SITE_HOURS]
    while True:
        # Pruning does not keep a day's running totals right.
        boundary = _pruned_until(db)
        pruned, kept = which.between(0, boundary), which.between(boundary, END_OF_TIME)
        queries = [sums.of(table, pruned) for table in (ChargeTotal, Charge) if not pruned.is_empty]
        rows = _read(db, [*queries, *sums.by_levels(kept, levels)])
        if _pruned_until(db) == boundary:
            return rows


@dataclass(frozen=True)
class _Sums:
    """Builds queries that have the same columns."""

    group_by: Sequence[str]
    figures: Sequence[str] = _FIGURES

    def of(self, table: type[LedgerTable], which: Selection) -> Any:
        groupings = table.groupings()
        query = table.sums({name: groupings[name] for name in self.group_by}, *self.figures)
        filters = (getattr(table, column).in_(values) for column, values in which.filters)
        return query.where(table.created_at.between(which.since, which.until - 1), *filters)

    def at_level(self, whole_periods: Selection, level: Level) -> list[Any]:
        summed = self.of(UsageTotal, whole_periods).where(UsageTotal.level == level.name)
        return [summed, *totals.unsummed(self.of(Charge, whole_periods))]

    def by_levels(self, which: Selection, levels: Sequence[Level]) -> Iterator[Any]:
        """Whole periods come from the first level, and what is left at each end from the next."""
        if which.is_empty:
            return
        if not levels:
            yield self.of(Charge, which)
            return
        level, *finer = levels
        first = start_of(level.period, which.since - 1, ahead=1)
        whole = which.between(first, start_of(level.period, which.until))
        if whole.is_empty:
            yield from self.by_levels(which, finer)
            return
        yield from self.at_level(whole, level)
        yield from self.by_levels(replace(which, until=whole.since), finer)
        yield from self.by_levels(replace(which, since=whole.until), finer)


def _read(db: Database, queries: Iterable[Any]) -> list[Json]:
    parts = list(queries)
    return db.all(_union(parts).dicts()) if parts else []


def _union(queries: Sequence[Any]) -> Any:
    """One statement, so that a charge which is summed or pruned meanwhile counts once."""
    return reduce(operator.add, queries)


def _pruned_until(db: Database) -> int:
    """The end of the last day that has lost a charge to pruning."""
    days = ChargeTotal.select(ChargeTotal.created_at).order_by(ChargeTotal.created_at.desc())
    return last.created_at + DAY if (last := db.one(days)) else 0


def _add_to_total(db: Database, row: Json) -> None:
    group = {_COLUMNS.get(name, name): row[name] for name in Charge.groupings()}
    same = (getattr(ChargeTotal, name) == value for name, value in group.items())
    if total := db.locked(ChargeTotal.select().where(*same)):
        db.change(total, **_added([total.columns(), row]))
    else:
        db.insert(ChargeTotal(**group, **_added([row])))


def _added(rows: Sequence[Json]) -> Json:
    sums: Json = {name: sum(int(row[name] or 0) for row in paced(rows)) for name in _FIGURES}
    costs = [row["cost_usd"] for row in rows if row["cost_usd"] is not None]
    return sums | {"cost_usd": sum(costs) if costs else None}


def _shown(rows: Sequence[Json]) -> Json:
    sums = _added(rows)
    calls, with_output = sums["calls"], sums["calls_with_output"]
    return sums | {
        "total_tokens": sums["prompt_tokens"] + sums["completion_tokens"],
        "mean_latency_ms": sums["latency_ms"] // calls if calls else None,
        "mean_first_token_ms": sums["first_output_ms"] // with_output if with_output else None,
    }
