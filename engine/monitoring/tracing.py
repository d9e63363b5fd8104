"""OpenTelemetry traces, by the conventions for generative AI. Imported only if they are on.

A run's spans are all made from its log, when it ends. So its trace is whole even if the worker that
began it was killed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gevent
from opentelemetry import trace
from opentelemetry.context import Context
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.trace import SpanKind, StatusCode
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from core.events import Attempt, Event, Stop, Usage
from core.json import Json, parse_object, to_json
from core.messages import Media, Message, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from core.reply import Reply
from core.request import ChatRequest
from engine.monitoring.call_log import EndedRun, redacted_message

_MAX_HEADER_CHARACTERS = 512
_CLOSING_SECONDS = 3  # the SDK would wait 30 for a collector that hangs
_TASKS = ("embeddings", "rerank", "images", "speech", "transcription")
# The conventions' names for vendors, where ours differ.
_VENDORS = {
    "azure": "azure.ai.openai",
    "bedrock": "aws.bedrock",
    "bedrock-mantle": "aws.bedrock",
    "claude": "anthropic",
    "gemini": "gcp.gemini",
    "mistral": "mistral_ai",
    "vertex": "gcp.vertex_ai",
    "xai": "x_ai",
}
_PARAMETERS = (
    *("max_tokens", "temperature", "top_p", "top_k"),
    *("frequency_penalty", "presence_penalty", "seed"),
)


@dataclass(frozen=True)
class _Span:
    name: str
    kind: SpanKind
    start_ms: int
    end_ms: int
    attributes: Json
    error_type: str | None = None
    cause: str | None = None


class Tracer:
    def __init__(self, environment: Mapping[str, str]) -> None:
        capture = environment.get("OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT", "")
        self._has_content = capture.lower() in ("true", "span_only", "span_and_event")
        resource = Resource.create()
        if str(resource.attributes["service.name"]).startswith("unknown_service"):
            resource = resource.merge(Resource({"service.name": "rejoinder"}))
        self._provider = TracerProvider(resource=resource, shutdown_on_exit=False)
        self._provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
        self._tracer = self._provider.get_tracer("rejoinder")

    @staticmethod
    def context_in(headers: Any) -> dict[str, str] | None:
        """What to keep of a request, to join its run to the caller's trace."""
        found = {name: headers.get(name, "") for name in ("traceparent", "tracestate")}
        return {k: v for k, v in found.items() if 0 < len(v) <= _MAX_HEADER_CHARACTERS} or None

    def record(self, run: EndedRun) -> None:
        caller = TraceContextTextMapPropagator().extract(run.info.trace_context or {}, Context())
        root = self._export(_run_span(run), caller)
        if root.get_span_context().trace_flags.sampled:
            for span in paced(self._steps(run)):
                self._export(span, trace.set_span_in_context(root, caller))

    def close(self) -> None:
        gevent.spawn(self._provider.shutdown).join(_CLOSING_SECONDS)

    def _export(self, span: _Span, parent: Context) -> trace.Span:
        given = span.attributes | {"error.type": span.error_type}
        attributes = {name: value for name, value in given.items() if value is not None}
        made = self._tracer.start_span(
            span.name, parent, span.kind, attributes, start_time=span.start_ms * 10**6
        )
        if span.error_type:
            made.set_status(StatusCode.ERROR, span.cause)
        made.end(max(span.start_ms, span.end_ms) * 10**6)
        return made

    def _steps(self, run: EndedRun) -> Iterator[_Span]:
        start = 0
        for end, event in enumerate(paced(run.events)):
            if isinstance(event, Attempt):
                span = _model_span(run, event, run.events[start:end])
                if self._has_content and run.request:
                    span.attributes.update(_content(run.request, run.events, start, end))
                yield span
                start = end + 1
        for call in RemoteCalls(run.events).by_id.values():
            if call.ended:
                yield _tool_span(call, self._has_content)


def _run_span(run: EndedRun) -> _Span:
    info, ended = run.info, run.reply.ended
    assert ended
    attributes = {
        "gen_ai.conversation.id": _conversation_id(run),
        "user.id": info.owner.user_id,
        "rejoinder.project.id": info.owner.project_id,
        "rejoinder.request.id": info.request_id,
        "rejoinder.run.id": info.id,
        "rejoinder.run.purpose": info.purpose,
        "rejoinder.run.status": ended.status,
        "rejoinder.model": info.model,
        "rejoinder.cost_usd": run.reply.cost_usd,
    }
    name = f"run {info.purpose}"
    if run.request and run.request.tool_use:
        name = attributes["gen_ai.operation.name"] = "invoke_agent"
    failure = ended.failure
    error = (failure.code, redacted_message(failure, run.reply.attempts)) if failure else ()
    return _Span(name, SpanKind.SERVER, info.created_at, ended.at, attributes, *error)


