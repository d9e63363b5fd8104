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
from blueprints.http.paging import paged

__all__ = [
    "Blueprint",
    "address",
    "caller",
    "calls_model",
    "find",
    "paged",
    "public",
    "request_id",
    "requires",
    "rows",
    "services",
]
