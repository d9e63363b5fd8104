"""Makes any history, stored or client-sent, one that the vendor it goes to will accept."""

from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from msgspec.structs import replace

from core.errors import Invalid
from core.json import Json
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Text,
    ToolCall,
    ToolResult,
    once_per_message,
)
from core.pacing import paced
from core.request import ChatRequest
from providers.catalogue.facts import REPEATED_ROLES, SYSTEM_ROLE
from providers.dialects import DIALECTS, SOURCES
from providers.dialects.writing import FILLER, decode_text, mark_in
from providers.rewrite import order
from providers.rewrite.history import without_reasoning
from providers.rewrite.pairing import paired
from providers.target import Target

# With one of these, a message needs no content.
_CONTENT_FIELDS = {"assistant": {"function_call", "audio"}, "system": {"output_config"}}


class _Recipient(NamedTuple):
    """All that decides what is sent of one message."""

    model: str
    dialect: str
    vendor: str
    takes_marks: bool
    has_same_dialect: bool  # as the request


def repair(request: ChatRequest, target: Target) -> list[Message]:
    """Messages with no empty or foreign parts, and each tool call followed by its one result."""
    dialect, is_own = DIALECTS[target.dialect], request.dialect == target.dialect
    takes_marks = dialect.takes_marks(target)
    to = _Recipient(target.model, target.dialect, target.vendor.kind, takes_marks, is_own)
    given = SOURCES[request.dialect].shown(request, target)
    messages = list(_with_content([_cleaned(message, to) or message for message in paced(given)]))
    if any(message.tool_calls or message.tool_results for message in paced(messages)):
        messages = paired(messages, target)
    is_particular = not {SYSTEM_ROLE, REPEATED_ROLES}.isdisjoint(target.facts.refuses)
    if is_particular or "system" in [message.role for message in messages[1:]]:
        messages = order.in_order(messages, request, target)
    messages = messages or [Message.of("user", FILLER)]
    instruction = dialect.instruction(request, target)
    return order.with_single_system([instruction, *messages], request) if instruction else messages


def _with_content(messages: list[Message]) -> Iterator[Message]:
    """A client may add a reply's reasoning to a conversation before the rest of it."""
    thoughts: tuple[Part, ...] = ()
    for message in paced(messages):
        is_reply = message.role == "assistant"
        if not _has_content(message):
            thoughts = thoughts + message.parts if is_reply else ()
            continue
        if thoughts and is_reply:
            rest = without_reasoning(message).parts  # which may have been restored to it
            message = replace(message, parts=(*thoughts, *rest))
        thoughts = ()
        yield message


def _has_content(message: Message) -> bool:
    for part in message.parts:
        if type(part) is not Reasoning:
            return True
    return not message.extra.keys().isdisjoint(_CONTENT_FIELDS.get(message.role, ()))


@once_per_message
def _cleaned(message: Message, to: _Recipient) -> Message | None:
    """None if it can go as it is."""
    if not message.extra and message.role != "system" and all(map(_is_plain, paced(message.parts))):
        return None
    parts = []
    for part in paced(message.parts):
        if isinstance(part, Native) and part.dialect != to.dialect:
            if message.role == "assistant":
                continue  # another vendor's bookkeeping
            part = SOURCES[part.dialect].media_in(part.data) or _refuse(part, message, to)
        part = _portable(part, to)
        if part != Text(""):
            parts.append(part)
    if to.has_same_dialect:
        return Message(message.role, tuple(parts), message.extra)
    if message.role == "system" and len(parts) > 1:
        return Message("system", order.as_one_text(parts))
    return Message(message.role, tuple(parts))


def _is_plain(part: Part) -> bool:
    """It has nothing that any vendor or dialect would object to, as most parts do."""
    if type(part) is Text:
        return bool(part.text) and not (part.extra or part.signature)
    if type(part) is ToolCall:
        return not (part.extra or part.signature)
    return type(part) is ToolResult and not part.extra and all(map(_is_plain, paced(part.content)))


def _refuse(part: Native, message: Message, to: _Recipient) -> NoReturn:
    kind = part.data.get("type") or next(iter(part.data), "")
    field = message.extra["field"] if message.extra.keys() == {"type", "field"} else "messages"
    raise Invalid(f"{field}: {to.model} cannot take a '{kind}' part.", field=field)


def _portable(part: Part, to: _Recipient) -> Part:
    if isinstance(part, Text | Reasoning | ToolCall) and (signature := part.signature):
        is_accepted = signature.dialect == to.dialect and signature.vendor in (None, to.vendor)
        part = part if is_accepted else replace(part, signature=None)
    if to.has_same_dialect or isinstance(part, Native):
        return part
    mark = mark_in(part.extra) if part.extra and to.takes_marks else {}
    if isinstance(part, ToolResult):
        marks = (mark_in(inner.extra) for inner in part.content if to.takes_marks)
        content = tuple(_plain(inner, to, {}) for inner in paced(part.content))
        return replace(part, content=content, extra=mark or next(filter(None, marks), {}))
    if isinstance(part, ToolCall | Reasoning):
        return replace(part, extra=mark)
    return _plain(part, to, mark)


def _plain(part: Text | Media, to: _Recipient, mark: Json) -> Text | Media:
    if isinstance(part, Media) and part.data and part.media_type.startswith("text/"):
        part = part if DIALECTS[to.dialect].takes_text_files else Text(decode_text(part))
    return part if part.extra == mark else replace(part, extra=mark)
