"""Tells the operator of each run that ends: in the metrics, the call log and a trace."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

import gevent

from core import metrics
from core.library_logs import announce
from core.reply import Reply
from engine.monitoring.call_log import CallLog, EndedRun
from models.runs import RunInfo

if TYPE_CHECKING:
    from engine.monitoring.tracing import Tracer


class Monitor:
    def __init__(self, call_log: CallLog, environment: Mapping[str, str]) -> None:
        self._call_log = call_log
        self.tracer = _tracer(environment)

    def note_end(self, run: EndedRun) -> None:
        _count(run.info, run.reply)
        if not (run.reply.attempts or run.info.model):
            return  # it only read a file
        self._call_log.add_run(run)
        if self.tracer:
            gevent.spawn(self.tracer.record, run)  # the client need not wait for it


def _count(info: RunInfo, reply: Reply) -> None:
    assert reply.ended
    usage, model = reply.usage, info.model
    metrics.runs.labels(model, info.purpose, reply.ended.status).inc()
    metrics.tokens.labels(model, "input").inc(usage.input)
    metrics.tokens.labels(model, "output").inc(usage.output)
    if (first := info.first_token_ms(reply)) is not None:
        metrics.first_token.labels(model).observe(first / 1000)
    for attempt in reply.attempts:
        if attempt.cost_usd:
            metrics.cost.labels(model).inc(attempt.cost_usd)
        if attempt.error_code and attempt.error_code.startswith("provider_"):
            metrics.provider_failures.labels(attempt.route.provider, attempt.error_code).inc()


def _tracer(environment: Mapping[str, str]) -> "Tracer | None":
    """A platform may set these variables for all its programs, so none stops the server."""

    def option(name: str) -> str:
        specific = environment.get(f"OTEL_EXPORTER_OTLP_TRACES_{name}")
        return specific or environment.get(f"OTEL_EXPORTER_OTLP_{name}", "")

    exporters = environment.get("OTEL_TRACES_EXPORTER", "otlp" if option("ENDPOINT") else "")
    if (
        "otlp" not in exporters.lower()
        or environment.get("OTEL_SDK_DISABLED", "").lower() == "true"
    ):
        return None
    if option("PROTOCOL") not in ("", "http/protobuf"):
        announce("Traces are off: OTEL_EXPORTER_OTLP_PROTOCOL must be http/protobuf.", "warning")
        return None
    # The SDK reads only the process's own variables, and these may come from `.env`.
    os.environ.update({k: value for k, value in environment.items() if k.startswith("OTEL_")})
    try:
        from engine.monitoring.tracing import Tracer  # noqa: PLC0415

        return Tracer(environment)
    except ImportError:
        advice = "they need the extra 'otel'. In Rejoinder's source folder: pip install '.[otel]'"
    except ValueError:  # whose message may quote a header
        advice = "one of the OTEL_ variables has a value that OpenTelemetry does not take."
    announce(f"Traces are off: {advice}", "warning")
    return None
