"""Health and readiness."""

from blueprints.kit import Area, public, services
from models.base import now
from providers.messages import Json
from schemas import system as schemas
from schemas.envelopes import GatewayError

area = Area("system", GatewayError, description="Health and readiness.")


@area.get("/health")
@public
@area.response(200, schemas.Health)
def health() -> Json:
    """Say that the process is alive."""
    return {"timestamp": now()}


@area.get("/ready")
@public
@area.alt_response(503, schema=schemas.Readiness)
@area.response(200, schemas.Readiness)
def ready() -> tuple[Json, int]:
    """Name each dependency's state. Chat goes on without Redis, but not without the database."""
    link = services().redis
    redis = "unused" if link is None else "up" if link.is_up() else "down"
    if not services().db.is_up():
        return {"status": "unavailable", "database": "down", "redis": redis}, 503
    return {
        "status": "degraded" if redis == "down" else "ok",
        "database": "up",
        "redis": redis,
    }, 200
