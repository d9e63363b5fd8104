"""The OpenAI Responses API, used without state at the vendor."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec

from core.events import FinishReason, NativeOutput, ReasoningDelta, Signed, TextDelta, Usage
from core.json import Json, drop_none, other_fields
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, fields_for
from core.pacing import paced
from core.request import RESPONSES, ChatRequest, OutputFormat, Thinking, Tool
from providers.dialects.base import (
    Dialect,
    Events,
    Reader,
    as_text,
    native_tool,
    token_count,
    untranslatable,
)
from providers.target import Target

_INCOMPLETE: dict[str, FinishReason] = {"content_filter": "content_filter"}
MESSAGE_FIELDS = ("type", "id", "status", "role", "content")
CALL_FIELDS = ("type", "id", "status", "call_id", "name", "arguments")


class ResponsesReader(Reader):
    def __init__(self, target: Target) -> None:
        super().__init__(target)
        # Items are keyed by position. Whatever was not streamed is taken from the finished item.
        self._streamed: set[Any] = set()
        self._finished: set[Any] = set()
        self._call_of: dict[Any, int] = {}
        self._current: Any = None
        self._refused = False

    def read_event(self, payload: Json) -> Events:
        kind = as_text(payload.get("type")).removeprefix("response.")
        if kind == "output_item.added":
            self._current = payload["item"].get("id")
            if payload["item"].get("type") == "message":
                yield from self.begin_text()
        key = payload.get("output_index", self._current)
        if kind.endswith(".delta") and payload.get("delta"):
            self._streamed.add(key)
            yield from self._delta(kind.removesuffix(".delta"), payload, key)
        elif kind == "output_item.added" and payload["item"].get("type") == "function_call":
            yield from self._start(payload["item"], key)
        elif kind == "output_item.done":
            yield from self._item(payload["item"], key)
        elif kind in ("completed", "incomplete", "failed"):
            self.ended = True
            yield from self.read_body({"status": kind} | payload["response"])
        elif kind == "error" or payload.get("error"):
            raise self.failure(payload.get("error") or payload)

    def read_body(self, payload: Json) -> Events:
        output = enumerate(payload.get("output") or ())
        for position, item in [(at, item) for at, item in output if not self._is_known(item)]:
            yield from self._item(item, position)
        if usage := payload.get("usage"):
            yield _usage(usage)
        status = payload.get("status")
        if payload.get("error") or status in ("failed", "cancelled"):
            raise self.failure(payload.get("error") or f"The response is {status}.")
        if status == "incomplete":
            reason = (payload.get("incomplete_details") or {}).get("reason", "")
            yield from self.stop(_INCOMPLETE.get(reason, "length"))
        elif status == "completed" or (status is None and payload.get("output")):
            yield from self.stop("content_filter" if self._refused else "stop")

    def _is_known(self, item: Json) -> bool:
        """The final list's ids and positions need not match the stream's, so compare by type."""
        return item.get("type") in self._finished or None in self._streamed

    def _delta(self, kind: str, payload: Json, key: Any) -> Events:
        if kind in ("output_text", "refusal"):
            self._refused |= kind == "refusal"
            yield _text(payload["delta"], payload.get("logprobs"))
        elif kind in ("reasoning_summary_text", "reasoning_text", "reasoning"):
            yield ReasoningDelta(as_text(payload["delta"]))
        elif kind == "function_call_arguments":
            yield from self.arguments(self._call_of[key], payload["delta"])

    def _start(self, item: Json, key: Any) -> Events:
        if key not in self._call_of:
            call_id, fields = item.get("call_id") or item.get("id"), other_fields(item, CALL_FIELDS)
            start = self.start_call(call_id, item.get("name"), fields=fields)
            self._call_of[key] = start.index
            yield start

    def _item(self, item: Json, key: Any) -> Events:
        kind, content = item.get("type"), item.get("content") or []
        unseen = key not in self._streamed and item.get("id") not in self._streamed
        self._finished.add(kind)
        if kind == "function_call":
            key = item.get("id") if item.get("id") in self._call_of else key
            yield from self._start(item, key)
            yield from self.arguments(self._call_of[key], unseen and item.get("arguments"))
        elif kind == "message":
            yield from self._message(item, content, unseen)
        elif kind == "reasoning":
            for part in [*(item.get("summary") or ()), *content] if unseen else ():
                yield ReasoningDelta(as_text(part.get("text")))
            if encrypted := item.get("encrypted_content"):
                yield Signed(self.signature(encrypted, item_id=as_text(item.get("id")) or None))
            elif content:
                yield Signed(self.signature("", form="plain"))
        else:
            yield NativeOutput(Native(RESPONSES, item))

    def _message(self, item: Json, content: list[Json], unseen: bool) -> Events:
        if unseen:
            yield from self.begin_text()
        length, annotations = 0, []
        for part in content:
            self._refused |= part.get("type") == "refusal"
            text = as_text(part.get("text") or part.get("refusal"))
            if text and unseen:
                yield _text(text, part.get("logprobs"))
            annotations += [_shifted(note, length) for note in part.get("annotations") or ()]
            length += len(text)
        if length or not unseen:
            yield from self.end_text(
                other_fields(item | {"annotations": annotations}, MESSAGE_FIELDS)
            )


def _shifted(annotation: Json, by: int) -> Json:
    """A message's parts become one text."""
    offsets = (name for name in ("start_index", "end_index") if annotation.get(name) is not None)
    return annotation | {name: annotation[name] + by for name in offsets}


