"""Compaction on any model: it writes a summary, which the client keeps as an opaque item."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from core import signatures, tokens
from core.events import CallFact, NativeOutput, ProviderEvent, Stop, TextDelta
from core.json import Json, other_fields
from core.messages import Message, Native, Text
from core.pacing import paced
from core.request import RESPONSES, ChatRequest

_INSTRUCTION = Message.of(
    "user",
    "The conversation above is about to be replaced by a summary. Write that summary now, for a"
    " model that must carry on without it: what was asked, what was decided and done, the names,"
    " paths and figures that matter, and what is left to do. Answer with the summary alone.",
)
_HEADING = "The earlier conversation was replaced by this summary of it:"
_KEPT_TOKENS = 20_000
_NOTHING = Message("user", ())

TRIGGER = "compaction_trigger"
_NOT_FOR_A_SUMMARY = (TRIGGER, "configuration_update")  # which may ask for JSON


def asking_for_summary(request: ChatRequest) -> ChatRequest:
    """The tools stay and the instruction comes last, so the prompt before it stays cached."""
    said = (m for m in request.messages if m.extra.get("type") not in _NOT_FOR_A_SUMMARY)
    return replace(
        request,
        messages=(*said, _INSTRUCTION),
        tool_choice="none",
        forced_tool=None,
        output=None,
        hints=other_fields(request.hints, ["tool_choice"]),
        extra=other_fields(request.extra, ["tool_choice"]),
    )


def item_of(summary: str, stop: Stop | None) -> Json | None:
    """None unless the summary is whole, as the client is about to drop what it stands for."""
    if not (summary.strip() and stop and stop.reason == "stop"):
        return None
    return {"type": "compaction", "encrypted_content": signatures.wrap(Text(summary))}


def summary_in(item: Json) -> Message | None:
    """None for a vendor's own item, which only that vendor can read."""
    summary = signatures.unwrap(str(item.get("encrypted_content")), Text)
    return Message.of("user", f"{_HEADING}\n\n{summary.text}") if summary else None


def kept_beside_summary(messages: Sequence[Message]) -> list[Message]:
    """The instructions, the tools and settings that items bring, and the newest questions."""
    return [messages[at] for at in _kept_positions(messages)]


def _kept_positions(messages: Sequence[Message]) -> list[int]:
    kept, room = [], _KEPT_TOKENS
    for at in paced(reversed(range(len(messages)))):
        message = messages[at]
        if message.is_standing:
            kept.append(at)
        elif message.role == "user" and message.extra.get("type") in (None, "agent_message"):
            room -= tokens.in_messages([message])
            if room >= 0 and message.parts and not message.text.startswith(_HEADING):
                kept.append(at)
    return kept[::-1]


def applied(request: ChatRequest, keeps_triggers: bool = False) -> ChatRequest:
    """For a history that we keep: a trigger that was answered is spent, and a summary of ours
    takes the place of what came before it."""
    messages = list(request.messages)
    replied = max((at for at, m in enumerate(paced(messages)) if m.role == "assistant"), default=-1)
    for at, message in enumerate(paced(request.messages[: replied + 1])):
        if message.extra.get("type") == TRIGGER and not keeps_triggers:
            messages[at] = _NOTHING
    for at in paced(range(replied, -1, -1)):
        if not messages[at].natives:
            continue
        items = (part.data for part in messages[at].natives)
        ours = (summary_in(item) for item in items if item.get("type") == "compaction")
        if summary := next(filter(None, ours), None):
            kept = set(_kept_positions(messages[:at]))
            # One for one, as the request's `history` counts them.
            messages[: at + 1] = [
                *(m if n in kept else _NOTHING for n, m in enumerate(messages[:at])),
                summary,
            ]
            break
    return replace(request, messages=tuple(messages))


def as_one_item(events: Iterator[ProviderEvent]) -> Iterator[ProviderEvent]:
    """A reply to `asking_for_summary`, as a vendor that compacts by itself would give it."""
    pieces = []
    for event in events:
        if isinstance(event, TextDelta):
            pieces.append(event.text)
        elif isinstance(event, Stop):
            if item := item_of("".join(pieces), event):
                yield NativeOutput(Native(RESPONSES, item))
            yield event if item or event.reason == "content_filter" else Stop("length")
        elif isinstance(event, CallFact):
            yield event
