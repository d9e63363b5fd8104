"""Counts each run that ends in the metrics."""

from core import metrics
from core.reply import Reply
from engine.runs.run import RunInfo


def measure(info: RunInfo, reply: Reply) -> None:
    assert reply.ended
    usage, model = reply.usage, info.model
    metrics.runs.labels(model, info.purpose, reply.ended.status).inc()
    metrics.tokens.labels(model, "input").inc(usage.input)
    metrics.tokens.labels(model, "output").inc(usage.output)
    first = None
    for attempt in reply.attempts:
        if attempt.cost_usd:
            metrics.cost.labels(model).inc(attempt.cost_usd)
        if attempt.error_code and attempt.error_code.startswith("provider_"):
            metrics.provider_failures.labels(attempt.route.provider, attempt.error_code).inc()
        if first is None and attempt.first_output_ms is not None:
            first = attempt.route.at + attempt.first_output_ms - info.created_at
            metrics.first_token.labels(model).observe(first / 1000)
