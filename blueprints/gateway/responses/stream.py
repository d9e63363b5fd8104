"""A run as the events of an OpenAI response.

They are always rendered from the log's first event, so their numbers are the same on any worker.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from blueprints.gateway.responses import render
from blueprints.gateway.responses.items import (
    item_id,
    message_item,
    output_item,
    output_text,
    summary_text,
    with_result,
)
from blueprints.http.streaming import DONE, HasDroppedOutput, frame
from core.events import (
    Ended,
    Event,
    NativeOutput,
    ReasoningDelta,
    Signed,
    StartedOver,
    TextDelta,
    ToolDelta,
    ToolEnded,
    ToolStart,
)
from core.ids import bare
from core.json import Json
from core.messages import Native, Reasoning, Text, ToolCall, ToolResult
from core.reply import MessageBuilder, Reply
from engine.responses.request import ResponseParams
from engine.responses.segments import ITEMS_PER_SEGMENT, SEARCH, Segment
from models.runs import RunInfo
from providers.dialects.responses.tool_calls import CUSTOM, FUNCTION

NamedEvent = Iterator[tuple[str, Json]]


@dataclass(eq=False)
class _Item:
    """One part of the reply. Parts begin and end where they do in a `MessageBuilder`."""

    kind: Any
    id: str
    index: int | None = None  # in the output, once the client knows of it
    type: str = ""  # the same
    has_text: bool = False
    is_signed: bool = False
    builder: MessageBuilder = field(default_factory=MessageBuilder)  # of this part alone

    def event(self, name: str, /, **fields: Any) -> tuple[str, Json]:
        return name, {"item_id": self.id, "output_index": self.index, **fields}

    def folded(self, status: str) -> Json | None:
        return output_item(self.builder.message().parts[0], self.id, status, self.builder.logprobs)


class ResponseEvents:
    def __init__(
        self, info: RunInfo, params: ResponseParams, starting_after: int = -1, segment: int = 0
    ) -> None:
        self._info = info
        self._segment = segment
        self._events_of = Segment(info.id, params.request, segment)
        self._params = params
        self._starting_after = starting_after
        self._number = -1
        self._reply = Reply()
        self._items: list[_Item] = []
        self._newest: dict[type, _Item] = {}
        self._calls: dict[int, _Item] = {}
        self._shown = 0

    def __call__(self, logged: Event) -> Iterator[bytes]:
        for event in self._events_of(logged):
            yield from self._frames(event)
        # A number cannot tell whether the client had the old output or the new.
        is_resumed_past = self._events_of.is_current and self._starting_after > self._number
        if isinstance(logged, StartedOver) and is_resumed_past:
            self._number = self._starting_after
            raise HasDroppedOutput

    def _frames(self, event: Event) -> Iterator[bytes]:
        for name, fields in self._named(event):
            self._number += 1
            kind = name if name == "error" else f"response.{name}"
            data = {"type": kind, "sequence_number": self._number, **fields}
            yield frame(data, kind) if self._number > self._starting_after else b""
        if isinstance(event, Ended):
            yield DONE

    def _named(self, event: Event) -> NamedEvent:
        if self._number < 0:
            yield from (self._snapshot("created"), self._snapshot("in_progress"))
        self._reply.add(event)
        match event:
            case TextDelta():
                yield from self._text(event)
            case ReasoningDelta():
                yield from self._thought(event)
            case Signed():
                yield from self._sign(event)
            case ToolStart() | NativeOutput():
                yield from self._other(event)
            case ToolDelta() if event.index in self._calls:
                (item := self._calls[event.index]).builder.add(event)
                if item.type == FUNCTION:  # the others' input is known only when it is whole
                    yield item.event("function_call_arguments.delta", delta=event.arguments)
                elif item.type == "mcp_call":
                    yield item.event("mcp_call_arguments.delta", delta=event.arguments)
                    yield item.event("mcp_call_arguments.done", arguments=event.arguments)
            case ToolEnded():
                yield from self._result(event.result)
            case Ended():
                yield from self._ending(event)

    def _text(self, delta: TextDelta) -> NamedEvent:
        yield from self._grow(Text)
        (item := self._items[-1]).builder.add(delta)
        if delta.text and item.index is None:
            yield from self._show(item, message_item(item.id, "in_progress", []))
            yield item.event("content_part.added", content_index=0, part=output_text(""))
        if item.index is not None:
            logprobs = (delta.logprobs or {}).get("content") or []
            yield item.event(
                "output_text.delta", content_index=0, delta=delta.text, logprobs=logprobs
            )

    def _thought(self, delta: ReasoningDelta) -> NamedEvent:
        yield from self._grow(Reasoning)
        (item := self._items[-1]).builder.add(delta)
        if delta.text and not item.has_text:
            item.has_text = True
            yield item.event("reasoning_summary_part.added", summary_index=0, part=summary_text(""))
        if delta.text:
            yield item.event("reasoning_summary_text.delta", summary_index=0, delta=delta.text)

    def _sign(self, signed: Signed) -> NamedEvent:
        """If its item is already done, the signature shows only in the last event."""
        kind = Text if signed.on == "text" else Reasoning
        if kind not in self._newest or self._newest[kind].is_signed:
            yield from self._begin(kind)
        self._newest[kind].is_signed = True
        self._newest[kind].builder.add(signed)

    def _other(self, event: ToolStart | NativeOutput) -> NamedEvent:
        yield from self._begin(ToolCall if isinstance(event, ToolStart) else Native)
        (item := self._items[-1]).builder.add(event)
        if isinstance(event, ToolStart):
            self._calls[event.index] = item
        yield from self._show(item, item.folded("in_progress"))
        if item.type in ("mcp_call", "mcp_list_tools"):
            yield item.event(f"{item.type}.in_progress")
        elif item.id.startswith(f"{SEARCH}_{bare(self._info.id)}"):
            for state in ("in_progress", "searching", "completed"):
                yield item.event(f"file_search_call.{state}")

    def _result(self, result: ToolResult) -> NamedEvent:
        yield from self._begin(ToolResult)
        self._newest.clear()  # a later step's signature is not this one's
        for item in self._calls.values():
            part = item.builder.message().parts[0]
            if isinstance(part, ToolCall) and part.id == result.call_id:
                whole = with_result(item.folded("completed"), part, {part.id: result})
                yield from _closing(item, whole)

    def _grow(self, kind: type) -> NamedEvent:
        if not self._items or self._items[-1].kind is not kind or self._items[-1].is_signed:
            yield from self._begin(kind)

    def _begin(self, kind: type) -> NamedEvent:
        if self._items and (last := self._items[-1]).kind not in (ToolCall, ToolResult):
            yield from _closing(last, last.folded("completed"))
        item = _Item(
            kind, item_id(kind, self._info.id, self._segment * ITEMS_PER_SEGMENT + len(self._items))
        )
        self._items.append(item)
        self._newest[kind] = item
        if kind is Reasoning:
            yield from self._show(item, output_item(Reasoning(""), item.id, "in_progress"))

    def _show(self, item: _Item, empty: Json | None) -> NamedEvent:
        if empty:
            item.index, self._shown = self._shown, self._shown + 1
            item.id, item.type = empty["id"], str(empty.get("type"))
            yield "output_item.added", {"output_index": item.index, "item": empty}

    def _ending(self, ended: Ended) -> NamedEvent:
        if ended.failure:  # no item is closed: an SDK would try to parse half an answer
            error = {"code": ended.failure.code, "message": ended.failure.message, "param": None}
            # Documented as flat, but the SDKs read it nested.
            yield "error", error | {"error": error}
        else:
            final = render.output(self._info.id, self._reply, self._segment)
            for item, whole in zip(self._items, final, strict=True):
                is_open = item.kind is ToolCall or item is self._items[-1]
                if is_open and item.type != "mcp_call":
                    yield from _closing(item, whole)
        status = render.status_of(self._reply)
        yield self._snapshot(status if status in ("failed", "incomplete") else "completed")

    def _snapshot(self, name: str) -> tuple[str, Json]:
        response = render.response(self._info, self._params, self._reply, self._segment)
        return name, {"response": response}


def _closing(item: _Item, whole: Json | None) -> NamedEvent:
    if whole is None:
        return
    if item.kind is Text:
        [part] = whole["content"]
        for index, annotation in enumerate(part["annotations"]):
            note = {"annotation_index": index, "annotation": annotation}
            yield item.event("output_text.annotation.added", content_index=0, **note)
        content = {"text": part["text"], "logprobs": part["logprobs"]}
        yield item.event("output_text.done", content_index=0, **content)
        yield item.event("content_part.done", content_index=0, part=part)
    elif item.kind is Reasoning and whole["summary"]:
        [part] = whole["summary"]
        yield item.event("reasoning_summary_text.done", summary_index=0, text=part["text"])
        yield item.event("reasoning_summary_part.done", summary_index=0, part=part)
    elif item.kind is ToolCall and item.type == CUSTOM:
        yield item.event("custom_tool_call_input.delta", delta=whole["input"])
        yield item.event("custom_tool_call_input.done", input=whole["input"])
    elif item.type in ("mcp_call", "mcp_list_tools"):
        yield item.event(f"{item.type}.{'failed' if whole.get('error') else 'completed'}")
    elif item.type == FUNCTION:
        call = {"name": whole["name"], "arguments": whole["arguments"]}
        yield item.event("function_call_arguments.done", **call)
    yield "output_item.done", {"output_index": item.index, "item": whole}
