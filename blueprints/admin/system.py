"""Health, readiness and metrics."""

from flask import Response

from access.policy import operator
from blueprints.http import Blueprint, public, requires, services
from core import metrics
from core.clock import now
from core.json import Json, drop_none
from schemas.admin import system as schemas
from schemas.http.envelopes import GatewayError

blueprint = Blueprint("system", "", "Health, readiness and metrics.", GatewayError)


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
    db, redis = services().db, services().redis
    if redis:
        redis.examine()
    failure = db.failure()
    causes = [failure or db.recent_refusal(), *([redis.outage, *redis.risks] if redis else [])]
    problems = [cause.summary for cause in causes if cause]
    return {
        "status": "unavailable" if failure else "degraded" if problems else "ok",
        "database": "down" if failure else "up",
        "redis": "unused" if redis is None else "up" if redis.is_up else "down",
        **drop_none(problems=problems or None),
    }, 503 if failure else 200


@blueprint.get("/metrics")
@requires(operator, or_secret=lambda: services().settings.metrics_token)
@blueprint.response(200, {"type": "string"}, content_type="text/plain")
def read_metrics() -> Response:
    """Prometheus metrics of all this host's workers. REJOINDER_METRICS_TOKEN is accepted too."""
    return Response(metrics.exposition(), content_type="text/plain; version=0.0.4; charset=utf-8")
