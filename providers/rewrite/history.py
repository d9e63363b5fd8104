"""Leaves out of a stored history what one model cannot take, as it was made for any."""

from collections.abc import Callable, Container
from itertools import accumulate, chain
from typing import Any

from msgspec.structs import replace

from core.messages import Media, Message, Native, Part, Reasoning, Text, ToolResult
from core.pacing import paced
from core.request import ChatRequest
from core.signatures import is_signed
from providers.dialects import DIALECTS, SOURCES
from providers.rewrite.cache_marks import unmarked
from providers.target import Target

_LEFT_OUT = Text("[An attachment that this model cannot read.]")
# Vendors refuse the whole request over a type that they do not read.
_USUAL_IMAGES = ("image/png", "image/jpeg", "image/gif", "image/webp")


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


def has_natives(request: ChatRequest) -> bool:
    """Whether an earlier turn may have left in it something that only its own dialect has."""
    return any(
        message.extra or message.natives or any(call.native for call in message.tool_calls)
        for message in paced(request.messages)
    )


def with_usable_history(request: ChatRequest, target: Target) -> ChatRequest:
    dialect, takes_images = DIALECTS[target.dialect], target.facts.takes_images is not False

    def is_usable(part: Part) -> bool:
        if isinstance(part, Native):
            return part.dialect == dialect.name or bool(SOURCES[part.dialect].media_in(part.data))
        if not isinstance(part, Media):
            return True
        if part.url and not dialect.takes_urls:
            return False
        return dialect.takes_audio if part.kind == "audio" else takes_images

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
