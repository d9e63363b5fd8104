"""Pagination, written once: a list view returns its query."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

from blueprints.http.context import View, services
from core.json import Json


@dataclass(frozen=True)
class Page:
    rows: Sequence[Any]
    next_cursor: str | None


def page(source: Any, query: Json) -> Page:
    """One page of a list or of a database query."""
    cursor, limit = query["cursor"], query["limit"]
    if not isinstance(source, list):
        rows = services().db.all(source.offset(cursor.offset).limit(limit + 1))
        return Page(rows[:limit], str(cursor.offset + limit) if len(rows) > limit else None)
    # A list grows at its head, so its cursor also says how long the list was.
    start = max(0, cursor.offset + len(source) - (cursor.length or len(source)))
    end = start + limit
    return Page(source[start:end], f"{end}.{len(source)}" if end < len(source) else None)


def paged(view: Callable[..., Any]) -> View:
    """For a view whose first argument was loaded by a `PageQuery`."""

    @wraps(view)
    def paging(query: Json, **path: Any) -> Page:
        return page(view(query, **path), query)

    return paging
