"""Makes any history, stored or client-sent, one that the vendor it goes to will accept."""

import base64
import hashlib
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import accumulate, chain, groupby, pairwise
from typing import Any, NamedTuple, NoReturn

from msgspec.structs import replace

from core.errors import Invalid
from core.json import Json, parse_object
from core.messages import (
    Media,
    Message,
    Native,
    Part,
    Reasoning,
    Signature,
    Text,
    ToolCall,
    ToolResult,
    once_per_message,
)
from core.pacing import paced
from core.request import ANTHROPIC, CHAT_COMPLETIONS, CONVERSE, RESPONSES, ChatRequest
from core.signatures import is_signed
from providers.catalogue.facts import LATE_SYSTEM, REPEATED_ROLES, SYSTEM_ROLE
from providers.rewrite import system_messages
from providers.rewrite.cache_marks import mark_in, takes_marks, unmarked
from providers.target import Target

_NO_RESULT = (Text("The tool gave no result."),)
# The text of a message that a vendor requires and the history does not have.
FILLER = "…"
_LEFT_OUT = Text("[An attachment that this model cannot read.]")
# Vendors refuse the whole request over a type that they do not read.
_USUAL_IMAGES = ("image/png", "image/jpeg", "image/gif", "image/webp")
_DATA_URI = re.compile(r"data:([\w.+-]{1,100}/[\w.+-]{1,100});base64,")
# With one of these, a message needs no content.
_CONTENT_FIELDS = {"assistant": {"function_call", "audio"}, "system": {"output_config"}}
_VENDORS_MEDIA = {
    "document_url": "application/pdf",
    "file_url": "application/pdf",
    "input_audio": "audio/mpeg",
}


class _Recipient(NamedTuple):
    """All that decides what is sent of one message."""

    model: str
    dialect: str
    vendor: str
    takes_marks: bool
    has_same_dialect: bool  # as the request

    def accepts(self, signature: Signature) -> bool:
        return signature.dialect == self.dialect and signature.vendor in (None, self.vendor)


def repair(request: ChatRequest, target: Target, call_ids: str) -> list[Message]:
    """Messages with no empty or foreign parts, and each tool call followed by its one result."""
    same_dialect = request.dialect == target.dialect
    to = _Recipient(
        target.model, target.dialect, target.vendor.kind, takes_marks(target), same_dialect
    )
    given = _with_usable_system(request, target)
    messages = [_cleaned(message, to) or message for message in paced(given)]
    non_empty = list(_with_content(messages))
    is_vendors = target.dialect == target.vendor.dialect
    ids = _CallIds(call_ids, *([target.vendor.call_ids] if is_vendors else []))
    paired = [
        message for exchange in paced(_exchanges(non_empty)) for message in _paired(exchange, ids)
    ]
    return _in_allowed_order(paired, request, target) or [Message.of("user", FILLER)]


def with_steps_apart(request: ChatRequest, target: Target) -> ChatRequest:
    """The caller did not choose what our tools attached, so only what the model reads is sent."""
    if not any(message.has_steps for message in paced(request.messages)):
        return request
    readable = _USUAL_IMAGES if target.facts.takes_images is not False else ()
    split = [
        without_tool_attachments(m, readable).steps() if m.has_steps else [m]
        for m in paced(request.messages)
    ]
    starts = [0, *accumulate(map(len, split))]
    history = request.history and (starts[request.history[0]], starts[request.history[1]])
    return replace(request, messages=tuple(chain(*split)), history=history)


def with_usable_history(request: ChatRequest, target: Target, takes_audio: bool) -> ChatRequest:
    """Stored history was made for any model, so what this one cannot take is left out of it."""

    def is_usable(part: Part) -> bool:
        if isinstance(part, Native):
            return part.dialect == target.dialect or media_in(part) is not None
        if not isinstance(part, Media):
            return True
        if part.url and target.dialect == CONVERSE:  # which fetches nothing
            return False
        return takes_audio if part.kind == "audio" else target.facts.takes_images is not False

    def usable(message: Message) -> Message:
        if message.role != "assistant":
            return unmarked(without_attachments(message, is_usable))
        # Only a reply that calls tools needs its reasoning, unless the vendor signed that.
        is_needed = bool(message.tool_calls) or is_signed(message)
        return message if is_needed else without_reasoning(message)

    start, end = request.history or (0, 0)
    messages = list(request.messages)
    messages[start:end] = map(usable, paced(messages[start:end]))
    if request.is_abridged and target.facts.binds_thinking:
        last_question = max((i for i, m in enumerate(messages) if m.role == "user"), default=0)
        messages[:last_question] = map(without_reasoning, paced(messages[:last_question]))
    return replace(request, messages=tuple(messages))


def without_attachments(
    message: Message, is_usable: Callable[[Part], bool] = lambda part: False
) -> Message:
    """With a placeholder for each, so that the model knows that there was one."""

    def usable(part: Any) -> Any:
        if isinstance(part, ToolResult) and not all(map(is_usable, part.media)):
            return replace(part, content=tuple(map(usable, part.content)), extra={})
        return _LEFT_OUT if isinstance(part, Media | Native) and not is_usable(part) else part

    return message.with_parts(map(usable, message.parts))