def _model_span(run: EndedRun, attempt: Attempt, output: Sequence[Event]) -> _Span:
    route, first = attempt.route, attempt.first_output_ms
    purpose = "embeddings" if run.info.purpose == "ingestion" else run.info.purpose
    operation = purpose if purpose in _TASKS else "chat"
    reasons = [event.reason for event in output if isinstance(event, Stop)]
    attributes = {
        "gen_ai.operation.name": operation,
        "gen_ai.provider.name": _VENDORS.get(route.vendor, route.vendor),
        "gen_ai.conversation.id": _conversation_id(run),
        "gen_ai.request.model": route.model,
        **{f"gen_ai.request.{name}": getattr(run.request, name, None) for name in _PARAMETERS},
        "gen_ai.response.finish_reasons": reasons or None,
        "gen_ai.response.time_to_first_chunk": None if first is None else first / 1000,
        **(_usage(attempt.usage) if attempt.usage else {}),
        "rejoinder.provider": route.provider,
        "rejoinder.vendor_request.id": route.request_id,
        "rejoinder.cost_usd": attempt.cost_usd,
    }
    error = () if attempt.error_code == "interrupted" else (attempt.error_code, attempt.cause)
    times = (route.at, route.at + attempt.duration_ms)
    return _Span(f"{operation} {route.model}", SpanKind.CLIENT, *times, attributes, *error)


def _tool_span(call: RemoteCall, has_content: bool) -> _Span:
    assert call.ended
    result, at = call.ended.result, call.ended.at
    attributes = {
        "gen_ai.operation.name": "execute_tool",
        "gen_ai.tool.name": call.remote.name,
        "gen_ai.tool.call.id": call.id,
        "gen_ai.tool.type": "extension",
        "gen_ai.tool.call.arguments": call.arguments if has_content else None,
        "gen_ai.tool.call.result": result.text if has_content else None,
        "rejoinder.tool_server": call.remote.server,
    }
    error = result.outcome or ("tool_error" if result.is_error else None)
    name = f"execute_tool {call.remote.name}"
    return _Span(name, SpanKind.INTERNAL, call.began_at or at, at, attributes, error)


def _conversation_id(run: EndedRun) -> str | None:
    return run.row.conversation_id if run.row and run.request else None


def _usage(usage: Usage) -> Json:
    return {
        "gen_ai.usage.input_tokens": usage.input,
        "gen_ai.usage.output_tokens": usage.output,
        "gen_ai.usage.cache_read.input_tokens": usage.cached,
        "gen_ai.usage.cache_creation.input_tokens": usage.cache_written,
        "gen_ai.usage.reasoning.output_tokens": usage.reasoning,
    }


def _content(request: ChatRequest, events: Sequence[Event], start: int, end: int) -> Json:
    """Of the model call whose events lie between these positions."""
    inputs = [*request.messages, *Reply(events[:start]).message.steps()]
    outputs = [
        _message(choice.message())
        | {"finish_reason": choice.stop.reason if choice.stop else "error"}
        for choice in Reply(events[start:end]).choices.values()
    ]
    return {
        "gen_ai.input.messages": to_json(list(map(_message, paced(inputs)))),
        "gen_ai.output.messages": to_json(outputs),
    }


def _message(message: Message) -> Json:
    return {"role": message.role, "parts": list(filter(None, map(_part, message.parts)))}


def _part(part: Part) -> Json | None:
    match part:
        case Text():
            return {"type": "text", "content": part.text}
        case Reasoning():
            return {"type": "reasoning", "content": part.text}
        case ToolCall():
            arguments = parse_object(part.arguments) or part.arguments
            return {"type": "tool_call", "id": part.id, "name": part.name, "arguments": arguments}
        case ToolResult():
            return {"type": "tool_call_response", "id": part.call_id, "response": part.text}
        case Media():  # without its bytes
            return {"type": part.kind, "mime_type": part.media_type}
    return None
