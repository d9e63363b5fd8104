"""A run in our own APIs: the messages API's events, and those of reasoning and remote calls."""

from collections.abc import Iterator

from flask import Response

from blueprints.chat.thinkingml import ThinkingMl
from blueprints.gateway.chat_completions.render import tool_call
from blueprints.http import services
from blueprints.http.streaming import (
    NamedEvent,
    NumberedEvents,
    Restart,
    event_stream,
    frame,
    last_event_id,
)
from core.clock import now
from core.events import (
    Began,
    Ended,
    Event,
    Failure,
    NativeOutput,
    Paused,
    ReasoningDelta,
    Routed,
    TextDelta,
    ToolBegan,
    ToolDelta,
    ToolEnded,
)
from core.files import citations_in
from core.ids import bare
from core.json import Json
from core.messages import ToolResult
from core.remote_calls import AsText, RemoteCall, RemoteCalls
from core.reply import Reply
from models.runs import Run, RunInfo
from schemas.http.fields import iso


class MessageEvents:
    def __init__(self, info: RunInfo, markup: ThinkingMl | None = None) -> None:
        self._info = info
        self._ids = {"message_id": bare(info.id), "request_id": info.request_id}
        self._markup = markup
        self._reply = Reply()
        self._as_text = AsText()
        self._deltas = 0
        self._length = 0

    def response(self, run: Run, after: str | None) -> Response:
        numbered = NumberedEvents(self._info.id, self, last_event_id() or after)
        path = f"/api/v1/messages/{self._ids['message_id']}/events"
        subscription, restart = services().runs.subscribe(run), self._restart()
        return event_stream(
            subscription, numbered, heartbeat=self._heartbeat, restart=restart, whole_at=path
        )

    def _restart(self) -> Restart | None:
        return None  # this API has no event for it

    def __call__(self, logged: Event) -> Iterator[NamedEvent]:
        was_routed = self._reply.routed is not None
        self._reply.add(logged)
        match event := self._as_text(logged):
            case TextDelta(choice=0):
                text = self._markup.text(event.text) if self._markup else event.text
                yield from self._delta(text)
            case ReasoningDelta(choice=0):
                yield from self._reasoning(event.text)
            case Began():
                yield "status", {"state": "queued", **self._ids}
                yield "status", {"state": "working", **self._ids}
            case Routed() if not was_routed:
                yield "status", {"state": "routed", **self._ids, **self._route()}
            case Ended() if event.failure:
                yield "error", self._error(event.failure)
            case Ended():
                yield from self._closing()
                yield "completed", self._completed()

    def _delta(self, text: str) -> Iterator[NamedEvent]:
        if text:
            self._deltas += 1
            self._length += len(text)
            yield "content_delta", {**self._ids, "seq": self._deltas, "delta": text}

    def _reasoning(self, text: str) -> Iterator[NamedEvent]:
        return self._delta(self._markup.reasoning(text) if self._markup else "")

    def _closing(self) -> Iterator[NamedEvent]:
        return self._delta(self._markup.end() if self._markup else "")

    def _completed(self) -> Json:
        calls = [tool_call(call) for call in self._reply.message.client_calls]
        ending = {"reply_len": self._length, "metadata": {"tool_calls": calls} if calls else None}
        interrupted = {"interrupted": True} if self._reply.interrupted else {}
        return self._ids | self._route() | ending | interrupted

    def _error(self, failure: Failure) -> Json:
        from_provider = failure.code.startswith("provider_")
        words = {"message": failure.message, "error": failure.message, "reason": failure.code}
        code = "provider_error" if from_provider else failure.code
        return self._ids | self._route() | words | {"code": code}

    def _route(self) -> Json:
        routed = self._reply.last_route
        return {
            "provider": routed and routed.vendor,
            "resolved_model": routed and routed.model,
            "endpoint_id": routed and routed.entry_id,
            "upstream_request_id": routed and routed.request_id,
        }

    def _heartbeat(self) -> bytes:
        return frame({**self._ids, "ts": now()}, "heartbeat")


class RunEvents(MessageEvents):
    def __init__(self, info: RunInfo) -> None:
        super().__init__(info)
        self._calls = RemoteCalls()

    def __call__(self, logged: Event) -> Iterator[NamedEvent]:
        yield from super().__call__(logged)
        for name, data in tool_events(self._calls, logged):
            yield name, self._ids | data
        if isinstance(logged, NativeOutput) and (citations := citations_in(logged.part)):
            yield "citations", self._ids | {"citations": [one.described() for one in citations]}

    def _restart(self) -> Restart:
        notice = b"id: 0\n" + frame(self._ids, "restart")  # a client that reconnects gets it all
        return lambda: (notice, NumberedEvents(self._info.id, RunEvents(self._info), None))

    def _reasoning(self, text: str) -> Iterator[NamedEvent]:
        yield "reasoning_delta", {**self._ids, "delta": text}

    def _closing(self) -> Iterator[NamedEvent]:
        for index, call in enumerate(self._reply.message.client_calls):
            named = {"index": index, "id": call.id, "name": call.name, "arguments": call.arguments}
            yield "tool_call", self._ids | named


def described(call: RemoteCall) -> Json:
    names = {"server": call.remote.server, "name": call.remote.name}
    return {"call_id": call.id, **names, "arguments": call.arguments}


def result_fields(result: ToolResult) -> Json:
    return {
        "output": result.text,
        "attachments": [media.uri for media in result.media],
        "is_error": result.is_error,
        "outcome": result.outcome,
    }


def tool_events(calls: RemoteCalls, event: Event) -> Iterator[NamedEvent]:
    """`calls` are those of the run so far. The event is added to them."""
    call = calls.add(event)
    if isinstance(event, Paused):
        expiry = {"expires_at": iso(event.expires_at)}
        for call_id in event.call_ids:
            yield "approval_required", described(calls.by_id[call_id]) | expiry
    elif call and isinstance(event, ToolDelta):  # a remote call's arguments come whole
        yield "tool_call", {"index": call.number, "id": call.id} | described(call)
    elif call and isinstance(event, ToolBegan):
        yield "tool_started", described(call)
    elif call and isinstance(event, ToolEnded):
        yield "tool_result", described(call) | result_fields(event.result)
