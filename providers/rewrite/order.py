"""Puts system messages where the model takes them, and joins repeated roles if it must."""

from itertools import groupby

from core.messages import Message, Part, Text
from core.pacing import paced
from core.request import ChatRequest
from providers.catalogue.facts import LATE_SYSTEM, REPEATED_ROLES, SYSTEM_ROLE
from providers.dialects import DIALECTS, SOURCES
from providers.dialects.writing import with_user_first
from providers.target import Target


def in_order(messages: list[Message], request: ChatRequest, target: Target) -> list[Message]:
    refused, place = target.facts.refuses, DIALECTS[target.dialect].system_place(request, target)
    if LATE_SYSTEM in refused or place == "single":
        messages = with_single_system(messages, request)
    elif place == "leading":
        messages = _late_ones_as_user(messages, request)
    if SYSTEM_ROLE in refused:
        messages = list(map(_as_user, paced(messages)))
    if not {SYSTEM_ROLE, REPEATED_ROLES}.intersection(refused):
        return messages
    runs = (list(run) for _, run in groupby(paced(messages), lambda message: message.role))
    return with_user_first([_as_one(run) for run in runs])


def with_single_system(messages: list[Message], request: ChatRequest) -> list[Message]:
    messages = _late_ones_as_user(messages, request)
    system = [message for message in messages if message.role == "system"]
    rest = [message for message in messages if message.role != "system"]
    return [_as_one(system), *rest] if system else rest


def as_one_text(parts: list[Part]) -> tuple[Part, ...]:
    """If they are all plain text, as many servers take only a string."""
    texts = [part.text for part in parts if isinstance(part, Text) and not part.extra]
    return (Text("\n\n".join(texts)),) if len(texts) == len(parts) else tuple(parts)


def _late_ones_as_user(messages: list[Message], request: ChatRequest) -> list[Message]:
    """Those in mid-conversation become the user's, in place. Moving them would change the prefix.

    Any before the first reply count as part of the prompt, unless the client has a field for that.
    """
    has_field = SOURCES[request.dialect].has_prompt_field
    openers = ("user", "assistant") if has_field else ("assistant",)
    start = next((i for i, m in enumerate(messages) if m.role in openers), len(messages))
    return [*messages[:start], *map(_as_user, paced(messages[start:]))]


def _as_user(message: Message) -> Message:
    return Message("user", message.parts) if message.role == "system" else message


def _as_one(messages: list[Message]) -> Message:
    if len(messages) == 1:
        return messages[0]
    parts = [part for message in messages for part in message.parts]
    return Message(messages[0].role, as_one_text(parts))
