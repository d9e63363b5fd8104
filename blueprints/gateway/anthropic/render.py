"""A run as an Anthropic message, whole or in events."""

from collections.abc import Iterator
from typing import Any

from blueprints.http.streaming import frame
from core import signatures
from core.events import (
    Ended,
    Event,
    NativeOutput,
    ReasoningDelta,
    Signed,
    TextDelta,
    ToolDelta,
    ToolStart,
    Usage,
)
from core.ids import bare
from core.json import Json, drop_none, merged, parse_object, to_json
from core.messages import Native, Part, Reasoning, Signature, Text, ToolCall, fields_for
from core.reply import Reply
from core.request import ANTHROPIC
from models.runs import RunInfo
from providers.dialects.anthropic.writer import DIRECT_CALLER
from schemas.gateway.anthropic import anthropic_error

Frames = Iterator[bytes]
_Content = TextDelta | ReasoningDelta | ToolStart | ToolDelta | Signed | NativeOutput

_IN_DELTA = ("stop_reason", "stop_sequence", "stop_details", "container")
# Anthropic's schema requires these, even as null.
_NO_STOP = dict.fromkeys(_IN_DELTA)
_NO_RUNNING_USAGE = dict.fromkeys(("output_tokens_details", "server_tool_use"))
_NO_USAGE = _NO_RUNNING_USAGE | dict.fromkeys(("cache_creation", "inference_geo", "service_tier"))
_STOP_REASONS = {"length": "max_tokens", "tool_calls": "tool_use", "content_filter": "refusal"}


def message(info: RunInfo, reply: Reply) -> Json:
    content: list[Json] = []
    for part in reply.message.parts:
        if isinstance(part, ToolCall) and part.signature:
            if not content or content[-1].get("signature") != "":
                content.append(_thinking())
            content[-1]["signature"] = _call_signature(part)
        if block := _block(part):
            content.append(block)
    return _ending(reply, _NO_USAGE) | _identity(info) | {"content": content}


class Events:
    """Renders one run's events in order."""

    def __init__(self, info: RunInfo) -> None:
        self._opening: Json | None = _identity(info) | _NO_STOP | {"content": []}
        self._reply = Reply()
        self._blocks = _Blocks()

    def __call__(self, event: Event) -> Frames:
        self._reply.add(event)
        if isinstance(event, _Content):
            yield self._begin()
            yield from self._blocks.add(event)
        elif isinstance(event, Ended):
            yield self._begin()
            yield from self._ending(event)

    def ping(self) -> bytes:
        return self._begin() + _event("ping")

    def _begin(self) -> bytes:
        if self._opening is None:
            return b""
        opening, self._opening, routed = self._opening, None, self._reply.routed
        usage = _NO_USAGE | _usage((routed and routed.usage) or Usage())
        return _event("message_start", message=opening | {"usage": usage})

    def _ending(self, ended: Ended) -> Frames:
        if ended.failure:
            yield frame(anthropic_error(ended.failure.error()), "error")
            return
        yield from self._blocks.finish()
        ending = _ending(self._reply, _NO_RUNNING_USAGE)
        delta = {name: ending.pop(name) for name in _IN_DELTA}
        yield frame({"type": "message_delta", "delta": delta} | ending, "message_delta")
        yield _event("message_stop")


