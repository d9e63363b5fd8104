"""A run as the AI SDK's UI message stream."""

from collections.abc import Iterator, Sequence

from blueprints.chat.use_chat.messages import (
    BAD_INPUT,
    content_parts,
    outcome_of,
    remote_fields,
    reply_metadata,
)
from blueprints.http.streaming import DONE, frame
from core.events import (
    CallsBegan,
    Ended,
    Event,
    NativeOutput,
    Paused,
    ReasoningDelta,
    Routed,
    Signed,
    TextDelta,
    ToolDelta,
    ToolEnded,
    ToolStart,
)
from core.json import Json, parse_object, parse_or_text, to_json
from core.pacing import paced
from core.remote_calls import RemoteCall, RemoteCalls
from core.reply import Reply
from models.runs import RunInfo
from schemas.chat.use_chat import approval_id

_OF_A_REMOTE_CALL = ("toolName", "toolMetadata", "providerExecuted")

Chunks = Iterator[Json]


class UIChunks:
    """`earlier` are the parts that the message had before this run, if the page must get them.

    The page has the run up to its `seen_pauses`, and the run is past its `passed_pauses`. The
    stream ends at any later pause.
    """

    def __init__(
        self,
        info: RunInfo,
        message_id: str,
        earlier: Sequence[Json] = (),
        seen_pauses: int = 0,
        passed_pauses: int = 0,
    ) -> None:
        self._info = info
        self._opening: Chunks = self._begin(message_id, earlier)
        self._seen_pauses, self._passed_pauses = seen_pauses, max(seen_pauses, passed_pauses)
        self._reply = Reply()
        self._remote_calls = RemoteCalls()
        self._blocks = 0
        self._is_in_step = False
        self._open: str | None = None  # "text" or "reasoning"
        self._streamed: dict[int, str] = {}  # the client's calls whose input is shown as it comes
        self._holds_calls = False

    def __call__(self, event: Event) -> Iterator[bytes]:
        self._reply.add(event)
        is_new = self._remote_calls.pauses >= self._seen_pauses or isinstance(event, Ended)
        call = self._remote_calls.add(event)
        yield from map(frame, self._opening)
        if is_new:
            yield from map(frame, self._of_remote(event, call) if call else self._chunks(event))
        if isinstance(event, Ended) or (isinstance(event, Paused) and self._is_waiting):
            yield DONE

    @property
    def _is_waiting(self) -> bool:
        return self._remote_calls.pauses > self._passed_pauses

    def _begin(self, message_id: str, earlier: Sequence[Json]) -> Chunks:
        yield {"type": "start", "messageId": message_id}
        for part in paced(earlier):
            yield from self._replayed(part)

    def _chunks(self, event: Event) -> Chunks:
        match event:
            case Routed() if not self._is_in_step:
                self._is_in_step = True
                yield {"type": "start-step"}
            case CallsBegan():
                # Beside a request for approval, a call of the page's would keep it from answering.
                self._holds_calls = True
            case TextDelta() | ReasoningDelta() if event.text:
                kind = "text" if isinstance(event, TextDelta) else "reasoning"
                yield from self._delta(kind, event.text)
            case Signed() if event.on == self._open:
                yield from self._close()
            case ToolStart() if not self._holds_calls:
                self._streamed[event.index] = event.id
                yield from self._close()
                yield {"type": "tool-input-start", "toolCallId": event.id, "toolName": event.name}
            case ToolDelta() if event.index in self._streamed:
                named = {"toolCallId": self._streamed[event.index]}
                yield {"type": "tool-input-delta", **named, "inputTextDelta": event.arguments}
            case NativeOutput():
                yield from self._close()
                yield from content_parts(event.part)
            case Paused():
                yield from self._pause(event)
            case Ended():
                yield from self._ending(event)

    def _of_remote(self, event: Event, call: RemoteCall) -> Chunks:
        named = {"toolCallId": call.id}
        if isinstance(event, ToolDelta):  # its arguments come whole
            yield from self._close()
            given = {"input": parse_or_text(call.arguments), **remote_fields(call.remote)}
            yield {"type": "tool-input-available", "dynamic": True, **named, **given}
        elif (call.pause or 0) > self._seen_pauses and not (call.began_at and call.ended):
            approved = not (call.ended and call.ended.result.outcome == "denied")
            asked = {"approvalId": approval_id(self._info.id, call.id)}
            yield {"type": "tool-approval-response", **asked, "approved": approved}
        if isinstance(event, ToolEnded):
            yield _output(call.id, outcome_of(event.result))
            if not self._remote_calls.open:
                yield from self._finish_step()

    def _pause(self, paused: Paused) -> Chunks:
        for call_id in paused.call_ids:
            asked = {"approvalId": approval_id(self._info.id, call_id)}
            yield {"type": "tool-approval-request", **asked, "toolCallId": call_id}
        if self._is_waiting:
            yield from self._finish_step()
            metadata = reply_metadata(self._info.model, None)
            yield {"type": "finish", "finishReason": "tool-calls", "messageMetadata": metadata}

    def _finish_step(self) -> Chunks:
        yield from self._close()
        if self._is_in_step:
            self._is_in_step = False
            yield {"type": "finish-step"}

    def _ending(self, ended: Ended) -> Chunks:
        yield from self._close()
        # Only now, as the page runs a tool at once and its result must find the call stored.
        for call in self._reply.message.client_calls:
            given = parse_object(call.arguments) if ended.status == "succeeded" else None
            named = {"toolCallId": call.id, "toolName": call.name}
            if given is None:
                failed = {"input": call.arguments, "errorText": BAD_INPUT}
                yield {"type": "tool-input-error", **named, **failed}
            else:
                yield {"type": "tool-input-available", **named, "input": given}
        yield from self._finish_step()
        metadata = {"messageMetadata": reply_metadata(self._info.model, ended.status)}
        if ended.failure:
            yield {"type": "message-metadata", **metadata}
            yield {"type": "error", "errorText": ended.failure.message}
        else:
            yield {"type": "finish", "finishReason": self._finish_reason(), **metadata}

    def _finish_reason(self) -> str:
        if self._reply.interrupted:
            # Only this reason keeps a page from answering the broken calls by itself. Releases of
            # the SDK before 7 do not know it, so it is kept to where it is needed.
            return "interrupted" if self._reply.message.client_calls else "stop"
        stop = self._reply.choices[0].stop
        return stop.reason.replace("_", "-") if stop else "stop"

    def _delta(self, kind: str, text: str) -> Chunks:
        if self._open != kind:
            yield from self._close()
            self._open, self._blocks = kind, self._blocks + 1
            yield {"type": f"{kind}-start", "id": str(self._blocks)}
        yield {"type": f"{kind}-delta", "id": str(self._blocks), "delta": text}

    def _close(self) -> Chunks:
        if self._open:
            yield {"type": f"{self._open}-end", "id": str(self._blocks)}
            self._open = None

    def _replayed(self, part: Json) -> Chunks:
        match part:
            case {"type": "step-start"}:
                yield {"type": "start-step"}
            case {"type": "text" | "reasoning" as kind, "text": text}:
                yield from self._delta(kind, text)
                yield from self._close()
            case {"toolCallId": call_id}:
                # Without `tool-input-available`, on which the page would run its tool again.
                call = {"toolCallId": call_id}
                remote = {name: part[name] for name in _OF_A_REMOTE_CALL if name in part}
                named = {"toolName": part["type"][5:], "dynamic": bool(remote)} | remote
                yield {"type": "tool-input-start", **named, **call}
                yield {"type": "tool-input-delta", "inputTextDelta": to_json(part["input"]), **call}
                if part["state"] == "output-denied":
                    asked = {"approvalId": part["approval"]["id"]}
                    yield {"type": "tool-approval-request", **asked, **call}
                    yield {"type": "tool-approval-response", **asked, "approved": False}
                if part["state"].startswith("output-"):
                    yield _output(call_id, part)
            case _:
                yield part


def _output(call_id: str, outcome: Json) -> Json:
    result: Json = {name: outcome[name] for name in ("output", "errorText") if name in outcome}
    return {"type": f"tool-{outcome['state']}", "toolCallId": call_id, **result}
