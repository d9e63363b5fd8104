"""Pagination, written once: a list view gives its query to `page`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import attrgetter
from typing import Any

import peewee

from blueprints.http.context import services
from core.errors import Invalid, Malformed
from core.json import Json
from schemas.http.paging import NOT_A_CURSOR, Cursor, cursor_after


@dataclass(frozen=True)
class Page:
    rows: Sequence[Any]
    next_cursor: str | None


def filtered(rows: Any, query: Json, names: Iterable[str]) -> Any:
    """Narrows a database query by those of these columns that the query string names."""
    for name in sorted(query.keys() & names):
        value = query[name].lower() if name in ("user_id", "project_id") else query[name]
        rows = rows.where(getattr(rows.model, name) == value)
    return rows


def page(source: Any, query: Json, *sort_key: Any) -> Page:
    """One page of a database query, in falling order of these columns and then of its id.

    The cursor names the last row, not its position, so a deletion makes no other row be skipped.
    """
    cursor, limit, columns = query["cursor"], query["limit"], (*sort_key, source.model.id)
    source = source.order_by(*(column.desc() for column in columns))
    if cursor:
        _check(cursor, [int if isinstance(c, peewee.IntegerField) else str for c in columns])
        source = source.where(_before(columns, cursor))
    rows = services().db.all(source.limit(limit + 1))
    return _first(rows, limit, attrgetter(*(column.name for column in columns)))


def page_of_list(rows: list[Any], query: Json, *sort_key: str) -> Page:
    """The same for a list that is in falling order of these integer attributes."""
    cursor, key = query["cursor"], attrgetter(*sort_key)
    if cursor:
        _check(cursor, [int] * len(sort_key))
        rows = [row for row in rows if key(row) < cursor]
    return _first(rows, query["limit"], key)


def page_of_items(items: Iterable[Json], query: Json) -> Json:
    """In OpenAI's form, where the cursor is an item's id."""
    rest = iter(items)
    if "after" in query and not any(item["id"] == query["after"] for item in rest):
        raise Invalid("after: There is no such item.", field="after")
    data = list(islice(rest, query["limit"]))
    return {
        "data": data,
        "first_id": data[0]["id"] if data else None,
        "last_id": data[-1]["id"] if data else None,
        "has_more": next(rest, None) is not None,
    }


def page_by_id(source: Any, query: Json, shown: Callable[[list[Any]], list[Json]]) -> Json:
    """The same for a database query whose ids rise with time. Its cursor may be a deleted row."""
    key, limit, is_rising = source.model.id, query["limit"], query["order"] == "asc"
    for name, is_higher in (("after", is_rising), ("before", not is_rising)):
        if name in query:
            source = source.where(key > query[name] if is_higher else key < query[name])
    step = -1 if "before" in query and "after" not in query else 1  # the page next to the cursor
    ordered = source.order_by(key.asc() if is_rising == (step == 1) else key.desc())
    rows = services().db.all(ordered.limit(limit + 1))
    data = shown(rows[:limit][::step])
    return page_of_items(data, {"limit": limit}) | {"has_more": len(rows) > limit}


def _first(rows: list[Any], limit: int, key: Callable[[Any], Any]) -> Page:
    if len(rows) <= limit:
        return Page(rows, None)
    last = key(rows[limit - 1])
    return Page(rows[:limit], cursor_after(last if isinstance(last, tuple) else [last]))


def _check(cursor: Cursor, types: list[type]) -> None:
    if list(map(type, cursor)) != types:  # it is another list's
        raise Malformed([(("cursor",), NOT_A_CURSOR)])


def _before(columns: Sequence[Any], key: Sequence[int | str]) -> Any:
    """Written out, as MariaDB uses no index to compare tuples."""
    if len(columns) == 1:
        return columns[0] < key[0]
    return (columns[0] <= key[0]) & ((columns[0] < key[0]) | _before(columns[1:], key[1:]))
