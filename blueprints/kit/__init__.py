"""What the blueprints are built with."""

from blueprints.kit.api import Area
from blueprints.kit.context import caller, public, request_id, requires, services
from blueprints.kit.paging import paged

__all__ = ["Area", "caller", "paged", "public", "request_id", "requires", "services"]