def _text(text: Any, logprobs: Any) -> TextDelta:
    return TextDelta(as_text(text), logprobs={"content": logprobs} if logprobs else None)


def _usage(usage: Json) -> Usage:
    cache = usage.get("input_tokens_details")
    return Usage(
        token_count(usage, "input_tokens"),
        token_count(usage, "output_tokens"),
        token_count(cache, "cached_tokens"),
        token_count(cache, "cache_write_tokens"),
        token_count(usage.get("output_tokens_details"), "reasoning_tokens"),
    )


class Responses(Dialect):
    name = RESPONSES
    history_field = "input"
    reader = ResponsesReader
    supports_audio = False

    def path(self, target: Target, stream: bool) -> str:
        return target.path or "/responses"

    def body(self, request: ChatRequest, messages: list[Message], target: Target) -> Json:
        if request.n > 1 or request.stop:
            raise untranslatable("n" if request.n > 1 else "stop", target)
        reasons = target.thinking(Thinking(on=True)) is not None
        include = ["reasoning.encrypted_content"] if reasons else []
        if request.logprobs is not None:
            include.append("message.output_text.logprobs")
        forced = request.forced_tool and {"type": "function", "name": request.forced_tool}
        return drop_none(
            input=[item for message in paced(messages) for item in _items(message, target)],
            tools=[_tool(tool, target) for tool in request.tools] or None,
            tool_choice=(forced or request.tool_choice) if request.tools else None,
            parallel_tool_calls=request.parallel_tool_calls if request.tools else None,
            text=request.output and {"format": _format(request.output)},
            reasoning=_reasoning(request, target),
            max_output_tokens=request.max_tokens,
            temperature=request.temperature,
            top_p=request.top_p,
            top_logprobs=request.logprobs or None,
            include=include or None,
            store=False,
        )


def _items(message: Message, target: Target) -> Iterator[Json]:
    if message.role == "assistant":
        # Reasoning that nothing follows is refused.
        last = max(i for i, part in enumerate(message.parts) if not isinstance(part, Reasoning))
        yield from filter(None, map(_output_item, message.parts[: last + 1]))
    elif message.role == "tool":
        for result in message.tool_results:
            output = _content(result.content, target) if result.media else result.text
            answer = {"type": "function_call_output", "call_id": result.call_id, "output": output}
            yield result.extra | answer
    else:
        yield message.extra | {"role": message.role, "content": _content(message.parts, target)}


def _output_item(part: Part) -> Json | None:
    match part:
        case Text():
            content = [{"type": "output_text", "text": part.text}]
            # Annotations may name files at the vendor, and the model does not need them back.
            fields = other_fields(fields_for(RESPONSES, part.signature), ["annotations"])
            return fields | {"type": "message", "role": "assistant", "content": content}
        case ToolCall():
            call = {"call_id": part.id, "name": part.name, "arguments": part.arguments}
            return fields_for(RESPONSES, part) | {"type": "function_call", **call}
        case Reasoning() if part.signature and part.signature.form == "plain":
            content = [{"type": "reasoning_text", "text": part.text}]
            return {"type": "reasoning", "summary": [], "content": content}
        case Reasoning() if part.signature and part.signature.value:
            return drop_none(
                type="reasoning",
                id=part.signature.item_id,
                summary=[{"type": "summary_text", "text": part.text}] if part.text else [],
                encrypted_content=part.signature.value,
            )
        case Native():
            return part.data
    return None


def _content(parts: Sequence[Part], target: Target) -> list[Json]:
    return [_part(part, target) for part in paced(parts) if isinstance(part, Text | Media | Native)]


def _part(part: Text | Media | Native, target: Target) -> Json:
    if isinstance(part, Native):
        return part.data
    if isinstance(part, Text):
        return part.extra | {"type": "input_text", "text": part.text}
    return part.extra | _media(part, target)


def _media(part: Media, target: Target) -> Json:
    if part.kind == "image":
        return {"type": "input_image", "image_url": part.uri, "detail": part.detail or "auto"}
    if part.kind == "audio":
        raise untranslatable("input_audio", target)
    if part.url:
        return {"type": "input_file", "file_url": part.url}
    return {"type": "input_file", "filename": part.filename or "document", "file_data": part.uri}


def _tool(tool: Tool | Native, target: Target) -> Json:
    if isinstance(tool, Native):
        return native_tool(tool, target)
    # Tools are strict here unless they say otherwise, and lax everywhere else.
    return tool.extra | drop_none(
        type="function",
        name=tool.name,
        description=tool.description,
        parameters=tool.schema,
        strict=bool(tool.strict),
    )


def _format(output: OutputFormat) -> Json:
    if output.schema is None:
        return {"type": "json_object"}
    return drop_none(type="json_schema", **msgspec.structs.asdict(output))


def _reasoning(request: ChatRequest, target: Target) -> Json | None:
    if (thinking := target.thinking(request.thinking)) is None:
        return None
    if not thinking.on:
        return {"effort": "none"}
    if request.dialect == RESPONSES and (thinking.level or "reasoning" in request.hints):
        return drop_none(effort=thinking.level)  # a Responses client asks for a summary itself
    return {"effort": thinking.level or "medium", "summary": "auto"}
