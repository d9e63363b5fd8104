"""Has each tool call followed by its one result, under an id that the vendor accepts."""

import hashlib
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise

from msgspec.structs import replace

from core.json import parse_object
from core.messages import Message, Part, Text, ToolCall, ToolResult, once_per_message
from core.pacing import paced
from providers.dialects import DIALECTS
from providers.target import Target

_NO_RESULT = (Text("The tool gave no result."),)


def paired(messages: Sequence[Message], target: Target) -> list[Message]:
    vendors = [target.vendor.call_ids] if target.dialect == target.vendor.dialect else []
    ids = _CallIds(DIALECTS[target.dialect].call_ids, *vendors)
    return [m for exchange in paced(_exchanges(messages)) for m in _paired(exchange, ids)]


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
