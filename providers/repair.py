"""Makes any history, stored or client-sent, one that the vendor it goes to will accept."""

import base64
import hashlib
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import groupby

from msgspec.structs import replace

from core.errors import Invalid
from core.json import parse_object
from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced
from core.request import CHAT_COMPLETIONS, RESPONSES, ChatRequest
from providers.target import Target

_NO_RESULT = (Text("The tool gave no result."),)
# The text of a message that a vendor requires and the history does not have.
FILLER = "…"


def repair(request: ChatRequest, target: Target, call_ids: str) -> list[Message]:
    """Messages with no empty or foreign parts, and each tool call followed by its one result."""
    same_dialect = request.dialect == target.dialect
    messages = [_cleaned(message, target, same_dialect) for message in paced(request.messages)]
    non_empty = [m for m in messages if any(not isinstance(part, Reasoning) for part in m.parts)]
    ids = _CallIds(call_ids, target.vendor.call_ids)
    paired = [
        message for exchange in paced(_exchanges(non_empty)) for message in _paired(exchange, ids)
    ]
    return paired or [Message.of("user", FILLER)]


def with_user_first(messages: list[Message]) -> list[Message]:
    """For vendors whose conversation must open with the user."""
    opening = next((i for i, m in enumerate(messages) if m.role != "system"), len(messages))
    if opening < len(messages) and messages[opening].role == "user":
        return messages
    return [*messages[:opening], Message.of("user", FILLER), *messages[opening:]]


def decode_text(document: Media) -> str:
    try:
        return base64.b64decode(f"{document.data}==").decode(errors="replace")
    except ValueError:
        raise Invalid("messages: a document is not valid base64.", field="messages") from None


def _cleaned(message: Message, target: Target, same_dialect: bool) -> Message:
    parts = []
    for part in paced(message.parts):
        if isinstance(part, Native) and part.dialect != target.dialect:
            if message.role == "assistant":
                continue  # another vendor's bookkeeping
            kind = part.data.get("type") or next(iter(part.data), "")
            raise Invalid(
                f"messages: {target.model} cannot take a '{kind}' part.", field="messages"
            )
        part = _portable(part, target, same_dialect)
        if part != Text(""):
            parts.append(part)
    if same_dialect:
        return Message(message.role, tuple(parts), message.extra)
    texts = [part.text for part in parts if isinstance(part, Text)]
    if message.role == "system" and len(texts) == len(parts) > 1:
        return Message.of("system", "\n\n".join(texts))  # many servers take only a string
    return Message(message.role, tuple(parts))


def _portable(part: Part, target: Target, same_dialect: bool) -> Part:
    if (
        isinstance(part, Text | Reasoning | ToolCall)
        and part.signature
        and not target.accepts(part.signature)
    ):
        part = replace(part, signature=None)
    if same_dialect or isinstance(part, Reasoning | Native):
        return part
    if isinstance(part, ToolResult):
        content = tuple(_plain(inner, target) for inner in paced(part.content))
        return replace(part, content=content, extra={})
    return replace(part, extra={}) if isinstance(part, ToolCall) else _plain(part, target)


def _plain(part: Text | Media, target: Target) -> Text | Media:
    supports_text_files = target.dialect not in (CHAT_COMPLETIONS, RESPONSES)
    if isinstance(part, Media) and part.data and part.media_type.startswith("text/"):
        part = part if supports_text_files else Text(decode_text(part))
    return replace(part, extra={}) if part.extra else part


def _exchanges(messages: Sequence[Message]) -> Iterator[list[Message]]:
    """Groups that each begin with an assistant message, except perhaps the first."""
    group: list[Message] = []
    for message in _with_calls_together(messages):
        if message.role == "assistant" and group:
            yield group
            group = []
        group.append(message)
    if group:
        yield group


def _with_calls_together(messages: Sequence[Message]) -> Iterator[Message]:
    """Some clients send parallel calls as one message each."""
    for are_calls, run in groupby(paced(messages), key=lambda message: bool(message.tool_calls)):
        first, *rest = run
        if are_calls and rest:
            yield replace(first, parts=tuple(part for m in (first, *rest) for part in m.parts))
        else:
            yield from (first, *rest)


class _CallIds:
    """Keeps each id that the vendor accepts and has not seen, and derives one for the others."""

    def __init__(self, *patterns: str) -> None:
        self._patterns = patterns
        self._used: set[str] = set()

    def claim(self, call_id: str) -> str:
        if call_id in self._used or not all(re.fullmatch(p, call_id) for p in self._patterns):
            call_id = hashlib.sha256(f"{len(self._used)}:{call_id}".encode()).hexdigest()[:9]
        self._used.add(call_id)
        return call_id


def _paired(exchange: list[Message], ids: _CallIds) -> Iterator[Message]:
    unclaimed: dict[str, deque[ToolResult]] = defaultdict(deque)
    for result in (result for message in exchange for result in message.tool_results):
        unclaimed[result.call_id].append(result)
    claimed: set[int] = set()
    if exchange[0].tool_calls:
        calling, *exchange = exchange
        parts: list[Part] = []
        results: list[Part] = []
        for part in paced(calling.parts):
            if isinstance(part, ToolCall):
                waiting = unclaimed[part.id]
                result = waiting.popleft() if waiting else ToolResult(part.id, _NO_RESULT, True)
                claimed.add(id(result))
                arguments = "{}" if parse_object(part.arguments) is None else part.arguments
                part = replace(part, id=ids.claim(part.id), arguments=arguments)
                results.append(replace(result, call_id=part.id))
            parts.append(part)
        yield replace(calling, parts=tuple(parts))
        yield Message("tool", tuple(results))
    for message in paced(exchange):
        if not message.tool_results:
            yield message
        elif rest := tuple(_without_results(message, claimed)):
            yield Message("user", rest)


def _without_results(message: Message, claimed: set[int]) -> Iterator[Part]:
    """A result that answers no call is still something the model should read."""
    for part in message.parts:
        if not isinstance(part, ToolResult):
            yield part
        elif id(part) not in claimed:
            yield Text(f"Tool result: {part.text}")
            yield from part.media
