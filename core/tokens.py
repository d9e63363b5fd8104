"""Estimates tokens where no vendor has counted them."""

from collections.abc import Iterable

import msgspec

from core.messages import Media, Message, Native, Part, ToolCall, ToolResult
from core.pacing import paced
from core.request import ChatRequest

MIN_CACHED = 1024  # vendors cache no shorter prompt
_PER_MESSAGE = 4
PER_MEDIA = 1200
_BYTES_PER_TOKEN = 100  # of a document whose text we have not read
_MAX_UNREAD = 10 * PER_MEDIA  # as most of a large one's bytes are pictures


def in_text(text: str) -> int:
    """Four ASCII characters make about a token; most other characters make one each."""
    narrow = len(text) if text.isascii() else len(text.encode("ascii", "ignore"))
    return (narrow + 3) // 4 + len(text) - narrow


def clipped(text: str, limit: int) -> str:
    """The start of the text, within so many tokens."""
    while text and (count := in_text(text)) > limit:
        text = text[: max(0, len(text) * limit // count)]
    return text


def in_messages(messages: Iterable[Message]) -> int:
    return sum(_PER_MESSAGE + in_parts(message.parts) for message in paced(messages))


def in_request(request: ChatRequest) -> int:
    definitions = [*request.tools, *filter(None, [request.output])]
    passages = request.retrieval.tokens if request.retrieval else 0
    return in_messages(request.messages) + sum(map(_in_json, definitions)) + passages


def in_parts(parts: Iterable[Part]) -> int:
    return sum(map(_in_part, parts))


def _in_part(part: Part) -> int:
    match part:
        case Media():
            return part.stored.tokens if part.stored else _in_inline(part)
        case ToolCall():
            return in_text(part.name + part.arguments)
        case ToolResult():
            return in_parts(part.content)
        case Native():
            return _in_json(part.data)
    return in_text(part.text)


def _in_inline(media: Media) -> int:
    size = len(media.data or "") * 3 // 4
    if size and media.media_type.startswith("text/"):
        return size // 3
    likely = min(size // _BYTES_PER_TOKEN, _MAX_UNREAD)
    return max(PER_MEDIA, likely) if media.kind == "file" else PER_MEDIA


def _in_json(value: object) -> int:
    return in_text(msgspec.json.encode(value).decode())
