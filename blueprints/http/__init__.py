"""What the blueprints are built with."""

from blueprints.http.api import Area
from blueprints.http.context import address, caller, public, request_id, requires, services
from blueprints.http.paging import paged

__all__ = ["Area", "address", "caller", "paged", "public", "request_id", "requires", "services"]