class _Blocks:
    """Content blocks come strictly one after another, though a vendor may interleave its calls."""

    def __init__(self) -> None:
        self._index = -1
        self._open: str | None = None  # the type of the block that is open
        self._call: int | None = None  # the latest call to have a block
        self._arguments: list[str] = []
        self._waiting: list[_Content] = []  # what came while the open call was unfinished

    def add(self, event: _Content) -> Frames:
        is_the_calls_own = isinstance(event, ToolDelta) and event.index == self._call
        if is_the_calls_own or not (self._waiting or self._is_mid_call()):
            yield from self._render(event)
        else:
            self._waiting.append(event)

    def finish(self) -> Frames:
        pieces: dict[int, list[ToolDelta]] = {}
        for event in self._waiting:
            if isinstance(event, ToolDelta):
                pieces.setdefault(event.index, []).append(event)
        for event in self._waiting:
            if not isinstance(event, ToolDelta):
                yield from self._render(event)
            for piece in pieces.get(event.index, ()) if isinstance(event, ToolStart) else ():
                yield from self._render(piece)
        yield from self._close()

    def _is_mid_call(self) -> bool:
        return self._open == "tool_use" and parse_object("".join(self._arguments)) is None

    def _render(self, event: _Content) -> Frames:
        match event:
            case TextDelta():
                yield from self._within(_text())
                yield self._delta("text_delta", text=event.text)
            case ReasoningDelta():
                yield from self._within(_thinking())
                yield self._delta("thinking_delta", thinking=event.text)
            case ToolStart():
                if event.signature:
                    yield from self._sign(_call_signature(event))
                yield from self._start(_tool_use(event, {}))
                self._call, self._arguments = event.index, []
            case ToolDelta() if self._open == "tool_use" and event.index == self._call:
                self._arguments.append(event.arguments)
                yield self._delta("input_json_delta", partial_json=event.arguments)
            case Signed(on="reasoning"):
                yield from self._signed_reasoning(event.signature)
            case Signed() if self._open == "text" and not event.signature.value:
                for citation in fields_for(ANTHROPIC, event.signature).get("citations", ()):
                    yield self._delta("citations_delta", citation=citation)
                yield from self._close()
            case NativeOutput() if event.part.dialect == ANTHROPIC:
                yield from self._native(event.part.data)

    def _signed_reasoning(self, signature: Signature) -> Frames:
        if signature.form == "redacted":
            yield from self._start(_reasoning(Reasoning("", signature)))
        # Some vendors sign at the very end. Only a tool loop needs that, and an answer should
        # end with its text.
        elif signature.dialect == ANTHROPIC or self._open != "text" or self._call is not None:
            yield from self._sign(signatures.for_client(signature, ANTHROPIC))

    def _sign(self, token: str) -> Frames:
        yield from self._within(_thinking())
        yield self._delta("signature_delta", signature=token)
        yield from self._close()

    def _native(self, block: Json) -> Frames:
        yield from self._start(block | {"input": {}} if "input" in block else block)
        if "input" in block:
            yield self._delta("input_json_delta", partial_json=to_json(block["input"]))
        yield from self._close()

    def _within(self, block: Json) -> Frames:
        if self._open != block["type"]:
            yield from self._start(block)

    def _start(self, block: Json) -> Frames:
        yield from self._close()
        self._index, self._open = self._index + 1, str(block.get("type"))
        yield _event("content_block_start", index=self._index, content_block=block)

    def _delta(self, kind: str, **fields: Any) -> bytes:
        return _event("content_block_delta", index=self._index, delta={"type": kind, **fields})

    def _close(self) -> Frames:
        if self._open is not None:
            self._open = None
            yield _event("content_block_stop", index=self._index)


def _event(kind: str, **fields: Any) -> bytes:
    return frame({"type": kind, **fields}, kind)


def _identity(info: RunInfo) -> Json:
    identity = {"id": f"msg_{bare(info.id)}", "type": "message"}
    return identity | {"role": "assistant", "model": info.model}


def _block(part: Part) -> Json | None:
    match part:
        case Text() if part.text:
            return _text(part.text) | fields_for(ANTHROPIC, part.signature)
        case Reasoning():
            return _reasoning(part)
        case ToolCall():
            return _tool_use(part, parse_object(part.arguments) or {})
        case Native() if part.dialect == ANTHROPIC:
            return part.data
    return None


def _reasoning(part: Reasoning) -> Json:
    token = signatures.for_client(part.signature, ANTHROPIC) if part.signature else ""
    if part.signature and part.signature.form == "redacted":
        return {"type": "redacted_thinking", "data": token}
    return _thinking(part.text, token)


def _text(text: str = "") -> Json:
    return {"type": "text", "text": text, "citations": None}


def _thinking(text: str = "", token: str = "") -> Json:
    return {"type": "thinking", "thinking": text, "signature": token}


def _tool_use(call: ToolCall | ToolStart, arguments: Json) -> Json:
    fields = {"caller": DIRECT_CALLER} | fields_for(ANTHROPIC, call)
    return fields | {"type": "tool_use", "id": call.id, "name": call.name, "input": arguments}


def _call_signature(call: ToolCall | ToolStart) -> str:
    """A tool_use block has no signature field, so the thinking block before it carries that."""
    return signatures.wrap(ToolCall(call.id, call.name, "", call.signature))


def _ending(reply: Reply, unknown_usage: Json) -> Json:
    usage = unknown_usage | _usage(reply.usage)
    ours = _NO_STOP | _stop(reply) | drop_none(usage=usage, interrupted=reply.interrupted or None)
    return merged(ours, fields_for(ANTHROPIC, reply.choices[0].stop))


def _stop(reply: Reply) -> Json:
    stop = reply.choices[0].stop  # only an interrupted reply has none
    if stop and stop.sequence:
        return {"stop_reason": "stop_sequence", "stop_sequence": stop.sequence}
    return {"stop_reason": _STOP_REASONS.get(stop.reason if stop else "stop", "end_turn")}


def _usage(usage: Usage) -> Json:
    return drop_none(
        input_tokens=max(0, usage.input - usage.cached - usage.cache_written),
        cache_read_input_tokens=usage.cached,
        cache_creation_input_tokens=usage.cache_written,
        output_tokens=usage.output,
        output_tokens_details={"thinking_tokens": usage.reasoning} if usage.reasoning else None,
        estimated=usage.estimated or None,
    )