def without_tool_attachments(message: Message, kept_types: Container[str] = ()) -> Message:
    """For a reply with steps. Any other message stays as it is."""
    if not message.has_steps:
        return message
    return message.with_media(lambda media: media if media.media_type in kept_types else _LEFT_OUT)


def without_reasoning(message: Message) -> Message:
    return message.with_parts(part for part in message.parts if not isinstance(part, Reasoning))


def with_system_first(messages: list[Message], client_dialect: str | None) -> list[Message]:
    """One system message, for a model that takes no more."""
    messages = system_messages.late_ones_as_user(messages, client_dialect)
    system = [message for message in messages if message.role == "system"]
    rest = [message for message in messages if message.role != "system"]
    return [_as_one(system), *rest] if system else rest


def with_user_first(messages: list[Message]) -> list[Message]:
    """For vendors whose conversation must open with the user."""
    opening = next((i for i, m in enumerate(messages) if m.role != "system"), len(messages))
    if opening < len(messages) and messages[opening].role == "user":
        return messages
    return [*messages[:opening], Message.of("user", FILLER), *messages[opening:]]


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


def _with_usable_system(request: ChatRequest, target: Target) -> Sequence[Message]:
    """Anthropic's system messages have fields, which others cannot be left to act on."""
    is_refused = {LATE_SYSTEM, SYSTEM_ROLE}.intersection(target.facts.refuses)
    if request.dialect != ANTHROPIC or (target.dialect == ANTHROPIC and not is_refused):
        return request.messages
    shown = system_messages.still_shown(request.messages)
    if target.dialect == ANTHROPIC:
        return list(shown)
    return list(map(system_messages.without_billing_header, shown))


def _has_content(message: Message) -> bool:
    for part in message.parts:
        if type(part) is not Reasoning:
            return True
    return not message.extra.keys().isdisjoint(_CONTENT_FIELDS.get(message.role, ()))


def _in_allowed_order(
    messages: list[Message], request: ChatRequest, target: Target
) -> list[Message]:
    """A client's own order is kept in its own dialect, until the model is known to refuse it."""
    refused = target.facts.refuses
    is_ours = request.dialect != target.dialect or request.has_our_prompt
    has_template = target.vendor.uses_chat_template and target.dialect == CHAT_COMPLETIONS
    if LATE_SYSTEM in refused or (has_template and is_ours):
        messages = with_system_first(messages, request.dialect)
    elif not _takes_late_system(request, target):
        messages = system_messages.late_ones_as_user(messages, request.dialect)
    if SYSTEM_ROLE in refused:
        messages = list(map(system_messages.as_user, paced(messages)))
    if not {SYSTEM_ROLE, REPEATED_ROLES}.intersection(refused):
        return messages
    runs = (list(run) for _, run in groupby(paced(messages), lambda message: message.role))
    return with_user_first([_as_one(run) for run in runs])


def _takes_late_system(request: ChatRequest, target: Target) -> bool:
    """Only some of Anthropic's models do, so only its own clients' messages are tried."""
    if target.dialect == ANTHROPIC:
        return request.dialect == ANTHROPIC
    return target.dialect in (CHAT_COMPLETIONS, RESPONSES)


def _as_one(messages: list[Message]) -> Message:
    if len(messages) == 1:
        return messages[0]
    parts = [part for message in messages for part in message.parts]
    return Message(messages[0].role, _as_one_text(parts))


def _as_one_text(parts: list[Part]) -> tuple[Part, ...]:
    """If they are all plain text, as many servers take only a string."""
    texts = [part.text for part in parts if isinstance(part, Text) and not part.extra]
    return (Text("\n\n".join(texts)),) if len(texts) == len(parts) else tuple(parts)


def media_in(part: Native) -> Media | None:
    """A document or a sound in one of the forms that single vendors have added to chat."""
    kind = part.data.get("type")
    if part.dialect != CHAT_COMPLETIONS or kind not in _VENDORS_MEDIA:
        return None
    given = part.data.get(kind)
    uri = str(given.get("url") if isinstance(given, dict) else given)
    if inline := _DATA_URI.match(uri):
        return Media(inline[1].lower(), data=uri[inline.end() :])
    if uri.startswith(("http://", "https://")):
        return Media("application/pdf", url=uri) if kind != "input_audio" else None
    return Media(_VENDORS_MEDIA[kind], data=uri) if given else None


def decode_text(document: Media) -> str:
    try:
        return base64.b64decode(f"{document.data}==").decode(errors="replace")
    except ValueError:
        raise Invalid("messages: a document is not valid base64.", field="messages") from None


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
            part = media_in(part) or _refuse(part, message, to)
        part = _portable(part, to)
        if part != Text(""):
            parts.append(part)
    if to.has_same_dialect:
        return Message(message.role, tuple(parts), message.extra)
    if message.role == "system" and len(parts) > 1:
        return Message("system", _as_one_text(parts))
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
    if (
        isinstance(part, Text | Reasoning | ToolCall)
        and part.signature
        and not to.accepts(part.signature)
    ):
        part = replace(part, signature=None)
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
    supports_text_files = to.dialect not in (CHAT_COMPLETIONS, RESPONSES)
    if isinstance(part, Media) and part.data and part.media_type.startswith("text/"):
        part = part if supports_text_files else Text(decode_text(part))
    return part if part.extra == mark else replace(part, extra=mark)


