"""Health, readiness and metrics."""

from flask import Response

from access.caller import operator
from blueprints.http import Blueprint, public, requires, services
from core import metrics
from core.clock import now
from core.json import Json
from schemas import system as schemas
from schemas.http.envelopes import GatewayError

blueprint = Blueprint("system", GatewayError, description="Health, readiness and metrics.")


@blueprint.get("/health")
@public
@blueprint.response(200, schemas.Health)
def health() -> Json:
    """Check that the process is alive."""
    return {"timestamp": now()}


@blueprint.get("/ready")
@public
@blueprint.alt_response(503, schema=schemas.Readiness)
@blueprint.response(200, schemas.Readiness)
def ready() -> tuple[Json, int]:
    """Report each dependency's state. Chat works without Redis, but not without the database."""
    connection = services().redis
    redis = "unused" if connection is None else "up" if connection.is_up() else "down"
    if not services().db.is_up():
        return {"status": "unavailable", "database": "down", "redis": redis}, 503
    return {
        "status": "degraded" if redis == "down" else "ok",
        "database": "up",
        "redis": redis,
    }, 200


@blueprint.get("/metrics")
@requires(operator, or_secret=lambda: services().settings.metrics_token)
@blueprint.response(200, {"type": "string"}, content_type="text/plain")
def read_metrics() -> Response:
    """Prometheus metrics of all this host's workers. REJOINDER_METRICS_TOKEN is accepted too."""
    return Response(metrics.exposition(), content_type="text/plain; version=0.0.4; charset=utf-8")
