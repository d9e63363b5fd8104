"""Recognizes what is being erased in its copies: another version of a turn, a client's history."""

import re
from collections.abc import Iterable, Sequence

from core.json import parse_or_text, to_json
from core.messages import Message, Part, Reasoning, Text, ToolCall, ToolResult
from core.pacing import paced

BLANK = Text("")  # takes an erased part's place, so that the others keep their positions

_WORD = re.compile(r"\w{4,}")


class Copies:
    def __init__(self, messages: Iterable[Message], only: Sequence[Part] | None = None) -> None:
        """`only` holds the parts that are being erased, unless all are."""
        self._contents: set[tuple[str, str]] = set()
        for message in paced(messages):
            parts = message.parts if only is None else only
            if any(isinstance(p, Text) for p in parts):  # a client gets a reply's texts as one
                parts = [*parts, Text(message.text)]
            self._contents |= {(message.role, _content(part)) for part in paced(parts)}

    @property
    def text(self) -> str:
        return "\n".join(content for _, content in self._contents)

    def removed_from(self, message: Message) -> Message:
        parts = paced(message.parts)
        return message.with_parts(
            BLANK if (message.role, _content(part)) in self._contents else part for part in parts
        )


def repeats(reply: Message, text: str) -> bool:
    """Whether the reply has a word of this text."""
    arguments = (to_json(parse_or_text(call.arguments)) for call in reply.tool_calls)
    said = [reply.text, reply.reasoning, *arguments]
    text = text.casefold()
    return any(word in text for word in paced(set(_WORD.findall(" ".join(said).casefold()))))


def _content(part: Part) -> str:
    """What stays the same when a client sends a part back."""
    match part:
        case Text() | Reasoning() if part.text:
            return part.text
        case ToolCall():
            return to_json([part.id, parse_or_text(part.arguments)])
        case ToolResult() if part.text:
            return to_json([part.call_id, part.text])
    return to_json(part)
