"""A run as a Gemini response, whole or in chunks."""

from collections.abc import Iterable, Iterator

import msgspec

from blueprints.http.streaming import frame
from core import signatures
from core.events import Ended, Event, NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, drop_none, other_fields, parse_object
from core.messages import Message, Native, Part, Reasoning, Signature, Text, fields_for
from core.reply import MessageBuilder, Reply
from core.request import GEMINI
from models.runs import RunInfo
from providers.dialects.base import token_count
from schemas.gateway.gemini import gemini_error

# Google's Python SDK parses a comment line as JSON. Blank lines suit events and arrays alike.
HEARTBEAT = b"\n\n"
_FINISH_REASONS = {"length": "MAX_TOKENS", "content_filter": "SAFETY"}


def response(info: RunInfo, reply: Reply, include_thoughts: bool) -> Json:
    candidates = [
        _finished(index, builder, _content_parts(builder.message().parts, include_thoughts))
        for index, builder in sorted(reply.choices.items())
    ]
    return _payload(info, candidates) | _totals(reply)


class Chunks:
    """Renders one run's events in order. Calls come whole, in the last chunk."""

    def __init__(self, info: RunInfo, include_thoughts: bool) -> None:
        self._info = info
        self._include_thoughts = include_thoughts
        self._reply = Reply()
        self._separator = b"["

    def as_events(self, event: Event) -> Iterator[bytes]:
        if chunk := self._chunk(event):
            yield frame(chunk)

    def as_array(self, event: Event) -> Iterator[bytes]:
        if chunk := self._chunk(event):
            yield self._separator + msgspec.json.encode(chunk)
            self._separator = b",\n"
        if isinstance(event, Ended):
            yield b"]"

    def _chunk(self, event: Event) -> Json | None:
        self._reply.add(event)
        part: Part
        match event:
            case TextDelta():
                part = Text(event.text)
            case ReasoningDelta():
                part = Reasoning(event.text)
            case Signed() if event.signature.value or event.on == "reasoning":
                part = (Text if event.on == "text" else Reasoning)("", event.signature)
            case NativeOutput():
                part = event.part
            case Ended():
                return gemini_error(event.failure.error()) if event.failure else self._last()
            case _:
                return None
        parts = _content_parts([part], self._include_thoughts)
        return _payload(self._info, [_candidate(event.choice, parts)]) if parts else None

    def _last(self) -> Json:
        builders = sorted(self._reply.choices.items())
        candidates = [_finished(index, builder, []) for index, builder in builders]
        return _payload(self._info, candidates) | _totals(self._reply)


def _payload(info: RunInfo, candidates: list[Json]) -> Json:
    return {"candidates": candidates, "modelVersion": info.model, "responseId": info.id}


def _candidate(index: int, parts: list[Json]) -> Json:
    return {"content": {"role": "model", "parts": parts}, "index": index}


def _finished(index: int, builder: MessageBuilder, spoken: list[Json]) -> Json:
    message = builder.message()
    calls = _calls(message)
    reason = _FINISH_REASONS.get(builder.stop.reason if builder.stop else "stop", "STOP")
    if builder.stop and reason == "STOP" and len(calls) < len(message.tool_calls):
        reason = "MALFORMED_FUNCTION_CALL"
    ending: Json = {"finishReason": reason} | fields_for(GEMINI, builder.stop).get("candidate", {})
    # The SDK's chats forget a turn that has a chunk without parts.
    return _candidate(index, spoken + calls or [{"text": ""}]) | ending


def _content_parts(parts: Iterable[Part], include_thoughts: bool) -> list[Json]:
    wire = []
    for part in parts:
        match part:
            case Text():
                is_signed = part.signature and part.signature.value
                wire.append(_signed({"text": part.text}, part.signature if is_signed else None))
            case Reasoning() if include_thoughts or (
                part.signature and part.signature.dialect == GEMINI
            ):
                wire.append(_signed({"text": part.text, "thought": True}, part.signature))
            case Native() if part.dialect == GEMINI:
                wire.append(part.data)
    return wire


def _calls(message: Message) -> list[Json]:
    """A call whose arguments are cut off or broken is left out."""
    calls = [
        _signed({"functionCall": {"id": call.id, "name": call.name, "args": args}}, call.signature)
        for call in message.tool_calls
        if (args := parse_object(call.arguments)) is not None
    ]
    is_geminis = any(
        call.signature and call.signature.dialect == GEMINI for call in message.tool_calls
    )
    if calls and not is_geminis and (message.reasoning or signatures.is_signed(message)):
        # Clients may drop thoughts or never see them, but they all return this signature.
        calls[0]["thoughtSignature"] = signatures.wrap(signatures.reasoning_of(message))
    return calls


def _signed(part: Json, signature: Signature | None) -> Json:
    return part | drop_none(thoughtSignature=signature and signatures.for_client(signature, GEMINI))


def _totals(reply: Reply) -> Json:
    fields = other_fields(fields_for(GEMINI, reply.choices[0].stop), ["candidate"])
    usage = _usage(reply.usage, fields.get("usageMetadata", {}))
    return fields | drop_none(usageMetadata=usage, interrupted=reply.interrupted or None)


def _usage(usage: Usage, details: Json) -> Json:
    return details | drop_none(
        promptTokenCount=max(0, usage.input - token_count(details, "toolUsePromptTokenCount")),
        cachedContentTokenCount=usage.cached or None,
        candidatesTokenCount=max(0, usage.output - usage.reasoning),
        thoughtsTokenCount=usage.reasoning or None,
        totalTokenCount=usage.total,
        estimated=usage.estimated or None,
    )
