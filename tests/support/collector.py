"""An OTLP/HTTP receiver, which decodes with OpenTelemetry's own protobuf definitions."""

from dataclasses import dataclass

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1 import trace_pb2

from tests.support.script import Head
from tests.support.upstream import Upstream
from tests.support.waiting import eventually


@dataclass(frozen=True)
class Span:
    name: str
    kind: str
    trace_id: str
    id: str
    parent_id: str
    start: int
    end: int
    error: str | None
    attributes: dict
    resource: dict


class Collector(Upstream):
    def __init__(self):
        super().__init__()
        self.play([Head(200, "application/x-protobuf")])

    def settings(self):
        return {"OTEL_EXPORTER_OTLP_ENDPOINT": self.origin, "OTEL_BSP_SCHEDULE_DELAY": 50}

    @property
    def spans(self):
        return [
            _span(span, group.resource)
            for request in list(self.requests)
            for group in ExportTraceServiceRequest.FromString(request.body).resource_spans
            for scope in group.scope_spans
            for span in scope.spans
        ]

    def trace(self, run_id, steps):
        """The run's span, then those of its steps in order, once they have all arrived."""

        def read():
            spans = self.spans
            roots = [one for one in spans if one.attributes.get("rejoinder.run.id") == run_id]
            below = [one for root in roots for one in spans if one.parent_id == root.id]
            return len(below) == steps and roots + sorted(
                below, key=lambda one: (one.start, one.end)
            )

        return eventually(read)


def _span(span, resource):
    is_error = span.status.code == trace_pb2.Status.STATUS_CODE_ERROR
    return Span(
        span.name,
        trace_pb2.Span.SpanKind.Name(span.kind).removeprefix("SPAN_KIND_"),
        *(span.trace_id.hex(), span.span_id.hex(), span.parent_span_id.hex()),
        *(span.start_time_unix_nano, span.end_time_unix_nano),
        span.status.message if is_error else None,
        _attributes(span),
        _attributes(resource),
    )


def _attributes(holder):
    return {pair.key: _value(pair.value) for pair in holder.attributes}


def _value(value):
    held = getattr(value, value.WhichOneof("value"))
    return list(map(_value, held.values)) if value.HasField("array_value") else held
