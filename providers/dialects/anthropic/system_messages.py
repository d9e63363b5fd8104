"""What a client's system messages become at a provider that cannot take them as they are."""

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from core.messages import Message, Part, Text
from core.pacing import paced

# Claude Code opens its prompt with this line. It changes with each request, so it would defeat
# the prompt cache of any vendor that takes it for text.
_BILLING_HEADER = re.compile(r"\s*x-anthropic-billing-header:[^\n]*\n*")


def without_billing_header(message: Message) -> Message:
    if message.role != "system":
        return message
    return message.with_parts(map(_after_billing_header, paced(message.parts)))


def _after_billing_header(part: Part) -> Part:
    if isinstance(part, Text) and (header := _BILLING_HEADER.match(part.text)):
        rest = part.text[header.end() :]
        return replace(part, text=rest) if rest else Text("")
    return part


def still_shown(messages: Sequence[Message]) -> Iterator[Message]:
    """Without those that hold no content, or that `clear_at` hides once the user writes again."""
    last = max((i for i, m in enumerate(messages) if m.role == "user"), default=0)
    for position, message in enumerate(paced(messages)):
        if message.role != "system" or _is_shown(message, is_past=position < last):
            yield message


def _is_shown(system: Message, is_past: bool) -> bool:
    is_cleared = is_past and system.extra.get("clear_at") == "next_user_message"
    return not (is_cleared or all(part == Text("") for part in system.parts))
