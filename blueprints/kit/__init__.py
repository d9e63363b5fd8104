"""What the blueprints are built with."""

from blueprints.kit.api import Area
from blueprints.kit.context import address, caller, public, request_id, requires, services
from blueprints.kit.paging import paged

__all__ = ["Area", "address", "caller", "paged", "public", "request_id", "requires", "services"]
