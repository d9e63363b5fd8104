"""The HTTP plumbing that all APIs share."""

from blueprints.http.api import Blueprint
from blueprints.http.context import (
    address,
    caller,
    calls_model,
    find,
    public,
    request_id,
    requires,
    rows,
    services,
)
from blueprints.http.paging import Page, page

__all__ = [
    "Blueprint",
    "Page",
    "address",
    "caller",
    "calls_model",
    "find",
    "page",
    "public",
    "request_id",
    "requires",
    "rows",
    "services",
]
