"""A run as the AI SDK's UI message stream."""

from collections.abc import Iterator, Sequence

from blueprints.http.streaming import DONE, frame
from blueprints.use_chat.messages import BAD_INPUT, content_parts, reply_metadata
from core.events import (
    Ended,
    Event,
    NativeOutput,
    ReasoningDelta,
    Signed,
    TextDelta,
    ToolDelta,
    ToolStart,
)
from core.json import Json, parse_object, to_json
from core.pacing import paced
from core.reply import Reply
from engine.runs.run import RunInfo

HEADERS = {"x-vercel-ai-ui-message-stream": "v1"}

Chunks = Iterator[Json]


class UIChunks:
    """`earlier` are the parts that the message had before this run, if the page must get them."""

    def __init__(self, info: RunInfo, message_id: str, earlier: Sequence[Json] = ()) -> None:
        self._info = info
        self._opening: Chunks = self._begin(message_id, earlier)
        self._reply = Reply()
        self._blocks = 0
        self._open: str | None = None  # "text" or "reasoning"
        self._calls: dict[int, str] = {}

    def __call__(self, event: Event) -> Iterator[bytes]:
        self._reply.add(event)
        yield from map(frame, self._opening)
        yield from map(frame, self._chunks(event))
        if isinstance(event, Ended):
            yield DONE

    def _begin(self, message_id: str, earlier: Sequence[Json]) -> Chunks:
        yield {"type": "start", "messageId": message_id}
        for part in paced(earlier):
            yield from self._replayed(part)
        yield {"type": "start-step"}

    def _chunks(self, event: Event) -> Chunks:
        match event:
            case TextDelta() | ReasoningDelta() if event.text:
                kind = "text" if isinstance(event, TextDelta) else "reasoning"
                yield from self._delta(kind, event.text)
            case Signed() if event.on == self._open:
                yield from self._close()
            case ToolStart():
                self._calls[event.index] = event.id
                yield from self._close()
                yield {"type": "tool-input-start", "toolCallId": event.id, "toolName": event.name}
            case ToolDelta() if event.index in self._calls:
                piece = {"toolCallId": self._calls[event.index], "inputTextDelta": event.arguments}
                yield {"type": "tool-input-delta", **piece}
            case NativeOutput():
                yield from self._close()
                yield from content_parts(event.part)
            case Ended():
                yield from self._ending(event)

    def _ending(self, ended: Ended) -> Chunks:
        yield from self._close()
        # Only now, as the page runs a tool at once and its result must find the call stored.
        for call in self._reply.message.tool_calls:
            given = parse_object(call.arguments) if ended.status == "succeeded" else None
            named = {"toolCallId": call.id, "toolName": call.name}
            if given is None:
                failed = {"input": call.arguments, "errorText": BAD_INPUT}
                yield {"type": "tool-input-error", **named, **failed}
            else:
                yield {"type": "tool-input-available", **named, "input": given}
        yield {"type": "finish-step"}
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
            return "interrupted" if self._calls else "stop"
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
                yield {"type": "tool-input-start", "toolName": part["type"][5:], **call}
                yield {"type": "tool-input-delta", "inputTextDelta": to_json(part["input"]), **call}
                if "output" in part:
                    yield {"type": "tool-output-available", "output": part["output"], **call}
                elif "errorText" in part:
                    yield {"type": "tool-output-error", "errorText": part["errorText"], **call}
            case _:
                yield part
