"""The HTTP plumbing that all APIs share."""

from blueprints.http.api import Blueprint
from blueprints.http.context import (
    address,
    caller,
    find,
    public,
    request_id,
    requires,
    rows,
    services,
)
from blueprints.http.paging import paged
from blueprints.http.refusals import calls_model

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
