"""Adds up the ledger: for reports, and into daily totals when its old rows are pruned."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import peewee

from core.json import Json
from core.pacing import paced
from models.ledger import GROUPINGS, Charge, ChargeTotal, Spent
from storage.database import Database

_PRUNE_ROWS = 2000
_COLUMNS = {"day": "created_at", "project": "project_id", "user": "user_id"}
_FIGURES = tuple(Charge.figures())


def report(
    db: Database, which: Callable[[type[Spent]], peewee.Expression], group_by: Sequence[str]
) -> tuple[list[Json], Json]:
    """The groups in order, and their total. `which` selects the rows of either table."""
    names = list(dict.fromkeys(group_by))

    def sums(by: Sequence[str]) -> list[Json]:
        # One statement, so that rows which are pruned meanwhile count exactly once.
        both = Charge.sums(which(Charge), by) + ChargeTotal.sums(which(ChargeTotal), by)
        return db.all(both.dicts())

    groups = defaultdict(list)
    for row in paced(sums(names)):
        groups[tuple(row[name] for name in names)].append(row)
    keys = sorted(groups, key=lambda key: [(value is not None, value) for value in key])
    items = [dict(zip(names, key, strict=True)) | _shown(groups[key]) for key in paced(keys)]
    return items, _shown(sums([]))


def prune(db: Database, before: int) -> None:
    """Replace the charges from before this time by their daily totals."""
    oldest = Charge.select(Charge.id).where(Charge.created_at < before).order_by(Charge.created_at)
    while ids := [charge.id for charge in db.all(oldest.limit(_PRUNE_ROWS))]:
        some = Charge.id.in_(ids)
        with db.transaction():
            db.run(Charge.update(number=Charge.number).where(some))  # another worker must wait
            for row in db.all(Charge.sums(some, GROUPINGS)):
                _add_to_total(db, row)
            db.run(Charge.delete().where(some))


def _add_to_total(db: Database, row: Json) -> None:
    group = {_COLUMNS.get(name, name): row[name] for name in GROUPINGS}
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
