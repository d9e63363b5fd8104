"""Pagination, written once: a list view returns its query."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any

from blueprints.kit.context import View, services
from providers.messages import Json


@dataclass(frozen=True)
class Page:
    rows: Sequence[Any]
    next_cursor: str | None


def page(source: Any, query: Json) -> Page:
    """One page of a list or of a database query."""
    start, limit = query["cursor"], query["limit"]
    if isinstance(source, list):
        rows = source[start : start + limit + 1]
    else:
        rows = services().db.all(source.offset(start).limit(limit + 1))
    return Page(rows[:limit], str(start + limit) if len(rows) > limit else None)


def paged(view: Callable[..., Any]) -> View:
    """For a view whose first argument was loaded by a `PageQuery`."""

    @wraps(view)
    def paging(query: Json, **path: Any) -> Page:
        return page(view(query, **path), query)

    return paging