def _exchanges(messages: Sequence[Message]) -> Iterator[list[Message]]:
    """Groups that each begin with an assistant message, except perhaps the first."""
    group: list[Message] = []
    for message in paced(_with_calls_together(messages)):
        if message.role == "assistant" and group:
            yield group
            group = []
        group.append(message)
    if group:
        yield group


def _with_calls_together(messages: Sequence[Message]) -> Sequence[Message]:
    """Some clients send parallel calls as one message each."""
    if not any(one.tool_calls and other.tool_calls for one, other in pairwise(paced(messages))):
        return messages
    together: list[Message] = []
    for are_calls, run in groupby(paced(messages), key=lambda message: bool(message.tool_calls)):
        first, *rest = group = list(run)
        parts = (part for message in group for part in message.parts)
        together += [first.with_parts(parts)] if are_calls and rest else group
    return together


class _CallIds:
    """Keeps each id that the vendor accepts and has not seen, and derives one for the others."""

    def __init__(self, *patterns: str) -> None:
        self._is_valid = re.compile("".join(rf"(?=(?:{one})\Z)" for one in patterns)).match
        self._used: set[str] = set()

    def claim(self, call_id: str) -> str:
        if call_id in self._used or not self._is_valid(call_id):
            call_id = hashlib.sha256(f"{len(self._used)}:{call_id}".encode()).hexdigest()[:9]
        self._used.add(call_id)
        return call_id

    def claim_all(self, distinct: list[str]) -> bool:
        """Only if each can be kept."""
        if is_kept := self._used.isdisjoint(distinct) and all(map(self._is_valid, distinct)):
            self._used.update(distinct)
        return is_kept


def _paired(exchange: list[Message], ids: _CallIds) -> Iterable[Message]:
    """Most exchanges need nothing but their results in one message."""
    calling, *rest = exchange
    called = _ids_of_usual_calls(calling)
    answered = [call_id for message in rest for call_id in _ids_answered(message)]
    if not (called and called == answered and ids.claim_all(called)):
        return _matched(exchange, ids)
    if len(rest) == 1:
        return calling, _as_results(rest[0])
    return calling, Message("tool", tuple([part for message in rest for part in message.parts]))


@once_per_message
def _as_results(message: Message) -> Message:
    return Message("tool", message.parts)


@once_per_message
def _ids_of_usual_calls(message: Message) -> list[str]:
    """Empty unless they differ, each call's arguments are an object, and no result is beside it."""
    ids = [call.id for call in message.tool_calls]
    is_usual = len(set(ids)) == len(ids) and not message.tool_results
    are_objects = (parse_object(call.arguments) is not None for call in paced(message.tool_calls))
    return ids if is_usual and all(are_objects) else []


@once_per_message
def _ids_answered(message: Message) -> list[str | None]:
    """With a None for anything that it holds besides results."""
    ids = [part.call_id if type(part) is ToolResult else None for part in message.parts]
    return [*ids, None] if message.extra else ids


def _matched(exchange: list[Message], ids: _CallIds) -> Iterator[Message]:
    unclaimed: dict[str, deque[ToolResult]] = defaultdict(deque)
    for result in (result for message in exchange for result in message.tool_results):
        unclaimed[result.call_id].append(result)
    claimed: Counter[str] = Counter()  # for each call id, so many of the next results
    if exchange[0].tool_calls:
        calling, *exchange = exchange
        claimed.subtract(result.call_id for result in calling.tool_results)
        parts: list[Part] = []
        results: list[Part] = []
        for part in paced(calling.parts):
            if isinstance(part, ToolCall):
                waiting = unclaimed[part.id]
                result = waiting.popleft() if waiting else ToolResult(part.id, _NO_RESULT, True)
                claimed[part.id] += 1
                arguments = "{}" if parse_object(part.arguments) is None else part.arguments
                part = replace(part, id=ids.claim(part.id), arguments=arguments)
                results.append(replace(result, call_id=part.id))
            parts.append(part)
        yield replace(calling, parts=tuple(parts))
        extra = {k: v for m in exchange if m.tool_results for k, v in m.extra.items()}
        yield Message("tool", tuple(results), extra)
    for message in paced(exchange):
        if not message.tool_results:
            yield message
        elif rest := tuple(_without_results(message, claimed)):
            yield Message("user", rest, message.extra if message.role == "user" else {})


def _without_results(message: Message, claimed: Counter[str]) -> Iterator[Part]:
    """A result that answers no call is still something the model should read."""
    for part in message.parts:
        if not isinstance(part, ToolResult):
            yield part
        elif claimed[part.call_id] > 0:
            claimed[part.call_id] -= 1
        else:
            yield Text(f"Tool result: {part.text}")
            yield from part.media
