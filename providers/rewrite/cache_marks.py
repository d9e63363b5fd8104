"""Marks where a prompt may be cached, for the vendors that cache only what is marked."""

from collections.abc import Iterator
from typing import Any, cast

from msgspec.structs import replace

from core import tokens
from core.files import last_question
from core.json import Json
from core.messages import Media, Message, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import ChatRequest, Tool
from providers.dialects.writing import MARK, OPENAI_MARK, USUAL_MARK, mark_in

_MAX_MARKS = 4
_Markable = Text | Media | ToolCall | ToolResult


def unmarked(message: Message) -> Message:
    """For stored history, in which the marks of all earlier turns would add up."""

    def bare(holder: Any) -> Any:
        extra = getattr(holder, "extra", {})
        if not mark_in(extra):
            return holder
        rest = {name: value for name, value in extra.items() if name not in (MARK, OPENAI_MARK)}
        return replace(holder, extra=rest)

    return cast(Message, bare(message.with_parts(map(bare, message.parts))))


def placed(request: ChatRequest, is_translated: bool) -> ChatRequest:
    """With the client's marks where this vendor reads them, or else with ours in a conversation."""
    if not (is_translated or request.is_conversation):
        return request
    messages = list(request.messages)
    if is_translated:
        messages = [_marked(m, mark) if (mark := mark_in(m.extra)) else m for m in paced(messages)]
    own = list(_marked_positions(messages))
    own_count = len(own) + sum(bool(mark_in(t.extra)) for t in request.tools if isinstance(t, Tool))
    for position in own[: max(0, own_count - _MAX_MARKS)] if is_translated else ():
        messages[position] = unmarked(messages[position])
    if messages and (whole := mark_in(request.hints)):
        if is_translated and own_count < _MAX_MARKS:
            messages[-1] = _marked(messages[-1], whole)
    elif messages and request.is_conversation and not own_count:
        for position in _our_positions(request):
            messages[position] = _marked(messages[position], USUAL_MARK)
    return replace(request, messages=tuple(messages))


def _marked_positions(messages: list[Message]) -> Iterator[int]:
    """A message's, once for each mark in it."""
    for position, message in enumerate(paced(messages)):
        marked = (p for p in message.parts if isinstance(p, _Markable) and mark_in(p.extra))
        yield from (position for _ in marked)


def _our_positions(request: ChatRequest) -> Iterator[int]:
    """The end, which the next turn begins with, and the part that other conversations share."""
    first = request.messages[0]
    shared = replace(request, messages=(first,))
    if first.role == "system" and tokens.in_request(shared) >= tokens.MIN_CACHED:
        yield 0
    # The passages in a question are not in the next turn's copy of it.
    question = last_question(request.messages) if request.retrieval else None
    yield from [question - 1] if question else ()
    yield len(request.messages) - 1


def _marked(message: Message, mark: Json) -> Message:
    parts = list(message.parts)
    for index, part in reversed(list(enumerate(parts))):
        if isinstance(part, _Markable) and not (isinstance(part, Text) and not part.text.strip()):
            parts[index] = replace(part, extra=part.extra | mark)
            break
    return replace(message, parts=tuple(parts))
